//! What both protocols need to answer in their own shapes.

use std::{io, marker::PhantomData};

use axum::{
    body::{Body, Bytes},
    http::header::{CONTENT_LENGTH, WWW_AUTHENTICATE},
    response::{IntoResponse, Response},
};
use futures_util::stream;
use serde::Serialize;
use utoipa::ToSchema;

use crate::platform::{
    http::{Doc, Output},
    workers::Workers,
};

const CHUNK_BYTES: usize = 256 * 1024;

/// A 200 that is written by hand, and has the shape of `T`.
pub struct Shaped<T>(Response, PhantomData<fn() -> T>);

impl<T> Shaped<T> {
    pub fn new(response: impl IntoResponse) -> Self {
        Self(response.into_response(), PhantomData)
    }
}

impl<T> IntoResponse for Shaped<T> {
    fn into_response(self) -> Response {
        self.0
    }
}

impl<T: ToSchema> Output for Shaped<T> {
    fn describe(doc: &mut Doc) {
        doc.json_reply::<T>(200, "Done.");
    }
}

/// Gives a refusal another body. Its headers and its cause, which the log shows, stay.
pub fn reword(response: &mut Response, body: &impl Serialize) {
    *response.body_mut() = serde_json::to_vec(body).unwrap_or_default().into();
    response.headers_mut().remove(CONTENT_LENGTH);
    response.headers_mut().remove(WWW_AUTHENTICATE);
}

/// Takes IRDB's own refusals out of an operation's description, and puts the protocol's in.
pub fn describe_refusals<T: ToSchema>(doc: &mut Doc) {
    doc.operation.responses.responses.retain(|status, _| status.starts_with('2'));
    doc.json_reply::<T>("default", "A refusal or a failure. A 429 or a 503 is worth trying again after `Retry-After`.");
}

/// A body of any length, as a run of small pieces.
pub trait Pieces: Send + 'static {
    /// Appends the next piece. False if there is none.
    fn write_next(&mut self, out: &mut Vec<u8>) -> bool;
}

impl<F: FnMut(&mut Vec<u8>) -> bool + Send + 'static> Pieces for F {
    fn write_next(&mut self, out: &mut Vec<u8>) -> bool {
        self(out)
    }
}

/// Writes `items` with `separator` between them, and the two texts around them.
pub fn joined<T>(
    [start, separator, end]: [String; 3],
    items: impl Iterator<Item = T> + Send + 'static,
    mut write: impl FnMut(T, &mut Vec<u8>) + Send + 'static,
) -> impl Pieces {
    let (mut start, mut end, mut items, mut is_first) = (Some(start), Some(end), items.fuse(), true);
    move |out: &mut Vec<u8>| {
        out.extend_from_slice(start.take().unwrap_or_default().as_bytes());
        let Some(item) = items.next() else { return end.take().map(|end| out.extend(end.bytes())).is_some() };
        if !std::mem::take(&mut is_first) {
            out.extend_from_slice(separator.as_bytes());
        }
        write(item, out);
        true
    }
}

/// It is written by `workers` while the client reads. `at_end` runs after the last byte.
pub fn streamed<P: Pieces, F: FnOnce() + Send + 'static>(pieces: P, workers: &'static Workers, at_end: F) -> Body {
    let next = move |(pieces, at_end): (Option<P>, F)| async move {
        let Some(pieces) = pieces else {
            at_end();
            return Ok::<_, io::Error>(None);
        };
        let (chunk, rest) = workers.run(move || next_chunk(pieces)).await.map_err(io::Error::other)?;
        Ok(Some((chunk, (rest, at_end))))
    };
    Body::from_stream(stream::try_unfold((Some(pieces), at_end), next))
}

/// For a body that is known to be short.
pub fn whole(mut pieces: impl Pieces) -> Body {
    let mut bytes = Vec::new();
    while pieces.write_next(&mut bytes) {}
    bytes.into()
}

fn next_chunk<P: Pieces>(mut pieces: P) -> (Bytes, Option<P>) {
    let mut chunk = Vec::new();
    while pieces.write_next(&mut chunk) {
        if chunk.len() >= CHUNK_BYTES {
            return (chunk.into(), Some(pieces));
        }
    }
    (chunk.into(), None)
}

pub fn write_json<T: Serialize>(value: T, out: &mut Vec<u8>) {
    serde_json::to_writer(out, &value).expect("memory takes any text");
}
