//! The WebSocket. It sends JSON text frames, and takes only what the page wants to watch.

use std::time::{Duration, Instant};

use axum::extract::ws::{CloseFrame, Message, WebSocket, WebSocketUpgrade, close_code};
use axum::extract::{FromRequestParts, Request, State};
use axum::response::Response;
use bakehouse_app::host::Site;
use bakehouse_core::{Error, Listener, Result};
use futures_util::future::OptionFuture;
use serde_json::Value;

use super::connections::Closing;
use super::{api, request};

pub const ROUTE: &str = "/-/live";
const SIGNED_OUT: u16 = 4401;
const MAX_MESSAGE_BYTES: usize = 8 * 1024;
const MAX_MESSAGES_A_SECOND: u32 = 30;
const CHECK_EVERY: Duration = Duration::from_secs(1);
/// Pings also keep a proxy from closing a quiet socket.
const PING_EVERY: Duration = Duration::from_secs(20);
/// A client whose buffers stay full for this long is dropped. It catches up when it connects again.
const SEND_TIME: Duration = Duration::from_secs(3);

pub async fn serve(State(site): State<Site>, request: Request) -> Response {
    upgrade(site, request).await.unwrap_or_else(|error| api::problem(&error))
}

async fn upgrade(site: Site, request: Request) -> Result<Response> {
    let mut parts = request.into_parts().0;
    let actor =
        request::actor(site.office(), &parts).await?.ok_or_else(|| Error::Unauthenticated("Sign in first.".into()))?;
    request::check_socket_origin(site.office(), &parts)?;
    let upgrade = WebSocketUpgrade::from_request_parts(&mut parts, &()).await;
    let upgrade = upgrade.map_err(|_| Error::BadRequest("This route takes only a WebSocket.".into()))?;
    let (listener, mut closing) = (actor.listen().await?, parts.extensions.remove::<Closing>());
    let upgrade = upgrade.max_message_size(MAX_MESSAGE_BYTES).max_frame_size(MAX_MESSAGE_BYTES).read_buffer_size(1024);
    Ok(upgrade.on_upgrade(async move |mut socket| {
        let end = tokio::select! {
            end = converse(&mut socket, listener) => end,
            Some(()) = OptionFuture::from(closing.as_mut().map(Closing::wait)) => End::Stopping,
        };
        let (code, reason) = match end {
            End::Stopping => (close_code::RESTART, "the server is stopping"),
            End::Gone => return,
            End::SignedOut => (SIGNED_OUT, "signed out"),
            End::Refused(reason) => (close_code::POLICY, reason),
            End::Failed => (close_code::AGAIN, "try again"),
        };
        _ = send(&mut socket, Message::Close(Some(CloseFrame { code, reason: reason.into() }))).await;
    }))
}

enum End {
    Gone,
    Stopping,
    SignedOut,
    Refused(&'static str),
    Failed,
}

impl From<Error> for End {
    fn from(_: Error) -> Self {
        Self::Failed
    }
}

async fn send(socket: &mut WebSocket, message: Message) -> Result<(), End> {
    tokio::time::timeout(SEND_TIME, socket.send(message)).await.ok().and_then(Result::ok).ok_or(End::Gone)
}

async fn converse(socket: &mut WebSocket, mut listener: Listener) -> End {
    let Err(end) = exchange(socket, &mut listener).await;
    end
}

async fn exchange(socket: &mut WebSocket, listener: &mut Listener) -> Result<std::convert::Infallible, End> {
    let (mut checks, mut received) = (tokio::time::interval(CHECK_EVERY), 0);
    checks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
    let (mut pinged, mut is_answered) = (Instant::now(), true);
    let mut frame: Option<Value> = Some(listener.greeting().await?);
    loop {
        if let Some(frame) = frame.take() {
            send(socket, Message::text(frame.to_string())).await?;
        }
        let heard = tokio::select! {
            heard = listener.hear() => Some(heard),
            _ = checks.tick() => {
                received = 0;
                if pinged.elapsed() > PING_EVERY {
                    if !std::mem::take(&mut is_answered) {
                        return Err(End::Gone);
                    }
                    pinged = Instant::now();
                    send(socket, Message::Ping(Default::default())).await?;
                }
                None
            }
            message = socket.recv() => {
                (received, is_answered) = (received + 1, true);
                match message.and_then(Result::ok).ok_or(End::Gone)? {
                    _ if received > MAX_MESSAGES_A_SECOND => return Err(End::Refused("too many messages")),
                    Message::Text(text) => {
                        let watch = serde_json::from_str(&text).map_err(|_| End::Refused("send {entity, key} as JSON"))?;
                        frame = Some(listener.watch(watch).await);
                    }
                    Message::Binary(_) => return Err(End::Refused("send text")),
                    _ => {}
                }
                continue;
            }
        };
        // What is sent goes by the user as they are now. A quiet socket shares one check with all the others.
        let is_signed_in = match heard {
            Some(_) => listener.is_signed_in().await?,
            None => listener.was_just_signed_in().await?,
        };
        if !is_signed_in {
            return Err(End::SignedOut);
        }
        if let Some(heard) = heard {
            frame = listener.frame(heard).await?;
        }
    }
}
