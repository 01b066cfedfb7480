//! Messages, and the channels that carry them. All text in a message is plain, and each channel keeps it so.

mod channel;
mod digest;
mod http;
mod mail;
mod message;
mod phrases;
mod recipient;
mod rocket_chat;
mod slack;
mod sms;
mod telegram;
mod text;
mod webhook;

pub use bakehouse_jobs::Failure;
pub use channel::{AnyChannel, Channel, Delivery};
pub use digest::Digest;
pub use http::Endpoint;
pub use mail::{Letter, Mail, Smtp};
pub use message::{Message, MessageAction, Severity};
pub use phrases::{LOCALES, Phrase};
pub use recipient::{Notifiable, Recipient};
pub use rocket_chat::RocketChat;
pub use slack::Slack;
pub use sms::Sms;
pub use telegram::Telegram;
pub use webhook::Webhook;
