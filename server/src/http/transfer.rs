//! Files, in and out. Neither is held in memory on the way.

use std::io::{Seek, Write};
use std::time::Duration;

use axum::body::Body;
use axum::http::header;
use axum::response::Response;
use bakehouse_app::host::{Call, Download, DownloadContent, UploadedFile};
use bakehouse_core::Error;
use bakehouse_entity::url::encode_segment;
use futures_util::{StreamExt, stream};
use tokio::io::AsyncReadExt;

use super::request::{MAX_DISCARDED_BYTES, Refusal};
use super::set_header;

const UPLOAD_TIME: Duration = Duration::from_secs(600);
const MAX_FIELDS: usize = 20;
const MAX_FIELD_BYTES: usize = 4096;

fn no_room(error: std::io::Error) -> Refusal {
    Error::Internal(format!("an upload cannot be kept: {error}")).into()
}

/// Reads a form that has one file.
pub async fn receive(content_type: &str, body: Body, limit: u64, call: &mut Call) -> Result<(), Refusal> {
    let too_large = || Refusal::new(413, format!("The file is larger than the limit of {} MB.", limit >> 20));
    let unreadable = |error: multer::Error| match error {
        multer::Error::StreamSizeExceeded { .. } => too_large(),
        error => Refusal::new(400, format!("The upload cannot be read: {error}.")),
    };
    let most = multer::SizeLimit::new().whole_stream(limit + MAX_DISCARDED_BYTES as u64);
    let (boundary, constraints) =
        (multer::parse_boundary(content_type).map_err(unreadable)?, multer::Constraints::new().size_limit(most));
    // The parser takes all that is ready before it gives any back, so it is made to wait after each piece.
    let pieces = stream::unfold((body.into_data_stream(), false), async |(mut pieces, has_given)| {
        if has_given {
            tokio::task::yield_now().await;
        }
        Some((pieces.next().await?, (pieces, true)))
    });
    let mut parts = multer::Multipart::with_constraints(pieces, boundary, constraints);
    let read = async {
        let mut size = 0;
        while let Some(mut part) = parts.next_field().await.map_err(unreadable)? {
            let (name, file_name) = (part.name().unwrap_or_default().to_owned(), part.file_name().map(str::to_owned));
            let (mut file, mut text) =
                (file_name.as_ref().map(|_| tempfile::NamedTempFile::new()).transpose().map_err(no_room)?, Vec::new());
            while let Some(piece) = part.chunk().await.map_err(unreadable)? {
                match &mut file {
                    Some(file) => {
                        size += piece.len() as u64;
                        if size <= limit {
                            file.write_all(&piece).map_err(no_room)?;
                        }
                    }
                    None if text.len() <= MAX_FIELD_BYTES => text.extend_from_slice(&piece),
                    None => {}
                }
            }
            match file_name.zip(file) {
                _ if text.len() > MAX_FIELD_BYTES || call.form.len() == MAX_FIELDS => {
                    return Err(Refusal::new(413, "The form beside the file is too large."));
                }
                // A browser sends a part with no name when no file is chosen.
                Some((name, file)) => {
                    call.upload = (!name.is_empty()).then(|| UploadedFile { name, file: Box::new(file) })
                }
                None => call.form.push((name, String::from_utf8_lossy(&text).into_owned())),
            }
        }
        if size > limit { Err(too_large()) } else { Ok(()) }
    };
    tokio::time::timeout(UPLOAD_TIME, read)
        .await
        .unwrap_or_else(|_| Err(Refusal::new(408, "The file did not arrive in time.")))
}

/// It keeps the policy that forbids everything, so that even a browser that opened it would run nothing.
pub fn send(Download { name, media_type, is_inline, content }: Download) -> Result<Response, Error> {
    let (length, body) = match content {
        DownloadContent::Bytes(bytes) => (bytes.len() as u64, Body::from(bytes)),
        DownloadContent::File(mut file) => {
            let length =
                file.rewind().and_then(|()| file.metadata()).map_err(|error| Error::Internal(error.to_string()))?.len();
            let pieces = stream::try_unfold(tokio::fs::File::from_std(file), async |mut file| {
                let mut piece = Vec::with_capacity(64 * 1024);
                Ok::<_, std::io::Error>((file.read_buf(&mut piece).await? > 0).then_some((piece, file)))
            });
            (length, Body::from_stream(pieces))
        }
    };
    let plain = name.replace(|letter: char| !letter.is_ascii_alphanumeric() && !".-".contains(letter), "_");
    let manner = if is_inline { "inline" } else { "attachment" };
    let mut response = Response::new(body);
    set_header(&mut response, header::CONTENT_TYPE, media_type);
    set_header(&mut response, header::CONTENT_LENGTH, &length.to_string());
    set_header(
        &mut response,
        header::CONTENT_DISPOSITION,
        &format!("{manner}; filename=\"{plain}\"; filename*=UTF-8''{}", encode_segment(&name)),
    );
    Ok(response)
}
