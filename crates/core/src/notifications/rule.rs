//! A notification that the configuration declares.

use std::collections::BTreeSet;
use std::time::Duration;

use bakehouse_access::Action;
use bakehouse_entity::url::encode_segment;
use bakehouse_entity::{Entity, Value};
use bakehouse_notify::{Message, Recipient, Severity};
use bakehouse_rules::{Kinds, Logic};
use serde_json::{Value as Json, json};

use super::Template;
use super::audience::{Audience, Member};
use super::batch::{Batch, Reach};
use crate::unit_of_work::UnitOfWork;
use crate::{Actor, Change, Result};

#[derive(Clone)]
pub(crate) struct Rule {
    pub name: String,
    pub entity: String,
    pub action: Action,
    /// With the paths that it reads.
    pub when: Option<(Logic, BTreeSet<String>)>,
    pub roles: Vec<String>,
    pub users: Vec<String>,
    /// The field that holds a user's email or id.
    pub field: Option<String>,
    pub via: Vec<String>,
    pub title: Template,
    pub message: Option<Template>,
    pub link: Option<Template>,
    pub severity: Severity,
    pub icon: Option<String>,
    pub queue: Option<String>,
    pub delay: Duration,
}

/// The field that a path such as `record.title` reads. It is empty where the whole record is read.
pub(super) fn field_of(path: &str) -> Option<&str> {
    let mut parts = path.split('.');
    ["record", "before"].contains(&parts.next()?).then(|| parts.next().unwrap_or_default())
}

fn object(values: &[(String, Value)], keep: impl Fn(&str) -> bool) -> Json {
    let kept = values.iter().filter(|(name, value)| keep(name) && !matches!(value, Value::Binary(_)));
    kept.map(|(name, value)| (name.clone(), serde_json::to_value(value).unwrap_or_default())).collect()
}

/// With only the fields of `entity`.
fn context(actor: &Actor, entity: &Entity, change: &Change) -> Json {
    let has = |name: &str| entity.field(name).is_some();
    json!({
        "record": object(change.values(), has),
        "before": object(&change.before, has),
        "changed": change.changed_fields().filter(|name| has(name)).collect::<Json>(),
        "user": actor.user().map(|user| json!({ "id": user.id, "email": user.email, "role": actor.role_name() })),
        "link": format!("/admin/data/{}/{}", encode_segment(&entity.name), change.key.to_segment()),
    })
}

impl Rule {
    pub(super) fn template_paths(&self) -> impl Iterator<Item = &String> {
        [&self.title].into_iter().chain(&self.message).chain(&self.link).flat_map(|template| &template.paths)
    }

    pub(super) fn condition_paths(&self) -> impl Iterator<Item = &String> {
        self.when.iter().flat_map(|when| &when.1)
    }

    pub(super) async fn fire(&self, actor: &Actor, transaction: &mut UnitOfWork, change: &Change) -> Result<()> {
        let Some(shown) =
            actor.snapshot().catalog.entities.get(&self.entity).and_then(|described| described.shown.as_ref())
        else {
            return Ok(());
        };
        let whole = context(actor, shown, change);
        let kinds = || -> Kinds {
            shown
                .fields
                .iter()
                .flat_map(|field| ["record", "before"].map(|top| (format!("{top}.{}", field.name), field.ty.kind())))
                .collect()
        };
        if !self.is_news(&whole) || self.when.as_ref().is_some_and(|when| !when.0.holds(&whole, &kinds())) {
            return Ok(());
        }
        let (mut batch, locale) = (Batch::new(actor, &self.name, None), &actor.office().config().locale);
        let nobody = Member { to: Recipient::default(), user: None, muted: BTreeSet::new() };
        batch.add(&nobody, locale, &Vec::from_iter(self.via.iter().map(String::as_str)), |_, _| {
            self.write(&whole, false)
        })?;

        let named =
            self.field.as_ref().and_then(|field| change.value(field)?.text()).map(|text| text.trim().to_owned());
        let audience = Audience {
            roles: self.roles.clone(),
            named: self.users.iter().cloned().chain(named).collect(),
            ..Audience::default()
        };
        let members = audience.members(actor, &mut *transaction.state().await?).await?;
        for (member, viewer) in actor.viewers(transaction, &self.entity, change, members).await? {
            let Some(entity) =
                viewer.as_ref().and_then(|viewer| viewer.records(&self.entity).ok()).map(|records| records.entity())
            else {
                continue;
            };
            let own = context(actor, entity, change);
            // That the rule fired would give away what its condition reads.
            let may_read = |path: &String| match field_of(path) {
                Some(field) if !field.is_empty() => entity.field(field).is_some(),
                _ => true,
            };
            let holds_for_them =
                self.when.as_ref().is_none_or(|when| when.1.iter().all(may_read) && when.0.holds(&own, &kinds()));
            if self.is_news(&own) && holds_for_them {
                let via = self
                    .via
                    .iter()
                    .map(String::as_str)
                    .filter(|channel| actor.reach_of(&member.to, channel) == Reach::Own);
                batch.add(&member, locale, &Vec::from_iter(via), |_, _| self.write(&own, true))?;
            }
        }
        batch.enqueue_with(transaction, self.queue.as_deref(), self.delay).await
    }

    fn is_news(&self, context: &Json) -> bool {
        self.action != Action::Edit || context["changed"].as_array().is_some_and(|changed| !changed.is_empty())
    }

    /// A shared destination has no permissions to go by, so it gets nothing that the templates do not name.
    fn write(&self, context: &Json, is_personal: bool) -> Message {
        // A template's fault must not undo the write that set it off.
        let render = |template: &Template| {
            template
                .render(context)
                .inspect_err(|error| tracing::warn!("a template of the notification \"{}\" failed: {error}", self.name))
                .ok()
        };
        let named = self.template_paths().filter_map(|path| path.strip_prefix("record.")?.split('.').next());
        let record: Json = named.filter_map(|field| Some((field, context["record"].get(field)?.clone()))).collect();
        let own_page =
            context["link"].as_str().filter(|_| is_personal && self.action != Action::Delete).map(str::to_owned);
        let mut message = Message::new()
            .title(render(&self.title).unwrap_or_default())
            .line(self.message.as_ref().and_then(render).unwrap_or_default())
            .link(self.link.as_ref().map_or(own_page, render).unwrap_or_default())
            .severity(self.severity)
            .data("record", record);
        message.icon.clone_from(&self.icon);
        message
    }
}
