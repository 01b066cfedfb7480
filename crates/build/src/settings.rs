//! `Leptos.toml`.

use std::path::PathBuf;

use serde::Deserialize;

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) struct Settings {
    pub style_file: Option<PathBuf>,
    pub assets_dir: Option<PathBuf>,
    pub wasm_profile: Profiles,
    pub clients: Vec<Client>,
}

/// The cargo profile of the clients, for each kind of server build.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Profiles {
    pub debug: String,
    pub release: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) struct Client {
    pub package: String,
    pub output_name: String,
    #[serde(default)]
    pub features: Vec<String>,
}
