use std::fmt::Write;

use bakehouse_core::Serving;
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::field::MakeExt;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::fmt::format::{Writer, debug_fn};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::util::SubscriberInitExt;

/// A `tracing` layer that takes errors to the channel that `[log]` names.
///
/// [`crate::Bakehouse::run`] installs it. An application that mounts the router adds it to its own subscriber.
#[derive(Default)]
#[non_exhaustive]
pub struct ErrorsToChat;

impl<S: Subscriber> Layer<S> for ErrorsToChat {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        if *event.metadata().level() != Level::ERROR {
            return;
        }
        let mut line = String::new();
        event.record(&mut |field: &Field, value: &dyn std::fmt::Debug| {
            _ = if field.name() == "message" { write!(line, "{value:?} ") } else { write!(line, "{field}={value:?} ") };
        });
        bakehouse_core::note_error(&line);
    }
}

/// Only the first call counts. The drivers' own lines are left out, since they can quote SQL.
pub(crate) fn start(settings: &Serving) {
    let own = if settings.logs_requests { LevelFilter::INFO } else { LevelFilter::WARN };
    let wanted =
        Targets::new().with_default(Level::WARN).with_target("bakehouse", own).with_target("sqlx", LevelFilter::OFF);
    let lines = || tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false);
    let lines = match settings.logs_json {
        true => lines().json().flatten_event(true).with_span_list(false).boxed(),
        false => lines().fmt_fields(debug_fn(on_one_line).delimited(" ")).boxed(),
    };
    _ = tracing_subscriber::registry().with(lines).with(wanted).with(ErrorsToChat).try_init();
}

/// A message may quote a user's text, which must not pass for a line of the log.
fn on_one_line(writer: &mut Writer, field: &Field, value: &dyn std::fmt::Debug) -> std::fmt::Result {
    let text = format!("{value:?}").replace(char::is_control, " ");
    if field.name() == "message" { writer.write_str(&text) } else { write!(writer, "{field}={text}") }
}
