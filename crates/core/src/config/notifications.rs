//! `[[notifications]]`, `[bell]` and `[log]`.

use std::collections::BTreeSet;
use std::time::Duration;

use bakehouse_access::Action;
use bakehouse_notify::Severity;
use bakehouse_rules::{Logic, Operators};
use serde_json::Value as Json;

use crate::notifications::{Rule, Template};
use crate::toml_reader::{Entry, Placed, Section};

/// How the bell looks and listens.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Bell {
    pub is_panel: bool,
    pub is_left: bool,
    /// `light` or `dark`. With none it follows the page.
    pub theme: Option<&'static str>,
    pub per_page: u64,
    /// For when there is no socket. Zero is never.
    pub poll: Duration,
    pub has_socket: bool,
}

impl Default for Bell {
    fn default() -> Self {
        Self {
            is_panel: false,
            is_left: false,
            theme: None,
            per_page: 10,
            poll: Duration::from_secs(30),
            has_socket: true,
        }
    }
}

impl Bell {
    pub(super) fn read(bell: &mut Section) -> Self {
        let default = Self::default();
        let per_page = bell.get("per_page").and_then(|entry| {
            entry
                .json()?
                .as_u64()
                .filter(|count| (1..=100).contains(count))
                .or_else(|| entry.refuse("must be from 1 to 100"))
        });
        Self {
            is_panel: bell.one_of("mode", &["dropdown", "panel"]) == Some("panel"),
            is_left: bell.one_of("position", &["left", "right"]) == Some("left"),
            theme: bell.one_of("theme", &["page", "light", "dark"]).filter(|theme| *theme != "page"),
            per_page: per_page.unwrap_or(default.per_page),
            poll: bell.duration("poll").unwrap_or(default.poll),
            has_socket: bell.boolean("socket").unwrap_or(true),
        }
    }
}

/// Where the log's errors go, and how often at most.
#[derive(Clone)]
pub(crate) struct ErrorLog {
    pub channel: Placed<String>,
    pub interval: Duration,
}

impl ErrorLog {
    pub(super) fn read(log: &mut Section) -> Option<Self> {
        let interval = log.duration("interval").unwrap_or(Duration::from_secs(60)).max(Duration::from_secs(1));
        let entry = log.get("channel")?;
        Some(Self { channel: entry.placed(entry.text()?), interval })
    }
}

pub(super) fn read_rules(top: &mut Section) -> Vec<Placed<Rule>> {
    let mut rules: Vec<Placed<Rule>> = Vec::new();
    for entry in top.get("notifications").and_then(|list| list.items()).unwrap_or_default() {
        let Some(rule) = entry.section(|section| read_rule(&entry, section)).flatten() else { continue };
        if rules.iter().any(|earlier| earlier.value.name == rule.name) {
            entry.refuse::<()>(&format!("has a second rule named \"{}\"", rule.name));
        }
        rules.push(entry.placed(rule));
    }
    rules
}

fn read_rule(entry: &Entry, section: &mut Section) -> Option<Rule> {
    for key in ["name", "on", "title"].into_iter().filter(|key| section.get(key).is_none()) {
        entry.refuse::<()>(&format!("has a rule with no \"{key}\""));
    }
    let texts =
        |section: &mut Section, key: &str| section.get(key).and_then(|entry| entry.texts()).map(|texts| texts.value);
    let to = section.section("to", |to| {
        (texts(to, "roles").unwrap_or_default(), texts(to, "users").unwrap_or_default(), to.text("field"))
    });
    let (roles, users, field) = to.unwrap_or_default();
    let [title, message, link] = ["title", "message", "link"].map(|key| section.parsed(key, Template::new));
    let (name, on, when) =
        (section.parsed("name", super::short_name), section.parsed("on", event), section.parsed("when", condition));
    let kind = section.one_of("kind", &Severity::ALL.map(Severity::name));
    let (via, icon) = (texts(section, "via").unwrap_or_else(|| vec!["database".into()]), section.text("icon"));
    let (queue, delay) = (section.parsed("queue", super::short_name), section.duration("delay").unwrap_or_default());
    let severity = Severity::ALL.into_iter().find(|severity| Some(severity.name()) == kind).unwrap_or_default();
    let ((entity, action), name, title) = (on?, name?, title?);
    Some(Rule {
        name,
        entity,
        action,
        when,
        roles,
        users,
        field,
        via,
        title,
        message,
        link,
        severity,
        icon,
        queue,
        delay,
    })
}

fn event(text: String) -> Result<(String, Action), String> {
    match text.rsplit_once('.') {
        Some((entity, "created")) => Ok((entity.into(), Action::Create)),
        Some((entity, "updated")) => Ok((entity.into(), Action::Edit)),
        Some((entity, "deleted")) => Ok((entity.into(), Action::Delete)),
        _ => Err("must be a table's name and then .created, .updated or .deleted".into()),
    }
}

/// With the paths that it reads.
fn condition(text: String) -> Result<(Logic, BTreeSet<String>), String> {
    let json: Json =
        serde_json::from_str(&text).map_err(|error| format!("must be JSON Logic, and it is not JSON: {error}"))?;
    let logic = Logic::load_test(&json, &Operators::default()).map_err(|error| format!("cannot be used: {error}"))?;
    let paths = logic.paths();
    Ok((logic, paths))
}
