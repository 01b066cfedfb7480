//! The demo's roles and users.

use std::io::Write;
use std::path::Path;

use bakehouse_access::{Permission, ROOT, Resource, RoleId};
use bakehouse_core::{Actor, Office, PermissionChanges, Result, User};

use super::failure;

const OWN_RECIPES: &str = r#"{"==":[{"var":"record.author_id"},{"var":"user.author_id"}]}"#;
const ROLES: [&str; 4] = ["Root", "Manager", "Editor", "Author"];

fn email(role: &str) -> String {
    format!("{}@example.com", role.to_lowercase())
}

fn permissions(role: &str) -> PermissionChanges {
    let under_recipes = |paths: &[&str], permission: Permission| {
        paths
            .iter()
            .map(|path| (Resource::at(&format!("Site/Recipes/{path}")), Some(permission.clone())))
            .collect::<Vec<_>>()
    };
    let changes = match role {
        "Manager" => vec![(Resource::at("Site/System"), Some(Permission::ALLOW))],
        "Editor" => [
            vec![(Resource::at("Site/System"), Some(Permission::DENY))],
            under_recipes(
                &[
                    "categories/create",
                    "categories/edit",
                    "categories/delete",
                    "recipes/view/cost",
                    "recipes/edit/cost",
                ],
                Permission::DENY,
            ),
        ]
        .concat(),
        _ => [
            under_recipes(&["recipes/create", "recipes/edit", "recipes/delete"], Permission::allow_where(OWN_RECIPES)),
            under_recipes(
                &["recipes/publish", "authors/create", "authors/edit", "authors/delete", "authors/view/email"],
                Permission::DENY,
            ),
            under_recipes(&["ingredients/edit", "ingredients/delete", "tags/edit", "tags/delete"], Permission::DENY),
        ]
        .concat(),
    };
    changes.into_iter().collect()
}

/// Makes the users on first start, and gives the lines that tell how to sign in.
pub async fn prepare(office: &Office, data: &Path) -> Result<String> {
    let (root, path) = (office.root().await?, data.join("demo-password.txt"));
    let kept =
        std::fs::read_to_string(&path).ok().map(|text| text.trim().to_owned()).filter(|password| !password.is_empty());
    let password = match kept {
        Some(password) if !root.users().await?.is_empty() => password,
        _ => {
            let password: String =
                bakehouse_core::random_token()?.chars().filter(char::is_ascii_alphanumeric).take(16).collect();
            if root.users().await?.is_empty() && root.records("recipes")?.count().await? == 0 {
                bakehouse_recipes::add_samples(&root).await?;
            }
            make_users(&root, &password).await?;
            write_private(&path, &password)
                .map_err(|error| failure(format!("{} cannot be written: {error}.", path.display())))?;
            password
        }
    };
    let others: Vec<String> = ROLES[1..].iter().map(|role| email(role)).collect();
    Ok(format!(
        "\nSign in to the demo:\n  Email:    {}\n  Password: {password}\nWith the same password, try fewer permissions as {}\n",
        email("Root"),
        others.join(", ")
    ))
}

/// Each role is under the one before. What exists already is kept, and only gets the new password.
async fn make_users(root: &Actor, password: &str) -> Result<()> {
    let (users, mut role): (Vec<User>, RoleId) = (root.users().await?, ROOT);
    for name in ROLES {
        role = match root.roles()?.named(name) {
            Some(existing) => existing.id,
            None => {
                // Closed until its permissions are in, in case this is cut short.
                let added = root.add_role(name, role, true).await?;
                root.set_permissions(added, &permissions(name).into_iter().chain([(Resource::site(), None)]).collect())
                    .await?;
                added
            }
        };
        let mut user = User::new(&email(name), role);
        user.attributes.extend((name == "Author").then(|| ("author_id".to_owned(), "1".to_owned())));
        match users.iter().find(|existing| existing.email == user.email) {
            Some(existing) => root.update_user(existing.id, Some(password), |_| {}).await?,
            None => drop(root.add_user(&user, password).await?),
        }
    }
    Ok(())
}

fn write_private(path: &Path, text: &str) -> std::io::Result<()> {
    let mut options = std::fs::OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    writeln!(options.write(true).create(true).truncate(true).open(path)?, "{text}")
}
