use std::path::PathBuf;

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// What is said. Each channel shows the parts that it can. It is stored as JSON, so a new part needs a default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Message {
    /// A mail's subject. Left empty, it is the notification's name in words.
    pub title: String,
    pub greeting: Option<String>,
    pub lines: Vec<String>,
    /// Labels and values.
    pub fields: Vec<(String, String)>,
    pub actions: Vec<MessageAction>,
    /// The lines that were added after an action.
    pub closing_lines: Vec<String>,
    pub severity: Severity,
    pub icon: Option<String>,
    pub link: Option<String>,
    pub data: Map<String, Value>,
    pub from: Option<String>,
    pub template: Option<String>,
    pub is_silent: bool,
    pub(crate) attachments: Vec<Attachment>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MessageAction {
    pub label: String,
    pub url: String,
    pub posts: bool,
}

/// What sort of news it is, which gives it its colour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Severity {
    #[default]
    Info,
    Success,
    Warning,
    Error,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Attachment {
    pub name: String,
    pub media_type: Option<String>,
    pub content: Content,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Content {
    File(PathBuf),
    Base64(String),
}

impl Severity {
    /// From the mildest.
    pub const ALL: [Self; 4] = [Self::Info, Self::Success, Self::Warning, Self::Error];

    /// As the configuration and the API spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Info => "info",
            Self::Success => "success",
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }

    /// Dark enough for white text.
    pub(crate) fn colour(self) -> &'static str {
        match self {
            Self::Info => "#1d5aa8",
            Self::Success => "#17703a",
            Self::Warning => "#b4500f",
            Self::Error => "#bb2222",
        }
    }
}

/// A path of this site, or a web address. Anything else, such as `javascript:`, is no link.
fn checked_link(url: String) -> Option<String> {
    let is_path = url.starts_with('/') && !url.starts_with("//");
    let is_web = url.starts_with("https://") || url.starts_with("http://");
    let is_plain = url.len() <= 2000 && !url.contains(|letter: char| letter.is_control() || letter == '\\');
    ((is_path || is_web) && is_plain).then(|| url.replace(' ', "%20"))
}

impl Message {
    /// With nothing said yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Also a mail's subject.
    #[must_use]
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// The first line of a mail.
    #[must_use]
    pub fn greeting(self, greeting: impl Into<String>) -> Self {
        Self { greeting: Some(greeting.into()), ..self }
    }

    /// Adds a paragraph.
    #[must_use]
    pub fn line(mut self, line: impl Into<String>) -> Self {
        let lines = if self.actions.is_empty() { &mut self.lines } else { &mut self.closing_lines };
        lines.extend(Some(line.into()).filter(|line| !line.trim().is_empty()));
        self
    }

    /// Adds a label with its value.
    #[must_use]
    pub fn field(mut self, label: impl Into<String>, value: impl ToString) -> Self {
        self.fields.push((label.into(), value.to_string()));
        self
    }

    /// A button to a path of this site or to a web address. With anything else it is left out.
    #[must_use]
    pub fn action(mut self, label: impl Into<String>, url: impl Into<String>) -> Self {
        self.actions.extend(checked_link(url.into()).map(|url| MessageAction {
            label: label.into(),
            url,
            posts: false,
        }));
        self
    }

    /// A button that posts to a path of this site. Only the bell can show one.
    #[must_use]
    pub fn post_action(mut self, label: impl Into<String>, path: impl Into<String>) -> Self {
        let path = checked_link(path.into()).filter(|path| path.starts_with('/'));
        self.actions.extend(path.map(|url| MessageAction { label: label.into(), url, posts: true }));
        self
    }

    /// Where the message itself leads.
    #[must_use]
    pub fn link(self, url: impl Into<String>) -> Self {
        Self { link: checked_link(url.into()), ..self }
    }

    /// It is [`Severity::Info`] unless set.
    #[must_use]
    pub fn severity(self, severity: Severity) -> Self {
        Self { severity, ..self }
    }

    /// Short for [`Severity::Error`].
    #[must_use]
    pub fn error(self) -> Self {
        self.severity(Severity::Error)
    }

    /// The name of one of the kit's icons, such as `user`.
    #[must_use]
    pub fn icon(self, icon: impl Into<String>) -> Self {
        Self { icon: Some(icon.into()), ..self }
    }

    /// For programs: the inbox's API, webhooks and mail templates.
    #[must_use]
    pub fn data(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.data.insert(name.to_owned(), value.into());
        self
    }

    /// In place of the channel's own sender: `Name <address>` for mail, a name for SMS and Rocket.Chat.
    #[must_use]
    pub fn from(self, sender: impl Into<String>) -> Self {
        Self { from: Some(sender.into()), ..self }
    }

    /// Renders mail with `NAME.html` and `NAME.txt` from the templates' folder.
    #[must_use]
    pub fn template(self, name: impl Into<String>) -> Self {
        Self { template: Some(name.into()), ..self }
    }

    /// With no sound, on Telegram.
    #[must_use]
    pub fn silent(self) -> Self {
        Self { is_silent: true, ..self }
    }

    /// Attaches a file to a mail. It is read at delivery, by whichever process delivers.
    #[must_use]
    pub fn attach(self, path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        self.attach_as(path, &name, None)
    }

    /// With no media type, the name's ending decides.
    #[must_use]
    pub fn attach_as(self, path: impl Into<PathBuf>, name: &str, media_type: Option<&str>) -> Self {
        self.with_attachment(Content::File(path.into()), name, media_type)
    }

    /// The bytes wait in the queue with the message.
    #[must_use]
    pub fn attach_bytes(self, bytes: &[u8], name: &str, media_type: Option<&str>) -> Self {
        self.with_attachment(Content::Base64(STANDARD.encode(bytes)), name, media_type)
    }

    fn with_attachment(mut self, content: Content, name: &str, media_type: Option<&str>) -> Self {
        self.attachments.push(Attachment { name: name.to_owned(), media_type: media_type.map(str::to_owned), content });
        self
    }

    /// All of the lines, one under another.
    pub fn body(&self) -> String {
        [self.lines.as_slice(), &self.closing_lines].concat().join("\n")
    }

    /// The lines and then the fields, for a channel that has no place for those.
    pub fn body_with_fields(&self) -> String {
        let fields = self.fields.iter().map(|(label, value)| format!("{label}: {value}"));
        Some(self.body()).filter(|body| !body.is_empty()).into_iter().chain(fields).collect::<Vec<_>>().join("\n")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_paths_and_web_addresses_are_links() {
        for bad in
            ["javascript:alert(1)", "//evil.example", "/\\evil.example", "/\t/evil.example", "data:text/html,x", ""]
        {
            assert_eq!(Message::new().link(bad).action("Go", bad).post_action("Go", bad), Message::new(), "{bad}");
        }
        assert_eq!(Message::new().link("/a b").link.unwrap(), "/a%20b");
        assert!(Message::new().post_action("Go", "https://example.com").actions.is_empty());
    }
}
