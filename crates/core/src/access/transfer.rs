//! Roles and permissions as TOML, by name and in a fixed order, so that a file can be reviewed and moved.

use std::fmt::Write;
use std::path::Path;

use bakehouse_access::{Effect, Permission, Permissions, ROOT, Resource, Role, RoleId};

use super::AccessChange;
use super::permissions::MANAGE;
use crate::toml_reader::{self, Entry, Placed, Section};
use crate::{Actor, Error, Result, text_file};

const FORMAT: i64 = 1;

struct ListedRole {
    name: String,
    parent: String,
    second_factor: Option<bool>,
    permissions: Vec<Placed<(Resource, Permission)>>,
}

impl Actor {
    pub fn export_permissions(&self) -> Result<String> {
        let (rulebook, _) = self.permissions()?;
        let quoted = |text: &str| toml::Value::from(text).to_string();
        // A JSON string is also a TOML one, and unlike TOML's own choice of quotes it always fits a key.
        let key = |text: &str| serde_json::Value::from(text).to_string();
        let mut file = format!("format = {FORMAT}\n");
        for (_, role) in rulebook.roles.outline(ROOT) {
            let factor = role.second_factor.map(|_| format!("second_factor = \"{}\"\n", role.second_factor_word()));
            let Some(parent) = role.parent else {
                file.extend(factor.map(|line| format!("root_{line}")));
                continue;
            };
            let factor = factor.unwrap_or_default();
            let (name, parent) = (key(&role.name), quoted(rulebook.roles.name(parent)));
            _ = write!(file, "\n[roles.{name}]\nparent = {parent}\n{factor}\n[roles.{name}.permissions]\n");
            for (resource, permission) in rulebook.records.get(&role.id).into_iter().flatten() {
                let (resource, effect) = (key(resource.as_str()), permission.effect.name());
                _ = match &permission.condition {
                    Some(condition) => {
                        writeln!(file, "{resource} = {{ effect = \"{effect}\", where = {} }}", quoted(condition))
                    }
                    None => writeln!(file, "{resource} = \"{effect}\""),
                };
            }
        }
        Ok(file)
    }

    /// Makes each role in the file exactly as the file has it, all or nothing. Other roles stay as they are.
    ///
    /// Gives a line for each difference. With `dry_run` nothing is kept.
    pub async fn import_permissions(&self, path: &Path, dry_run: bool) -> Result<Vec<String>> {
        self.require_root(MANAGE)?;
        let ((for_root, listed), mut problems) =
            toml_reader::read(&path.display().to_string(), &text_file::read_path(path)?, false, read_roles);
        let mut change = AccessChange::begin(self.office(), self.user()).await?;
        let mut differences = Vec::new();
        let factor_changed = |role: Role| format!("{}: second factor {}", role.name, role.second_factor_word());
        if let Some(for_root) = for_root {
            differences.extend(change.put_second_factor(ROOT, for_root).await?.map(factor_changed));
        }
        for (id, role) in place_roles(&mut change, &listed, &mut differences, &mut problems).await? {
            differences.extend(change.put_second_factor(id, role.second_factor).await?.map(factor_changed));
            let mut stored: Permissions = change.rulebook.records.remove(&id).unwrap_or_default();
            for Placed { value: (resource, permission), place } in &role.permissions {
                if stored.remove(resource).as_ref() == Some(permission) {
                    continue;
                }
                match self.snapshot().check(resource, permission) {
                    Ok(()) => change.put_permission(id, resource, Some(permission)).await?,
                    Err(problem) => problems.push(format!("{place}: {problem}")),
                }
                let condition =
                    permission.condition.as_ref().map(|condition| format!(" where {condition}")).unwrap_or_default();
                differences.push(format!("{}: {} {resource}{condition}", role.name, permission.effect.name()));
            }
            for resource in stored.keys() {
                change.put_permission(id, resource, None).await?;
                differences.push(format!("{}: inherit {resource}", role.name));
            }
        }
        if !problems.is_empty() {
            return Err(Error::Problems(problems));
        }
        if !dry_run && !differences.is_empty() {
            change.publish().await?;
        }
        Ok(differences)
    }
}

/// Adds and moves roles, each after its parent, so that no step makes a cycle that a later one would undo.
async fn place_roles<'a>(
    change: &mut AccessChange,
    listed: &'a [Placed<ListedRole>],
    differences: &mut Vec<String>,
    problems: &mut Vec<String>,
) -> Result<Vec<(RoleId, &'a ListedRole)>> {
    let same = |a: &str, b: &str| a.trim().to_lowercase() == b.trim().to_lowercase();
    let (mut waiting, mut placed): (Vec<&Placed<ListedRole>>, Vec<(RoleId, &ListedRole)>) =
        (listed.iter().collect(), Vec::new());
    while let Some(ready) =
        waiting.iter().position(|role| waiting.iter().all(|other| !same(&other.value.name, &role.value.parent)))
    {
        let Placed { value: role, place } = waiting.remove(ready);
        let roles = &change.rulebook.roles;
        let Some(parent) = roles.named(&role.parent).map(|parent| parent.id) else {
            problems
                .push(format!("{place}: there is no role \"{}\" to be the parent of \"{}\".", role.parent, role.name));
            continue;
        };
        let (id, old_parent) = roles.named(&role.name).map(|stored| (stored.id, stored.parent)).unzip();
        if let Err(error) = roles.check(id, &role.name, parent) {
            problems.push(format!("{place}: {error}."));
        } else if placed.iter().any(|(earlier, _)| Some(*earlier) == id) {
            problems.push(format!("{place}: the role \"{}\" is listed twice.", role.name));
        } else {
            if old_parent != Some(Some(parent)) {
                differences.push(format!(
                    "{}: {} under {}",
                    role.name,
                    if id.is_some() { "move" } else { "add" },
                    role.parent
                ));
            }
            placed.push((change.put_role(id, &role.name, parent).await?, role));
        }
    }
    problems.extend(
        waiting
            .iter()
            .map(|role| format!("{}: the parents of \"{}\" go round in a circle.", role.place, role.value.name)),
    );
    Ok(placed)
}

fn read_second_factor(table: &mut Section, key: &str) -> Option<Option<bool>> {
    Role::second_factor_named(table.one_of(key, &Role::SECOND_FACTOR.map(|known| known.0))?)
}

/// With what the file says of Root's second factor, if anything.
fn read_roles(top: &mut Section) -> (Option<Option<bool>>, Vec<Placed<ListedRole>>) {
    if let Some(format) = top.get("format").filter(|format| format.json().is_some_and(|format| format != FORMAT)) {
        format.refuse::<()>(&format!("must be {FORMAT}. The file may be from a newer Bakehouse"));
    }
    let role = |(name, entry): (String, Entry)| {
        entry.section(|table| {
            let permissions = table.entries("permissions").into_iter().filter_map(read_permission).collect();
            let second_factor = read_second_factor(table, "second_factor").flatten();
            let parent = table.get("parent").or_else(|| entry.refuse("needs a `parent`"))?.text()?;
            Some(entry.placed(ListedRole { name, parent, second_factor, permissions }))
        })?
    };
    (read_second_factor(top, "root_second_factor"), top.entries("roles").into_iter().filter_map(role).collect())
}

fn read_permission((resource, entry): (String, Entry)) -> Option<Placed<(Resource, Permission)>> {
    let (effect, condition) = match entry.is_table() {
        true => entry.section(|table| (table.text("effect").unwrap_or_default(), table.text("where")))?,
        false => (entry.text()?, None),
    };
    let effect = Effect::named(&effect).or_else(|| entry.refuse("must have the effect \"allow\" or \"deny\""))?;
    Some(entry.placed((Resource::at(&resource), Permission::new(effect, condition))))
}
