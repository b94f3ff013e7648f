//! Streams long sequences as files: CSV that a spreadsheet will not run, or JSON.

use std::sync::Arc;

use axum::{
    body::Body,
    http::header::{CONTENT_DISPOSITION, CONTENT_TYPE},
    response::{IntoResponse, Response},
};
use futures_util::{
    Stream, StreamExt, TryStreamExt,
    stream::{self, BoxStream},
};
use irdb_core::spreadsheet;
use serde::Serialize;
use utoipa::PartialSchema;

use super::{Doc, JSON, Output};
use crate::platform::{
    db::{Db, Sequence},
    error::{Error, Result},
};

const ROWS_PER_CHUNK: u64 = 2000;

/// A whole sequence. No connection is held between chunks, so a slow reader ties up nothing.
pub fn chunks<S: Sequence + 'static>(db: Db, sequence: S) -> impl Stream<Item = Result<Vec<S::Item>>> + Send {
    let sequence = Arc::new(sequence);
    let chunk = move |place: Option<S::Place>| {
        let (db, sequence) = (db.clone(), sequence.clone());
        async move {
            let rows = sequence.after(&mut db.read().await?, place, ROWS_PER_CHUNK).await?;
            let Some(last) = rows.last().map(|(place, _)| *place) else { return Ok(None) };
            Ok::<_, Error>(Some((rows.into_iter().map(|(_, item)| item).collect(), Some(last))))
        }
    };
    stream::try_unfold(None, chunk).fuse()
}

/// A failure on the way breaks the connection off, which a client can tell from an end.
fn download(media_type: &str, name: &str, body: impl Stream<Item = Result<Vec<u8>>> + Send + 'static) -> Response {
    let headers =
        [(CONTENT_TYPE, media_type.to_owned()), (CONTENT_DISPOSITION, format!("attachment; filename=\"{name}\""))];
    let body = body.inspect_err(|error| tracing::error!(%error, "an export broke off"));
    (headers, Body::from_stream(body)).into_response()
}

pub struct Csv(Response);

impl Csv {
    pub async fn stream<S: Sequence + 'static, const WIDTH: usize>(
        db: Db,
        name: &str,
        sequence: S,
        header: [&str; WIDTH],
        cells: fn(S::Item) -> [String; WIDTH],
    ) -> Result<Self> {
        let mut rows = chunks(db, sequence).map_ok(move |items| lines(items.into_iter().map(cells))).boxed();
        // The first chunk is read before the reply begins, so that a failure there still has its own status.
        let start = [lines([header.map(str::to_owned)].into_iter()), rows.try_next().await?.unwrap_or_default()];
        let body = stream::iter(start.map(Ok)).chain(rows);
        Ok(Self(download("text/csv; charset=utf-8", &format!("{name}.csv"), body)))
    }

    pub fn cell(value: Option<impl ToString>) -> String {
        value.map(|value| value.to_string()).unwrap_or_default()
    }
}

fn lines<const WIDTH: usize>(rows: impl Iterator<Item = [String; WIDTH]>) -> Vec<u8> {
    let mut lines = Vec::new();
    for row in rows {
        for (index, cell) in row.iter().enumerate() {
            let cell = spreadsheet::escape(cell);
            // Semicolons and tabs too, because a spreadsheet that splits on them would start a formula there.
            if cell.contains([',', ';', '\t', '"', '\r', '\n']) {
                lines.extend(format!("\"{}\"", cell.replace('"', "\"\"")).bytes());
            } else {
                lines.extend(cell.bytes());
            }
            lines.extend(if index + 1 < WIDTH { &b","[..] } else { b"\r\n" });
        }
    }
    lines
}

impl IntoResponse for Csv {
    fn into_response(self) -> Response {
        self.0
    }
}

impl Output for Csv {
    fn describe(doc: &mut Doc) {
        doc.reply(200, "CSV in UTF-8, with a header line.", vec![("text/csv", String::schema())]);
    }
}

/// A JSON object as a file, with arrays of any length in it.
pub struct JsonFile(Vec<BoxStream<'static, Result<Vec<u8>>>>);

impl JsonFile {
    /// Begins with the fields of `start`, which has at least one.
    pub fn new(start: &impl Serialize) -> Result<Self> {
        let mut text = serde_json::to_vec(start)?;
        text.pop();
        Ok(Self(vec![stream::iter([Ok(text)]).boxed()]))
    }

    pub fn add_array<T: Serialize>(&mut self, name: &str, chunks: impl Stream<Item = Result<Vec<T>>> + Send + 'static) {
        let mut separator = "\n";
        let items = chunks.map(move |chunk| {
            let mut text = Vec::new();
            for item in chunk? {
                text.extend(std::mem::replace(&mut separator, ",\n").bytes());
                serde_json::to_writer(&mut text, &item)?;
            }
            Ok(text)
        });
        let [open, close] = [format!(",\n\"{name}\":["), "]".to_owned()].map(|text| stream::iter([Ok(text.into())]));
        self.0.push(open.chain(items).chain(close).boxed());
    }

    pub fn into_download(self, name: &str) -> Response {
        download(JSON, name, stream::iter(self.0).flatten().chain(stream::iter([Ok("}\n".into())])))
    }
}
