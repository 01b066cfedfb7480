//! Entries for users, roles, permissions, plugins and holds. They are made from descriptions, which have no credentials in them.

use std::collections::BTreeSet;

use bakehouse_access::{Action, ROOT, RoleId, RoleTree, Rulebook};
use bakehouse_db::Connection;
use bakehouse_entity::Value;

use super::{NewEntry, RowChange, Values};
use crate::{Result, User};

/// Each one's name in the table, and in words. The first value of each entry is its title.
pub(super) const SUBJECTS: [(&str, &str, &str); 5] = [
    ("bh_users", "User", "Users"),
    ("bh_roles", "Role", "Roles"),
    ("bh_permissions", "Permissions of", "Permissions"),
    ("bh_plugins", "Plugin", "Plugins"),
    ("bh_schema", "Hold on", "Holds"),
];

fn text(name: &str, text: &str) -> (String, Value) {
    (name.to_owned(), Value::Text(text.to_owned()))
}

async fn note(
    transaction: &mut Connection,
    by: Option<&User>,
    subject: usize,
    id: impl ToString,
    [before, after]: [Values; 2],
) -> Result<()> {
    let action = match (before.is_empty(), after.is_empty()) {
        _ if before == after => return Ok(()),
        (true, _) => Action::Create,
        (_, true) => Action::Delete,
        _ => Action::Edit,
    };
    let entity = SUBJECTS[subject].0;
    let change = RowChange { entity, key: id.to_string(), action, source: "", before: &before, after: &after };
    NewEntry::new(change, by).insert(transaction, None, None).await.map(drop)
}

pub(crate) async fn note_plugin(
    transaction: &mut Connection,
    by: Option<&User>,
    plugin: &str,
    before_and_after: [&str; 2],
) -> Result<()> {
    note(transaction, by, 3, plugin, before_and_after.map(|state| vec![text("Name", plugin), text("State", state)]))
        .await
}

/// `name` is the table or the column that had gone.
pub(crate) async fn note_schema(
    transaction: &mut Connection,
    by: Option<&User>,
    name: &str,
    outcome: &str,
) -> Result<()> {
    note(transaction, by, 4, name, ["held", outcome].map(|state| vec![text("Name", name), text("State", state)])).await
}

/// `event` is what else happened, such as `("Password", "changed")`.
pub(crate) async fn note_user(
    transaction: &mut Connection,
    by: Option<&User>,
    roles: &RoleTree,
    [before, after]: [Option<&User>; 2],
    event: Option<(&str, &str)>,
) -> Result<()> {
    let describe = |user: &User| {
        let attributes =
            Vec::from_iter(user.attributes.iter().map(|(name, value)| format!("{name}={value}"))).join(", ");
        let attributes = if attributes.is_empty() { Value::Null } else { Value::Text(attributes) };
        let disabled = ("Disabled".into(), Value::Boolean(user.disabled));
        vec![
            text("Email", &user.email),
            text("Role", roles.name(user.role)),
            disabled,
            ("Attributes".into(), attributes),
        ]
    };
    let mut both = [before, after].map(|user| user.map(describe).unwrap_or_default());
    both[1].extend(event.map(|(what, happened)| text(what, happened)));
    note(transaction, by, 0, before.or(after).map_or(0, |user| user.id), both).await
}

pub(crate) async fn note_rulebook(transaction: &mut Connection, by: Option<&User>, both: [&Rulebook; 2]) -> Result<()> {
    let ids: BTreeSet<RoleId> =
        both.iter().flat_map(|book| book.roles.outline(ROOT)).map(|(_, role)| role.id).collect();
    for id in ids {
        let parents = both.map(|book| book.roles.get(id).and_then(|role| role.parent));
        let role = |book: &Rulebook| {
            let role = book.roles.get(id)?;
            // Renaming a parent is no change to its children.
            let names = if parents[0] == parents[1] { both[1] } else { book };
            let parent = names.roles.name(role.parent.unwrap_or_default());
            Some(vec![
                text("Name", &role.name),
                text("Parent", parent),
                text("Second factor", role.second_factor_word()),
            ])
        };
        note(transaction, by, 1, id, both.map(|book| role(book).unwrap_or_default())).await?;

        let resources: BTreeSet<_> =
            both.iter().filter_map(|book| book.records.get(&id)).flat_map(|records| records.keys()).collect();
        let name = both.iter().rev().find_map(|book| book.roles.get(id)).map_or("", |role| &role.name);
        let mut described = [vec![text("Role", name)], vec![text("Role", name)]];
        for resource in resources {
            let [before, after] =
                both.map(|book| match book.records.get(&id).and_then(|records| records.get(resource)) {
                    Some(own) => format!(
                        "{}{}",
                        own.effect.name(),
                        own.condition.as_ref().map(|rows| format!(" where {rows}")).unwrap_or_default()
                    ),
                    None => "inherit".into(),
                });
            if before != after {
                described[0].push(text(resource.as_str(), &before));
                described[1].push(text(resource.as_str(), &after));
            }
        }
        note(transaction, by, 2, id, described).await?;
    }
    Ok(())
}
