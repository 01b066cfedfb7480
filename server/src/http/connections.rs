//! Accepting connections, within limits on their number and on how slow a client may be.

use std::io::{self, IoSlice};
use std::net::SocketAddr;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use axum::Router;
use axum::extract::ConnectInfo;
use bakehouse_core::Serving;
use hyper::server::conn::http1::Builder;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, watch};
use tokio::time::Sleep;
use tower::ServiceExt;

/// For a request's line and headers.
const MAX_HEAD_BYTES: usize = 64 * 1024;
/// Past the limit, this many are told so at a time. Any more are only closed.
const MAX_REFUSALS: usize = 64;
/// Files that are left for the database, uploads, tasks and refusals.
const SPARE_FILES: usize = 200;
const REFUSAL: &[u8] = b"HTTP/1.1 503 Service Unavailable\r\nretry-after: 1\r\nconnection: close\r\n\
    content-type: text/plain\r\ncontent-length: 36\r\n\r\nThe server has too many connections.";

/// Closed once the server stops accepting. A socket that outlives its request finds it among that request's extensions.
#[derive(Clone)]
pub struct Closing(watch::Receiver<()>);

impl Closing {
    pub async fn wait(&mut self) {
        _ = self.0.changed().await;
    }
}

/// Serves until `stop`, and then until each connection has finished the request that it has.
pub async fn serve(listener: TcpListener, router: Router, limits: &Serving, stop: impl Future<Output = ()>) {
    let most = most_connections(limits.max_connections);
    let [places, refusals] = [most, MAX_REFUSALS].map(|count| Arc::new(Semaphore::new(count)));
    let (mut http, mut stop, (open, closing)) = (Builder::new(), pin!(stop), watch::channel(()));
    http.timer(TokioTimer::new()).header_read_timeout(limits.client_timeout).max_buf_size(MAX_HEAD_BYTES);
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            () = &mut stop => break,
        };
        match (accepted, places.clone().try_acquire_owned()) {
            (Ok((stream, peer)), Ok(place)) => {
                _ = stream.set_nodelay(true);
                let stream = Stream { stream, patience: limits.client_timeout, stalled: None, _place: place };
                tokio::spawn(converse(http.clone(), stream, peer, router.clone(), Closing(closing.clone())));
            }
            (Ok((stream, _)), Err(_)) => {
                _ = refusals.clone().try_acquire_owned().map(|turn| tokio::spawn(refuse(stream, turn)));
            }
            (Err(error), _) if error.kind() == io::ErrorKind::ConnectionAborted => {}
            (Err(error), _) => {
                tracing::warn!("a connection cannot be accepted: {error}");
                tokio::time::sleep(Duration::from_millis(500)).await;
            }
        }
    }
    drop((listener, open));
    _ = places.acquire_many(most.try_into().unwrap_or(u32::MAX)).await;
}

/// The usual limit of 1,024 open files is raised as far as the system lets it.
fn most_connections(wanted: usize) -> usize {
    let files =
        rlimit::increase_nofile_limit((wanted + SPARE_FILES) as u64).ok().and_then(|files| files.try_into().ok());
    files.map_or(wanted, |files: usize| wanted.min(files.saturating_sub(SPARE_FILES).max(files / 2)))
}

async fn converse(http: Builder, stream: Stream, peer: SocketAddr, router: Router, mut closing: Closing) {
    let handed_on = closing.clone();
    let service = hyper::service::service_fn(move |mut request: hyper::Request<hyper::body::Incoming>| {
        request.extensions_mut().insert(ConnectInfo(peer));
        if request.headers().contains_key(hyper::header::UPGRADE) {
            request.extensions_mut().insert(handed_on.clone());
        }
        router.clone().oneshot(request)
    });
    let mut connection = pin!(http.serve_connection(TokioIo::new(stream), service).with_upgrades());
    tokio::select! {
        biased;
        _ = connection.as_mut() => return,
        () = closing.wait() => connection.as_mut().graceful_shutdown(),
    }
    _ = connection.await;
}

async fn refuse(mut stream: TcpStream, _turn: OwnedSemaphorePermit) {
    let telling = async {
        stream.write_all(REFUSAL).await?;
        stream.shutdown().await?;
        // Closing with the request unread would reset the connection, and lose the reply.
        tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
    };
    _ = tokio::time::timeout(Duration::from_secs(1), telling).await;
}

/// A connection that fails once its client has taken nothing for too long.
struct Stream {
    stream: TcpStream,
    patience: Duration,
    stalled: Option<Pin<Box<Sleep>>>,
    _place: OwnedSemaphorePermit,
}

impl Stream {
    fn watched(&mut self, context: &mut Context, written: Poll<io::Result<usize>>) -> Poll<io::Result<usize>> {
        if written.is_ready() {
            self.stalled = None;
            return written;
        }
        let stalled = self.stalled.get_or_insert_with(|| Box::pin(tokio::time::sleep(self.patience)));
        stalled.as_mut().poll(context).map(|()| Err(io::ErrorKind::TimedOut.into()))
    }
}

impl AsyncRead for Stream {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Stream {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write(context, bytes);
        self.watched(context, written)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        pieces: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write_vectored(context, pieces);
        self.watched(context, written)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
