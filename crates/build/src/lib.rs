//! Builds the WebAssembly clients from a server's build script, and embeds them with the style sheet and static files.

mod assets;
mod client;
mod compiler;
mod settings;

use std::path::{Path, PathBuf};

use assets::Assets;
use settings::Settings;

/// Why the build cannot go on, with what to do about it.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

type Result<T> = std::result::Result<T, Error>;

/// Writes `assets.rs` to `OUT_DIR`, following the `Leptos.toml` at `settings`.
///
/// That file is a slice of `(name, URL, media type, bytes, gzip, Brotli)`. Each URL holds a hash of its content. Only
/// a release build has Brotli.
pub fn embed(settings: &Path) -> Result<()> {
    embed_only(settings, |_| true)
}

/// Like [`embed`], with only the clients whose output name is wanted.
pub fn embed_only(settings: &Path, is_wanted: impl Fn(&str) -> bool) -> Result<()> {
    let root = settings.parent().unwrap_or(Path::new("."));
    let settings: Settings = toml::from_str(&read_text(settings)?).map_err(|error| at(settings, error))?;
    let (out, is_release) = (PathBuf::from(variable("OUT_DIR")?), variable("PROFILE")? == "release");

    let mut assets = Assets::new(&out, is_release);
    if let Some(file) = &settings.style_file {
        assets.add("style.css", style_sheet(&root.join(file))?.as_bytes())?;
    }
    let profile = if is_release { &settings.wasm_profile.release } else { &settings.wasm_profile.debug };
    for client in settings.clients.iter().filter(|client| is_wanted(&client.output_name)) {
        let (script, wasm) = client::build(root, &out, client, profile)?;
        assets.add(&format!("{}.js", client.output_name), script.as_bytes())?;
        assets.add(&format!("{}.wasm", client.output_name), &wasm)?;
    }
    let Some(folder) = settings.assets_dir.map(|folder| root.join(folder)) else { return assets.write_index() };
    watch(&folder);
    let read = |entry: std::io::Result<std::fs::DirEntry>| {
        entry.and_then(|entry| Ok((entry.file_name().to_string_lossy().into_owned(), std::fs::read(entry.path())?)))
    };
    let files = std::fs::read_dir(&folder).and_then(|entries| entries.map(read).collect());
    assets.add_linked(files.map_err(|error| at(&folder, error))?)?;
    assets.write_index()
}

fn style_sheet(path: &Path) -> Result<String> {
    let line = |line: &str| match line.strip_prefix("@import \"").and_then(|rest| rest.strip_suffix("\";")) {
        Some(name) => read_text(&path.with_file_name(name)),
        None => Ok(format!("{line}\n")),
    };
    read_text(path)?.lines().map(line).collect()
}

fn read_text(path: &Path) -> Result<String> {
    watch(path);
    std::fs::read_to_string(path).map_err(|error| at(path, error))
}

fn watch(path: &Path) {
    println!("cargo::rerun-if-changed={}", path.display());
}

fn variable(name: &str) -> Result<String> {
    std::env::var(name).map_err(|_| Error(format!("{name} is not set. Call this from a build script")))
}

fn at(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error(format!("{}: {cause:#}", path.display()))
}
