//! The profile's lists of second factors, sign-ins and tokens.

use bakehouse_core::{Factor, FactorKind, Proof, Session, SessionKind};

use super::new_token::NewToken;
use super::profile::List;
use crate::kit::{Cell, Icon, Table};
use crate::pages::moments;
use crate::{Actor, Button, Page, Result};

fn when(seconds: Option<i64>) -> Cell {
    seconds
        .map_or_else(|| Cell::Remark("Never".into()), |time| Cell::Text(moments::relative(time.saturating_mul(1000))))
}

fn list(title: &str, columns: &[&str], rows: Vec<Vec<Cell>>, when_empty: &str, buttons: Vec<Button>) -> List {
    let table = (!rows.is_empty()).then(|| Table::plain(title, columns, rows.into_iter()));
    List { title: title.into(), table, when_empty: when_empty.into(), buttons }
}

/// With a name that tells a screen reader which row it is in.
fn row_button(button: Button, name: &str) -> Cell {
    let label = format!("{} {name}", button.link.label);
    Cell::Buttons(vec![button.attributes(bakehouse_entity::Attributes::new().with("aria-label", label))])
}

pub async fn lists(actor: &Actor) -> Result<Vec<List>> {
    let (factors, sessions) = (actor.factors()?, actor.sessions().await?);
    let are_required = factors.are_required().await?;
    let (tokens, sign_ins) = sessions.into_iter().partition(|(session, _)| session.kind == SessionKind::ApiToken);
    Ok(vec![factor_list(factors.list().await?), sign_in_list(sign_ins, are_required), token_list(tokens, are_required)])
}

fn factor_list(all: Vec<Factor>) -> List {
    let (codes, real): (Vec<Factor>, Vec<Factor>) =
        all.into_iter().partition(|one| one.kind == FactorKind::RecoveryCode);
    let add = |label: &str, kind: &str| Button::link(label, format!("/admin/profile/add/{kind}"));
    let row = |factor: &Factor| {
        let kind = if factor.kind == FactorKind::App { "Six-digit codes" } else { "Security key or passkey" };
        let remove = Button::link("Remove", format!("/admin/profile/factors/{}/remove", factor.id)).danger();
        vec![
            Cell::Text(factor.name.clone()),
            Cell::Text(kind.into()),
            when(Some(factor.created_at)),
            when(factor.used_at),
            row_button(remove, &factor.name),
        ]
    };
    let mut rows = Vec::from_iter(real.iter().map(row));
    if !rows.is_empty() {
        let added = codes.first().map_or(Cell::Null, |code| when(Some(code.created_at)));
        let replace = row_button(add("Replace", "recovery-codes"), "recovery codes");
        rows.push(vec![
            Cell::Text("Recovery codes".into()),
            Cell::Text(format!("{} left", codes.len())),
            added,
            Cell::Null,
            replace,
        ]);
    }
    let app = if real.iter().any(|factor| factor.kind == FactorKind::App) { "Replace the app" } else { "Add an app" };
    let buttons = vec![add(app, "app").icon(Icon::Phone), add("Add a security key", "key").icon(Icon::Key)];
    let advice = "Only your password guards this account. An authenticator app, a security key or a passkey makes a stolen password useless.";
    list("Second factors", &["Name", "Kind", "Added", "Last used", "Actions"], rows, advice, buttons)
}

fn ending(label: &str, id: &str) -> Button {
    Button::post(label, format!("/admin/profile/sessions/{id}/end")).danger()
}

fn name(session: &Session, are_factors_required: bool) -> Cell {
    let is_refused = are_factors_required && session.proof != Proof::SecondFactor;
    Cell::Long(format!("{}{}", session.name, if is_refused { " (refused: made with no second factor)" } else { "" }))
}

fn sign_in_list(sign_ins: Vec<(Session, bool)>, are_factors_required: bool) -> List {
    let row = |(session, is_own): &(Session, bool)| {
        let kind = if session.kind == SessionKind::Browser { "Browser" } else { "API" };
        let action = match is_own {
            true => Cell::Badge("This one".into()),
            false => row_button(ending("End", session.id.as_str()), &session.name),
        };
        vec![
            name(session, are_factors_required),
            Cell::Text(kind.into()),
            Cell::Code(session.address.clone()),
            when(Some(session.created_at)),
            when(session.used_at),
            action,
        ]
    };
    let others = sign_ins.iter().any(|(_, is_own)| !is_own).then(|| ending("End all others", "others"));
    let columns = ["Device", "Kind", "Address", "Signed in", "Last used", "Actions"];
    list("Sign-ins", &columns, sign_ins.iter().map(row).collect(), "There are none.", others.into_iter().collect())
}

fn token_list(tokens: Vec<(Session, bool)>, are_factors_required: bool) -> List {
    let row = |(token, _): &(Session, bool)| {
        let revoke = row_button(ending("Revoke", token.id.as_str()), &token.name);
        vec![
            name(token, are_factors_required),
            when(Some(token.created_at)),
            when(token.used_at),
            when(token.expires_at),
            revoke,
        ]
    };
    let new = Button::link("New API token", NewToken::ROUTE).icon(Icon::Plus);
    let advice = "A token lets a script use the API as you, without your password.";
    list(
        "API tokens",
        &["Name", "Created", "Last used", "Expires", "Actions"],
        tokens.iter().map(row).collect(),
        advice,
        vec![new],
    )
}
