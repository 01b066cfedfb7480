//! Mail: a message rendered as a letter, and the SMTP server that takes it.

mod smtp;

use std::path::PathBuf;

use base64::{Engine, engine::general_purpose::STANDARD};
use lettre::message::header::ContentType;
use lettre::message::{Mailbox, MultiPart, SinglePart};
use minijinja::value::Serde;
use minijinja::{Environment, ErrorKind};
use serde_json::{Value, json};
pub use smtp::Smtp;

use crate::message::{Attachment, Content};
use crate::{Delivery, Failure, Phrase, Severity, text};

const MAX_ATTACHED_BYTES: u64 = 20 * 1024 * 1024;

/// How letters are written.
#[derive(Clone, Default)]
pub struct Mail {
    pub from: Option<String>,
    /// Its `default.html` and `default.txt` replace ours, which they can extend as `built-in.html` and `built-in.txt`.
    pub templates: Option<PathBuf>,
}

pub struct Letter {
    pub to: String,
    pub subject: String,
    pub text: String,
    pub attachment_names: Vec<String>,
    mime: lettre::Message,
}

fn mailbox(what: &str, text: &str) -> Result<Mailbox, Failure> {
    let parsed = text.parse().ok().filter(|_| !text.contains(char::is_control));
    parsed.ok_or_else(|| {
        Failure::permanent(format!("The {what} \"{}\" is not one mail address.", text::one_line(text, 100)))
    })
}

impl Mail {
    /// # Errors
    /// With words to follow a setting's name.
    pub fn sender(text: String) -> Result<String, String> {
        mailbox("", &text).map(|_| text).map_err(|_| "must be a mail address, alone or as Name <address>".into())
    }

    pub async fn write(&self, delivery: &Delivery) -> Result<Letter, Failure> {
        let message = &delivery.message;
        let mut to = mailbox("recipient", delivery.route().unwrap_or_default())?;
        to.name = delivery.to.name.as_deref().map(|name| text::one_line(name, 100)).or(to.name);
        let mut from =
            mailbox("sender", message.from.as_deref().or(self.from.as_deref()).unwrap_or("bakehouse@localhost"))?;
        from.name.get_or_insert_with(|| text::one_line(&delivery.site_name, 100));

        let (subject, (text, html)) = (text::one_line(&message.title, 200), self.render(delivery)?);
        let mut body = MultiPart::alternative_plain_html(text.clone(), html);
        if !message.attachments.is_empty() {
            body = MultiPart::mixed().multipart(body);
        }
        let mut room = MAX_ATTACHED_BYTES;
        for attachment in &message.attachments {
            body = body.singlepart(attached(attachment, &mut room).await?);
        }
        let (address, id) = (to.email.to_string(), format!("<{}@{}>", delivery.id, from.email.domain()));
        let mime = lettre::Message::builder().message_id(Some(id)).from(from).to(to).subject(&subject).multipart(body);
        let mime = mime.map_err(|error| Failure::permanent(format!("The mail cannot be written: {error}.")))?;
        let attachment_names =
            message.attachments.iter().map(|attachment| text::one_line(&attachment.name, 200)).collect();
        Ok(Letter { to: address, subject, text, attachment_names, mime })
    }

    /// The plain part and the HTML. Templates are read each time, so an edit needs no restart.
    fn render(&self, delivery: &Delivery) -> Result<(String, String), Failure> {
        let mut environment = Environment::new();
        environment.set_fuel(Some(1_000_000));
        let own = self.templates.clone().map(minijinja::path_loader);
        environment.set_loader(move |name| {
            let built_in = match name {
                "default.html" | "built-in.html" => Some(include_str!("default.html")),
                "default.txt" | "built-in.txt" => Some(include_str!("default.txt")),
                _ => None,
            };
            let own =
                own.as_ref().map(|load| load(name)).transpose()?.flatten().map(|source| source.source().to_owned());
            Ok(own.or(built_in.map(str::to_owned)))
        });
        let (name, context) = (delivery.message.template.as_deref().unwrap_or("default"), context(delivery));
        let render = |file: &str| environment.get_template(file)?.render(Serde(&context));
        let text = match render(&format!("{name}.txt")) {
            Err(error) if error.kind() == ErrorKind::TemplateNotFound => render("default.txt"),
            text => text,
        };
        let both = text.and_then(|text| Ok((text.trim().to_owned() + "\n", render(&format!("{name}.html"))?)));
        both.map_err(|error| Failure::permanent(format!("The mail's template failed: {error}.")))
    }
}

fn context(delivery: &Delivery) -> Value {
    let (message, language) = (&delivery.message, delivery.to.language());
    let greeting = if message.severity == Severity::Error { Phrase::Whoops } else { Phrase::Hello };
    let lines = |lines: &[String]| lines.iter().map(|line| text::cut(line, 100_000)).collect::<Value>();
    json!({
        "title": message.title,
        "greeting": message.greeting.as_deref().unwrap_or(greeting.text(language)),
        "lines": lines(&message.lines),
        "closing_lines": lines(&message.closing_lines),
        "fields": message.fields,
        "buttons": delivery.buttons(),
        "kind": message.severity,
        "colour": message.severity.colour(),
        "data": message.data,
        "name": delivery.to.name,
        "language": language,
        "site": { "name": delivery.site_name, "url": delivery.site_url },
        "words": { "regards": Phrase::Regards.text(language), "button_trouble": Phrase::ButtonTrouble.text(language) },
    })
}

async fn attached(
    Attachment { name, media_type, content }: &Attachment,
    room: &mut u64,
) -> Result<SinglePart, Failure> {
    use tokio::io::AsyncReadExt;

    let refuse = |problem: String| Failure::permanent(format!("The attachment \"{name}\" {problem}."));
    let mut bytes = Vec::new();
    match content {
        Content::Base64(text) => {
            STANDARD.decode_vec(text, &mut bytes).map_err(|error| refuse(format!("is damaged: {error}")))?
        }
        Content::File(path) => {
            let read = async { tokio::fs::File::open(path).await?.take(*room + 1).read_to_end(&mut bytes).await };
            read.await.map(drop).map_err(|error| refuse(format!("cannot be read: {error}")))?;
        }
    }
    *room =
        room.checked_sub(bytes.len() as u64).ok_or_else(|| refuse("takes the mail past its limit of 20 MB".into()))?;
    let media_type =
        media_type.clone().unwrap_or_else(|| mime_guess::from_path(name).first_or_octet_stream().to_string());
    let media_type = ContentType::parse(&media_type).map_err(|_| refuse("has no valid media type".into()))?;
    // As base64, so that a file's line ends arrive as they are.
    let body =
        lettre::message::Body::new_with_encoding(bytes, lettre::message::header::ContentTransferEncoding::Base64);
    let body = body.map_err(|_| refuse("cannot be encoded".into()))?;
    Ok(lettre::message::Attachment::new(text::one_line(name, 200)).body(body, media_type))
}
