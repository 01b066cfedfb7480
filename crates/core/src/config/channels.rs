//! `[channels]`. A table's name is its type, unless it has a `type`, so that there can be two webhooks.

use std::collections::BTreeMap;
use std::path::PathBuf;

use bakehouse_notify::{AnyChannel, Endpoint, Mail, RocketChat, Slack, Sms, Smtp, Telegram, Webhook};

use crate::text_file;
use crate::toml_reader::{Entry, Section, suggestion};

const TYPES: [&str; 6] = ["mail", "slack", "telegram", "rocketchat", "sms", "webhook"];

#[derive(Clone, Default)]
pub(crate) struct Channels {
    /// `None` for one whose settings are wrong.
    pub named: BTreeMap<String, Option<AnyChannel>>,
    /// How the outbox writes, when `mail` has no server.
    pub mail: Mail,
}

type Beside<'a> = &'a dyn Fn(String) -> PathBuf;

impl Channels {
    pub(super) fn read(top: &mut Section, beside: Beside) -> Self {
        let mut channels = Self::default();
        for (name, entry) in top.entries("channels") {
            if ["database", "broadcast"].contains(&name.as_str()) || name.len() > 60 {
                entry.refuse::<()>("needs another name, of at most 60 letters");
                continue;
            }
            entry.section(|section| channels.read_one(name, &entry, section, beside));
        }
        channels
    }

    fn read_one(&mut self, name: String, entry: &Entry, section: &mut Section, beside: Beside) {
        let kind = section.text("type").unwrap_or_else(|| name.clone());
        let channel = match kind.as_str() {
            "mail" => {
                let (mail, has_server) = (mail(section, beside), section.get("url").is_some());
                let authority = section.parsed("ca", |path| {
                    text_file::read_path(&beside(path)).map_err(|error| format!("names a file, and {error}"))
                });
                if name == "mail" && !has_server {
                    self.mail = mail;
                    return;
                }
                needs(entry, section, &["url", "from"]);
                section.parsed("url", |url| Smtp::new(&url, authority.as_deref(), mail)).map(AnyChannel::new)
            }
            "slack" => slack(entry, section).map(AnyChannel::new),
            "telegram" => telegram(entry, section).map(AnyChannel::new),
            "rocketchat" => Some(AnyChannel::new(rocket_chat(entry, section))),
            "sms" => sms(entry, section).map(AnyChannel::new),
            "webhook" => {
                needs(entry, section, &["secret"]);
                let url = endpoint(section, "url");
                section.parsed("secret", |secret| Webhook::new(url, &secret)).map(AnyChannel::new)
            }
            _ => {
                section.skip_the_rest();
                entry.refuse(&format!(
                    "is no type of channel. Give it a type, one of {}.{}",
                    TYPES.join(", "),
                    suggestion(&kind, TYPES)
                ))
            }
        };
        self.named.insert(name, channel);
    }
}

fn needs(entry: &Entry, section: &mut Section, keys: &[&str]) {
    for key in keys.iter().filter(|key| section.get(key).is_none()) {
        entry.refuse::<()>(&format!("needs \"{key}\""));
    }
}

fn endpoint(section: &mut Section, key: &str) -> Option<Endpoint> {
    section.parsed(key, |url| Endpoint::parse(&url))
}

fn api(section: &mut Section, default: &str) -> Option<Endpoint> {
    endpoint(section, "api").or_else(|| Endpoint::parse(default).ok())
}

/// It goes in a header or a path. A file of secrets often leaves a line end on it.
fn secret(section: &mut Section, key: &str) -> Option<String> {
    section.parsed(key, |text| match text.trim() {
        text if !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_graphic()) => Ok(text.to_owned()),
        _ => Err("must not be empty, nor hold spaces or unusual letters".into()),
    })
}

fn mail(section: &mut Section, beside: Beside) -> Mail {
    let folder =
        |path: String| Some(beside(path)).filter(|path| path.is_dir()).ok_or("must name a folder that exists".into());
    Mail { from: section.parsed("from", Mail::sender), templates: section.parsed("templates", folder) }
}

fn slack(entry: &Entry, section: &mut Section) -> Option<Slack> {
    if section.get("webhook").is_none() && section.get("token").is_none() {
        entry.refuse::<()>("needs \"webhook\" or \"token\"");
    }
    let (webhook, token, channel) = (endpoint(section, "webhook"), secret(section, "token"), section.text("channel"));
    Some(Slack { webhook, token, channel, api: api(section, "https://slack.com/api")? })
}

fn telegram(entry: &Entry, section: &mut Section) -> Option<Telegram> {
    needs(entry, section, &["token"]);
    let chat = section.get("chat_id").and_then(|chat| chat.json());
    let chat = chat.map(|chat| chat.as_str().map_or_else(|| chat.to_string(), str::to_owned));
    let api = api(section, "https://api.telegram.org")?;
    Some(Telegram { token: secret(section, "token")?, chat, api })
}

fn rocket_chat(entry: &Entry, section: &mut Section) -> RocketChat {
    if section.get("webhook").is_none() || section.get("token").is_some() {
        needs(entry, section, &["api", "token", "user_id"]);
    }
    let api = endpoint(section, "api").zip(secret(section, "token")).zip(secret(section, "user_id"));
    RocketChat {
        webhook: endpoint(section, "webhook"),
        api: api.map(|((api, token), user)| (api, token, user)),
        channel: section.text("channel"),
        alias: section.text("alias"),
    }
}

fn sms(entry: &Entry, section: &mut Section) -> Option<Sms> {
    needs(entry, section, &["api_key"]);
    let (from, to) = (section.parsed("from", Sms::sender), section.parsed("to", Sms::number));
    Some(Sms { from, to, api: api(section, "https://gateway.seven.io")?, key: secret(section, "api_key")? })
}
