//! A new application, and a plugin in one.

use std::path::{Path, PathBuf};

use toml_edit::{DocumentMut, InlineTable, Value};

use crate::files::{Claim, failure};
use crate::names::{checked, segment, type_name};
use crate::{Crate, Files, Result, refuse, template};

/// So that an application starts with the versions and build profiles that Bakehouse was tested with.
const OWN_MANIFEST: &str = include_str!("../../../Cargo.toml");
const OWN_LOCK: &str = include_str!("../../../Cargo.lock");

/// Where an application gets Bakehouse from.
pub enum Source {
    Git(String),
    Path(PathBuf),
}

impl Source {
    /// The folder that this program was built in.
    pub fn own() -> Self {
        Self::Path(Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."))
    }

    fn of(&self, folder: &str) -> Result<String> {
        match self {
            Self::Git(url) => Ok(format!("git = {}", Value::from(url))),
            Self::Path(root) => {
                match root.canonicalize().ok().filter(|root| root.join("crates/bake/Cargo.toml").is_file()) {
                    Some(root) => Ok(format!("path = {}", Value::from(root.join(folder).display().to_string()))),
                    None => refuse(format!(
                        "Bakehouse's source is not in {}. Say where it is, with --path FOLDER or --git URL",
                        root.display()
                    )),
                }
            }
        }
    }
}

/// A plugin's name is its place among the resources, and its package must differ from every dependency.
fn plugin_name(what: &str, name: &str) -> Result<String> {
    let name = checked(what, name)?;
    let is_dependency = OWN_LOCK.contains(&format!("name = \"{}\"", segment(&name)))
        || OWN_LOCK.contains(&format!("name = \"{name}\""));
    if ["data", "system"].contains(&name.as_str()) || name.ends_with('_') || (what == "an application" && is_dependency)
    {
        return refuse(format!(
            "the name \"{}\" is taken by Rust, Bakehouse or one of its dependencies. Choose another",
            segment(&name)
        ));
    }
    Ok(name)
}

fn plugin_crate(files: &mut Files, folder: &Path, package: &str, code: String) {
    files.add(folder.join("Cargo.toml"), template!("crate.toml", package = package), Claim::New);
    files.add(folder.join("src/lib.rs"), code, Claim::New);
    files.add(folder.join("style.css"), template!("style.css"), Claim::New);
    files.index_pages(&folder.join("src/pages"));
    files.index_entities(&folder.join("src/entities"));
    files.index_notifications(&folder.join("src/notifications"));
    files.index_modules(&folder.join("src/templates"));
    files.index_modules(&folder.join("src/view_models"));
}

pub fn application(root: &Path, source: &Source) -> Result<Files> {
    let whole = std::path::absolute(root).map_err(|error| failure(root, error))?;
    let name = plugin_name("an application", &whole.file_name().unwrap_or_default().to_string_lossy())?;
    let (package, plugin, mut files) = (segment(&name), type_name(&name), Files::default());
    let profiles = OWN_MANIFEST.find("[profile.dev]").map_or("", |at| &OWN_MANIFEST[at..]);
    // Unoptimised, as it is in its own workspace, the largest crate compiles several times faster.
    let profiles =
        profiles.replace("\"*\".opt-level = \"s\"\n", "\"*\".opt-level = \"s\"\nbakehouse-app.opt-level = 0\n");
    let manifest = template!(
        "workspace.toml",
        package = package,
        server = source.of("server")?,
        app = source.of("app")?,
        build = source.of("crates/build")?,
        profiles = profiles
    );
    for (path, text) in [
        ("Cargo.toml", manifest),
        ("Cargo.lock", OWN_LOCK.to_owned()),
        ("Leptos.toml", template!("Leptos.toml", package = package)),
        ("bakehouse.toml", format!("[site]\nname = {:?}\n", bakehouse_entity::words::label(&name))),
        ("README.md", template!("README.md", package = package)),
        (".gitignore", "/data\n/target\n".into()),
        ("frontend/Cargo.toml", template!("frontend.toml", package = package)),
        ("frontend/src/lib.rs", template!("frontend.rs.txt", name = name)),
        ("server/Cargo.toml", template!("server.toml", package = package)),
        ("server/build.rs", template!("build.rs.txt")),
        ("server/src/main.rs", template!("main.rs.txt", name = name)),
    ] {
        files.add(root.join(path), text, Claim::New);
    }
    let all = template!("all_plugins.rs.txt", plugin = plugin);
    let code = template!("plugin.rs.txt", plugin = plugin, modules = "mod plugins;", migrations = "", rest = all);
    plugin_crate(&mut files, &root.join("app"), &format!("{package}-app"), code);
    files.index_plugins(root);
    Ok(files)
}

/// In the `plugins` folder of the application that is here.
pub fn plugin(name: &str) -> Result<Files> {
    let (name, mut files) = (plugin_name("a plugin", name)?, Files::default());
    let (app, package) = (Crate::find(None)?.folder.join("Cargo.toml"), format!("{}-plugin", segment(&name)));
    let folder = Path::new("plugins").join(&name);
    let code = template!(
        "plugin.rs.txt",
        plugin = type_name(&name),
        modules = "#[cfg(feature = \"ssr\")]\nmod migrations;",
        migrations = "migrations::extend(extension);",
        rest = ""
    );
    plugin_crate(&mut files, &folder, &package, code);
    files.index_migrations(&folder);
    files.index_plugins(Path::new(""));

    // A path dependency inside the workspace is one of its members.
    let text = std::fs::read_to_string(&app).map_err(|error| failure(&app, error))?;
    let mut manifest: DocumentMut = text.parse().map_err(|error| failure(&app, error))?;
    let dependencies = manifest
        .get_mut("dependencies")
        .and_then(|item| item.as_table_like_mut())
        .ok_or_else(|| failure(&app, "it has no [dependencies]"))?;
    dependencies.insert(&package, InlineTable::from_iter([("path", format!("../plugins/{name}"))]).into());
    let features = manifest
        .get_mut("features")
        .and_then(|features| features.get_mut("ssr")?.as_array_mut())
        .ok_or_else(|| failure(&app, "it has no feature ssr"))?;
    let feature = format!("{package}/ssr");
    features.retain(|other| other.as_str() != Some(&feature));
    features.push(feature);
    files.add(app, manifest.to_string(), Claim::Update);
    Ok(files)
}
