//! `bakehouse.toml`.

mod entities;

use std::path::Path;

use bakehouse_access::Effect;
use bakehouse_auth::MIN_SECRET_LENGTH;
use jiff::tz::TimeZone;

use crate::toml_reader::{self, Placed, Section};
use crate::{Error, Result};
pub(crate) use entities::EntitySettings;

/// The settings of one installation. Everything has a default.
#[derive(Clone)]
#[non_exhaustive]
pub struct Config {
    pub site_name: String,
    /// The address that users type, with no final slash.
    pub site_url: Option<String>,
    /// The zone in which pages show instants.
    pub timezone: TimeZone,
    pub(crate) access_default: Effect,
    pub(crate) jwt_secret: Option<String>,
    pub(crate) entities: Vec<Placed<EntitySettings>>,
    /// Kept until the database is open, so that they are reported together with those that need it.
    pub(crate) problems: Vec<String>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            site_name: "Bakehouse".into(),
            site_url: None,
            timezone: TimeZone::UTC,
            access_default: Effect::Allow,
            jwt_secret: None,
            entities: Vec::new(),
            problems: Vec::new(),
        }
    }
}

impl Config {
    /// # Errors
    /// Only when the file cannot be read. [`crate::Office::open`] reports the mistakes in it.
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self::parse(&path.display().to_string(), &read_text(path)?))
    }

    /// Reads TOML. `name` stands before each problem's line number.
    pub fn parse(name: &str, text: &str) -> Self {
        let (config, problems) = toml_reader::read(name, text, true, |top| {
            let mut config = Self::default();
            top.section("site", |site| config.read_site(site));
            top.section("access", |access| {
                let default =
                    access.parsed("default", |text| Effect::named(&text).ok_or("must be \"allow\" or \"deny\"".into()));
                config.access_default = default.unwrap_or_default();
            });
            top.section("auth", |auth| auth.section("jwt", |jwt| config.read_jwt(jwt)));
            config.entities = entities::read(top);
            config
        });
        Self { problems, ..config }
    }

    /// The mistakes that show without a database.
    pub fn problems(&self) -> &[String] {
        &self.problems
    }

    fn read_site(&mut self, site: &mut Section) {
        if let Some(name) = site.text("name") {
            self.site_name = name;
        }
        self.site_url = site.parsed("url", |url| {
            let url = url.trim_end_matches('/');
            match url.strip_prefix("https://").or(url.strip_prefix("http://")) {
                Some(host) if !host.is_empty() && !host.contains(['/', ' ', '?', '#']) => Ok(url.to_owned()),
                _ => Err("must be an address with no path, such as https://office.example.com".into()),
            }
        });
        let zone = |name: String| {
            TimeZone::get(&name).map_err(|_| format!("must be a zone such as Europe/Lisbon, and \"{name}\" is not one"))
        };
        self.timezone = site.parsed("timezone", zone).unwrap_or(TimeZone::UTC);
    }

    fn read_jwt(&mut self, jwt: &mut Section) {
        jwt.parsed("alg", |alg| if alg == "HS256" { Ok(()) } else { Err("must be \"HS256\"".into()) });
        self.jwt_secret = jwt.parsed("secret", |secret| match secret.chars().count() {
            MIN_SECRET_LENGTH.. => Ok(secret),
            _ => Err(format!(
                "needs at least {MIN_SECRET_LENGTH} characters. Make one with `openssl rand -hex 32`, or leave it out"
            )),
        });
    }
}

/// Reads a text file as editors save it: UTF-8, or UTF-16 with a byte order mark.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    let refuse = |cause: &str| Error::Problems(vec![format!("{} cannot be read: {cause}.", path.display())]);
    let bytes = std::fs::read(path).map_err(|error| refuse(&error.to_string()))?;
    let wide = |unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = bytes[2..].as_chunks::<2>();
        String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>()).ok().filter(|_| rest.is_empty())
    };
    let text = match bytes[..] {
        [0xff, 0xfe, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] => wide(u16::from_be_bytes),
        _ => std::str::from_utf8(&bytes).ok().map(str::to_owned),
    };
    text.ok_or_else(|| refuse("it is not UTF-8. Save it with that encoding"))
}
