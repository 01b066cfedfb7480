use bakehouse_core::{Notice, ReadState, Severity};
use bakehouse_entity::words;

use super::{Item, Model, Notifications};
use crate::kit::{Icon, Paging};
use crate::pages::moments;
use crate::{Button, Error, Heading, Page, Reply, Result, Visit};

fn item(notice: Notice) -> Item {
    let named = notice.icon.and_then(|name| serde_json::from_value(words::label(&name).into()).ok());
    let icon = match notice.kind {
        Severity::Success => Icon::Check,
        Severity::Warning | Severity::Error => Icon::Alert,
        _ => Icon::Info,
    };
    let actions = notice.actions.into_iter().map(|action| {
        if action.posts { Button::post(action.label, action.url) } else { Button::link(action.label, action.url) }
    });
    Item {
        id: notice.id,
        title: notice.title,
        message: notice.message,
        kind: notice.kind.name().into(),
        icon: named.unwrap_or(icon),
        link: notice.link,
        actions: actions.collect(),
        age: moments::relative(notice.created_at.parse::<jiff::Timestamp>().unwrap_or_default().as_millisecond()),
        is_read: notice.read_at.is_some(),
    }
}

pub async fn show(visit: Visit) -> Result<Reply> {
    let (inbox, per_page) = (visit.actor()?.inbox()?, visit.office().config().bell.per_page);
    let paging = Paging::of(&visit, inbox.count(ReadState::Any).await?, per_page);
    let items = inbox.page(ReadState::Any, paging.page, per_page).await?.into_iter().map(item).collect();
    let model = Model { items, unread: inbox.unread_count().await?, paging };
    if visit.queried("data").is_some() {
        Reply::json(&model)
    } else {
        Reply::show::<Notifications>(Heading::new("Notifications"), &model)
    }
}

pub async fn change(visit: Visit) -> Result<Reply> {
    let inbox = visit.actor()?.inbox()?;
    let asked =
        ["read", "read_all", "delete"].into_iter().find_map(|what| Some((what, visit.posted(what).parse().ok()?)));
    let outcome = match asked {
        Some(("read", id)) => inbox.mark_read(id).await,
        Some(("read_all", _)) => inbox.mark_all_read().await,
        Some(("delete", id)) => inbox.delete(id).await,
        _ => Err(Error::BadRequest("Post \"read\", \"read_all\" or \"delete\", with a notification's id.".into())),
    };
    match outcome {
        // Another tab got there first, and the list will show that.
        Ok(()) | Err(Error::NotFound(_)) if visit.queried("data").is_some() => show(visit).await,
        Ok(()) | Err(Error::NotFound(_)) => Ok(Reply::redirect(format!("{}?{}", Notifications::ROUTE, visit.query()))),
        Err(error) => Err(error),
    }
}
