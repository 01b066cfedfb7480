//! The files that list a folder's modules. They are made anew from the folder, so no line of the user's is ever edited.

use std::path::{Path, PathBuf};

use crate::Files;
use crate::files::Claim;
use crate::names::type_name;

const MARK: &str = "// `bakehouse bake` rewrites this file. To edit it yourself, remove this line.";

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

fn lines<T>(items: &[T], line: impl Fn(&T) -> String) -> String {
    items.iter().map(|item| line(item) + "\n").collect()
}

/// An unused parameter would be a warning.
fn parameter<T>(name: &str, items: &[T]) -> String {
    format!("{}{name}", if items.is_empty() { "_" } else { "" })
}

impl Files {
    fn stems(&self, folder: &Path, extension: &str) -> Vec<String> {
        let files = self.within(folder).into_iter().filter(|path| path.extension().is_some_and(|own| own == extension));
        files.map(|path| stem(&path)).filter(|stem| stem != "mod" && !stem.starts_with('.')).collect()
    }

    fn folders(&self, folder: &Path) -> Vec<String> {
        self.within(folder).into_iter().filter(|path| !self.within(path).is_empty()).map(|path| stem(&path)).collect()
    }

    fn index(&mut self, path: PathBuf, code: String) {
        match std::fs::read_to_string(&path) {
            Ok(own) if !own.starts_with(MARK) => {
                self.notes.push(format!("{} is yours, so list what is new in it yourself", path.display()))
            }
            _ => self.add(path, format!("{MARK}\n{code}"), Claim::Update),
        }
    }

    pub(crate) fn index_modules(&mut self, folder: &Path) {
        self.index(folder.join("mod.rs"), lines(&self.stems(folder, "rs"), |name| format!("pub mod {name};")));
    }

    pub(crate) fn index_entities(&mut self, folder: &Path) {
        self.index_extending(folder, "mod", |name| format!("{name}::extend(extension)"));
    }

    pub(crate) fn index_notifications(&mut self, folder: &Path) {
        self.index_extending(folder, "pub mod", |name| {
            format!("extension.notification::<{name}::{}>()", type_name(name))
        });
    }

    fn index_extending(&mut self, folder: &Path, keyword: &str, call: impl Fn(&str) -> String) {
        let names = self.stems(folder, "rs");
        let (modules, calls) =
            (lines(&names, |name| format!("{keyword} {name};")), lines(&names, |name| format!("    {};", call(name))));
        self.index(
            folder.join("mod.rs"),
            format!(
                "{modules}\npub fn extend({}: &mut bakehouse_app::Extension) {{\n{calls}}}\n",
                parameter("extension", &names)
            ),
        );
    }

    pub(crate) fn index_pages(&mut self, folder: &Path) {
        let groups: Vec<(Vec<String>, String)> =
            self.folders(folder).into_iter().map(|group| (self.stems(&folder.join(&group), "rs"), group)).collect();
        let modules = lines(&groups, |(actions, group)| {
            format!("pub mod {group} {{\n{}}}", lines(actions, |action| format!("    pub mod {action};")))
        });
        let calls = |(actions, group): &(Vec<String>, String)| {
            lines(actions, |action| format!("    pages.add::<{group}::{action}::{}Page>();", type_name(action)))
        };
        let calls: String = groups.iter().map(calls).collect();
        self.index(
            folder.join("mod.rs"),
            format!(
                "{modules}\npub fn add({}: &mut bakehouse_app::Pages) {{\n{calls}}}\n",
                parameter("pages", &groups)
            ),
        );
    }

    /// `folder` is the plugin's.
    pub(crate) fn index_migrations(&mut self, folder: &Path) {
        let names = self.stems(&folder.join("migrations"), "toml");
        let calls = lines(&names, |name| {
            format!(
                "    extension.migration(bakehouse_app::Migration::new({name:?}, include_str!(\"../migrations/{name}.toml\")));"
            )
        });
        self.index(
            folder.join("src/migrations.rs"),
            format!("pub fn extend({}: &mut bakehouse_app::Extension) {{\n{calls}}}\n", parameter("extension", &names)),
        );
    }

    /// `root` is the workspace's.
    pub(crate) fn index_plugins(&mut self, root: &Path) {
        let plugins = lines(&self.folders(&root.join("plugins")), |name| {
            format!("        Box::new({name}_plugin::{}Plugin),", type_name(name))
        });
        self.index(
            root.join("app/src/plugins.rs"),
            format!("pub fn all() -> Vec<Box<dyn bakehouse_app::Plugin>> {{\n    vec![\n{plugins}    ]\n}}\n"),
        );
    }
}
