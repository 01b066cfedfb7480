//! `bakehouse.toml`.

mod channels;
mod databases;
mod entities;
mod fields;
mod filters;
mod jwt;
mod looks;
mod notifications;
mod serving;
mod tasks;

use std::net::IpAddr;
use std::path::{Path, PathBuf};

use bakehouse_access::Effect;
use bakehouse_auth::JwtSettings;
use ipnet::IpNet;
use jiff::tz::TimeZone;

use crate::toml_reader::{self, Placed, Section};
use crate::{Result, text_file};
pub use databases::{DatabaseSettings, StateSettings};
pub(crate) use entities::EntitySettings;
pub use looks::Looks;
pub use notifications::Bell;
pub use serving::Serving;

const MEGABYTE: u64 = 1024 * 1024;

/// The settings of one installation. Everything has a default.
#[derive(Clone)]
#[non_exhaustive]
pub struct Config {
    pub site_name: String,
    /// The address that users type, with no final slash.
    pub site_url: Option<String>,
    /// The zone in which pages show instants.
    pub timezone: TimeZone,
    pub looks: Looks,
    /// The origins whose pages may call the API with a token.
    pub cors: Vec<String>,
    /// The other origins that a form on a page may be sent to.
    pub form_targets: Vec<String>,
    pub bell: Bell,
    pub serving: Serving,
    pub database: DatabaseSettings,
    pub state: StateSettings,
    /// For messages to those who have chosen none.
    pub locale: String,
    /// The largest upload, in bytes, for a binary field and for an import.
    pub max_file_bytes: u64,
    pub max_import_bytes: u64,
    pub(crate) history: crate::history::Settings,
    pub(crate) tiles: Vec<Placed<crate::Tile>>,
    pub(crate) channels: channels::Channels,
    pub(crate) rules: Vec<Placed<crate::notifications::Rule>>,
    pub(crate) error_log: Option<notifications::ErrorLog>,
    pub(crate) schedule: tasks::Schedule,
    pub(crate) slug_file: Option<PathBuf>,
    pub(crate) access_default: Effect,
    pub(crate) jwt: JwtSettings,
    proxies: Vec<IpNet>,
    pub(crate) entities: Vec<Placed<EntitySettings>>,
    /// Kept until the database is open, so that they are reported together with those that need it.
    pub(crate) problems: Vec<String>,
    /// Whether one of them hides where the state is, or whether the data may be written.
    is_placement_unknown: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            site_name: "Bakehouse".into(),
            site_url: None,
            timezone: TimeZone::UTC,
            looks: Looks::default(),
            cors: Vec::new(),
            form_targets: Vec::new(),
            bell: Bell::default(),
            serving: Serving::default(),
            database: DatabaseSettings::default(),
            state: StateSettings::default(),
            locale: "en".into(),
            max_file_bytes: 10 * MEGABYTE,
            max_import_bytes: 50 * MEGABYTE,
            history: Default::default(),
            tiles: Vec::new(),
            channels: channels::Channels::default(),
            rules: Vec::new(),
            error_log: None,
            schedule: tasks::Schedule::default(),
            slug_file: None,
            access_default: Effect::Allow,
            jwt: JwtSettings::default(),
            proxies: Vec::new(),
            entities: Vec::new(),
            problems: Vec::new(),
            is_placement_unknown: false,
        }
    }
}

impl Config {
    /// # Errors
    /// Only when the file cannot be read. [`crate::Office::open`] reports the mistakes in it.
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self::parse(&path.display().to_string(), &text_file::read_path(path)?))
    }

    /// Reads TOML. `name` stands before each problem's line number, and paths in the text are from its folder.
    pub fn parse(name: &str, text: &str) -> Self {
        let beside = |path: String| Path::new(name).with_file_name(path);
        let (config, problems) = toml_reader::read(name, text, true, |top| {
            let mut config = Self::default();
            top.section("site", |site| {
                config.read_site(site);
                config.form_targets = origins(site, "form_targets");
                let read = |path: String| {
                    text_file::read_path(&beside(path)).map_err(|error| format!("names a file, and {error}"))
                };
                config.looks.stylesheet = site.parsed("stylesheet", read);
            });
            config.looks.read(top);
            config.read_databases(top, Path::new(name).parent().unwrap_or(Path::new("")));
            top.section("api", |api| config.cors = origins(api, "cors"));
            config.slug_file = top.section("slugs", |slugs| slugs.text("file")).flatten().map(beside);
            top.section("access", |access| {
                let default =
                    access.parsed("default", |text| Effect::named(&text).ok_or("must be \"allow\" or \"deny\"".into()));
                config.access_default = default.unwrap_or_default();
            });
            let jwt = top.section("auth", |auth| auth.section("jwt", |jwt| jwt::read(jwt, &beside)));
            config.jwt = jwt.flatten().unwrap_or_default();
            top.section("uploads", |uploads| {
                for (key, limit, most) in
                    [("file_mb", &mut config.max_file_bytes, 200), ("import_mb", &mut config.max_import_bytes, 2000)]
                {
                    match uploads.count(key) {
                        Some(size) if (1..=most).contains(&size) => *limit = size as u64 * MEGABYTE,
                        Some(_) => {
                            _ = uploads.get(key).and_then(|entry| entry.refuse::<()>(&format!("must be 1 to {most}")))
                        }
                        None => {}
                    }
                }
            });
            config.history = top.section("history", crate::history::Settings::read).unwrap_or_default();
            config.tiles = crate::Tile::read_all(top);
            config.entities = entities::read(top);
            config.channels = channels::Channels::read(top, &beside);
            config.rules = notifications::read_rules(top);
            config.schedule = tasks::Schedule::read(top, Path::new(name).parent().unwrap_or(Path::new("")));
            config.bell = top.section("bell", Bell::read).unwrap_or_default();
            top.section("server", |server| config.serving.read_server(server));
            top.section("log", |log| {
                config.serving.read_log(log);
                config.error_log = notifications::ErrorLog::read(log);
            });
            Some(config)
        });
        let unreadable = || {
            let is_placement_unknown = ["state", "read_only"].iter().any(|key| text.contains(key));
            Self { is_placement_unknown, ..Self::default() }
        };
        Self { problems, ..config.unwrap_or_else(unreadable) }
    }

    /// The mistakes that show without a database.
    pub fn problems(&self) -> &[String] {
        &self.problems
    }

    pub(crate) fn entity(&self, table: &str) -> Option<&EntitySettings> {
        self.entities.iter().map(|settings| &settings.value).find(|settings| settings.name == table)
    }

    /// Whether `site.proxies` has this address, and so its word on where a request came from counts.
    pub fn is_proxy(&self, address: IpAddr) -> bool {
        self.proxies.iter().any(|network| network.contains(&address))
    }

    fn read_site(&mut self, site: &mut Section) {
        if let Some(name) = site.text("name") {
            self.site_name = name;
        }
        self.site_url = site.parsed("url", origin);
        if let Some(locale) = site.one_of("locale", &bakehouse_notify::LOCALES.map(|locale| locale.0)) {
            self.locale = locale.into();
        }
        self.timezone = site.parsed("timezone", zone).unwrap_or(TimeZone::UTC);
        let proxy = |entry: &toml_reader::Entry| {
            let text = entry.text()?;
            let network = text.parse().ok().or_else(|| text.parse::<IpAddr>().ok().map(IpNet::from));
            network.or_else(|| entry.refuse("must list addresses or networks, such as \"127.0.0.1\" or \"10.0.0.0/8\""))
        };
        self.proxies = site.get("proxies").and_then(|list| list.items()).iter().flatten().filter_map(proxy).collect();
    }
}

fn origins(section: &mut toml_reader::Section, key: &'static str) -> Vec<String> {
    let read = |entry: &toml_reader::Entry| origin(entry.text()?).map_or_else(|problem| entry.refuse(&problem), Some);
    section.get(key).and_then(|origins| origins.items()).iter().flatten().filter_map(read).collect()
}

fn origin(url: String) -> Result<String, String> {
    let url = url.trim_end_matches('/').to_lowercase();
    match url.strip_prefix("https://").or(url.strip_prefix("http://")) {
        Some(host) if !host.is_empty() && !host.contains(['/', ' ', '?', '#', '*']) => Ok(url),
        _ => Err("must be an address with no path, such as https://office.example.com".into()),
    }
}

fn short_name(name: String) -> Result<String, String> {
    let is_sound = (1..=60).contains(&name.len()) && name.trim() == name && !name.contains(char::is_control);
    if is_sound { Ok(name) } else { Err("must be 1 to 60 letters on one line, with no space at either end".into()) }
}

fn zone(name: String) -> Result<TimeZone, String> {
    TimeZone::get(&name).map_err(|_| format!("must be a zone such as Europe/Lisbon, and \"{name}\" is not one"))
}
