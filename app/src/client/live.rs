//! The socket, which says when the inbox or the page's data has changed. It carries no data that a page shows.

use std::time::Duration;

use futures_channel::mpsc::{UnboundedSender, unbounded};
use futures_util::{SinkExt, StreamExt};
use gloo_net::websocket::futures::WebSocket;
use gloo_net::websocket::{Message, WebSocketError};
use leptos::prelude::*;
use leptos::task::spawn_local;
use serde::Deserialize;

use super::{Navigator, fetch_json};
use crate::page::Watch;

const FIRST_WAIT: Duration = Duration::from_millis(500);
const LONGEST_WAIT: Duration = Duration::from_secs(15);
/// The server closes with this when the sign-in has ended.
const SIGNED_OUT: u16 = 4401;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Frame {
    #[serde(rename = "type")]
    kind: String,
    unread: Option<u64>,
    action: String,
    notification: Said,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Said {
    title: String,
    kind: String,
}

#[derive(Clone, Copy)]
pub(crate) struct Live {
    pub unread: RwSignal<u64>,
    /// Fires when the inbox may have changed.
    pub inbox: Trigger,
    /// What someone else did to what the page watches.
    pub changed: RwSignal<Option<String>>,
    navigator: Navigator,
    /// Set while the socket is open.
    outgoing: StoredValue<Option<UnboundedSender<String>>>,
}

impl Live {
    /// Also provides itself as context.
    pub fn start(navigator: Navigator) -> Self {
        let bell = untrack(|| navigator.screen().bell.clone());
        let unread = RwSignal::new(bell.as_ref().map_or(0, |bell| bell.unread));
        let live = Self {
            unread,
            inbox: Trigger::new(),
            changed: RwSignal::new(None),
            navigator,
            outgoing: StoredValue::new(None),
        };
        provide_context(live);
        Effect::new(move || {
            let Some(bell) = &bell else { return };
            if bell.has_socket {
                spawn_local(live.connect(FIRST_WAIT));
            }
            if bell.poll > 0 {
                set_interval(move || spawn_local(live.poll()), Duration::from_millis(bell.poll));
            }
        });
        Effect::new(move || {
            // The socket's count is never older than a page's.
            if let Some(bell) = navigator.screen().bell.as_ref().filter(|_| !live.is_open()) {
                live.unread.set(bell.unread);
            }
            live.watch();
        });
        live
    }

    pub fn is_open(self) -> bool {
        self.outgoing.read_value().is_some()
    }

    /// Asks to be told of the next change to what the page shows.
    pub fn watch(self) {
        self.changed.set(None);
        let watch: Watch = untrack(|| self.navigator.screen().heading.watch.clone());
        if let Some((outgoing, json)) = self.outgoing.get_value().zip(serde_json::to_string(&watch).ok()) {
            _ = outgoing.unbounded_send(json);
        }
    }

    async fn poll(self) {
        if !self.is_open()
            && let Some(frame) = fetch_json::<Frame>(&crate::pages::inbox::data_url(1)).await
        {
            self.receive(frame);
        }
    }

    /// Listens until the socket ends, and then plans the next try. `wait` is for when this one never opens.
    async fn connect(self, mut wait: Duration) {
        let origin = window().location().origin().unwrap_or_default();
        if let Ok(socket) = WebSocket::open(&format!("{}/-/live", origin.replacen("http", "ws", 1))) {
            let ((mut sink, mut stream), (sender, mut receiver)) = (socket.split(), unbounded());
            spawn_local(async move {
                while let Some(text) = receiver.next().await {
                    _ = sink.send(Message::Text(text)).await;
                }
            });
            while let Some(message) = stream.next().await {
                match message {
                    Ok(Message::Text(text)) => {
                        if self
                            .outgoing
                            .try_update_value(|outgoing| outgoing.replace(sender.clone()))
                            .flatten()
                            .is_none()
                        {
                            wait = FIRST_WAIT;
                            self.resume();
                        }
                        self.receive(serde_json::from_str(&text).unwrap_or_default());
                    }
                    Err(WebSocketError::ConnectionClose(close)) if close.code == SIGNED_OUT => wait = LONGEST_WAIT * 4,
                    _ => {}
                }
            }
        }
        self.outgoing.set_value(None);
        mark("data-live", false);
        // Spread out, so that a restarted server is not met by every tab at once.
        let pause = wait.mul_f64(0.75 + js_sys::Math::random() / 2.0);
        set_timeout(move || spawn_local(self.connect((wait * 2).min(LONGEST_WAIT))), pause);
    }

    fn resume(self) {
        if self.changed.get_untracked().is_none() {
            self.watch();
        }
    }

    fn receive(self, Frame { kind, unread, action, notification }: Frame) {
        if let Some(unread) = unread {
            self.unread.set(unread);
            self.inbox.notify();
        }
        match kind.as_str() {
            "watching" => mark("data-live", true),
            "changed" => self.changed.set(Some(action)),
            "broadcast" => self.navigator.say(Some(notification.title), notification.kind == "error"),
            _ => {}
        }
    }
}

fn mark(name: &str, is_set: bool) {
    _ = document().document_element().map(|root| root.toggle_attribute_with_force(name, is_set));
}
