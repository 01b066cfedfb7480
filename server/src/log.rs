use std::fmt::Write;

use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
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

pub(crate) fn start() {
    let printed = tracing_subscriber::fmt().with_writer(std::io::stderr).with_target(false).with_max_level(Level::WARN);
    _ = printed.finish().with(ErrorsToChat).try_init();
}
