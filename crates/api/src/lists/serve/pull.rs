//! The reply to a pull: its headers, its 304 and its encoding.

use std::time::Duration;

use axum::{
    body::Body,
    extract::State,
    http::{HeaderMap, HeaderName, StatusCode, header, response::Builder},
    response::{IntoResponse, Response},
};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use utoipa::{PartialSchema, openapi::ArrayBuilder};

use super::{
    Followers, Variants,
    body::Text,
    dates::LastModified,
    formats::{BlocklistEntry, EntryWriter, Outline},
    options::{Format, Options},
    policy_gone,
};
use crate::{
    access::{Caller, Pull},
    lists::Lists,
    platform::{
        error::{Error, Result},
        http::{Doc, Output, Query},
    },
};

pub const CURSOR_HEADER: &str = "x-blocklist-cursor";
/// After this the list is sent with a cursor that may not last.
pub const PULL_PATIENCE: Duration = Duration::from_secs(2);

/// In a policy's name, beside all that is not ASCII.
const ENCODED: &AsciiSet = &CONTROLS.add(b'%');

pub struct Pulled(Response);

impl IntoResponse for Pulled {
    fn into_response(self) -> Response {
        self.0
    }
}

impl Output for Pulled {
    fn describe(doc: &mut Doc) {
        let entries = ArrayBuilder::new().items(doc.schema::<BlocklistEntry>()).into();
        let description = "The whole list, with `ETag`, `Last-Modified`, `X-Blocklist-Cursor`, \
            `X-Blocklist-Generated-At`, `X-Blocklist-Entries`, `X-Blocklist-Policy` and, under a `limit`, \
            `X-Blocklist-Truncated`.";
        doc.reply(200, description, vec![("text/plain", String::schema()), ("application/json", entries)]);
        doc.reply(304, "The list is the one that the caller has.", Vec::new());
        doc.header_parameter("If-None-Match", "The `ETag` of the list that the caller has.");
        doc.header_parameter("If-Modified-Since", "Its `Last-Modified`. It counts only without `If-None-Match`.");
    }
}

pub async fn pull(
    State(lists): State<Lists>,
    State(variants): State<Variants>,
    State(followers): State<Followers>,
    caller: Caller,
    request: HeaderMap,
    Query(options): Query<Options>,
) -> Result<Pulled> {
    let options = options.checked()?;
    let version = lists.current(caller.policy_id()?, PULL_PATIENCE).await.map_err(policy_gone)?;
    let turn =
        if options.aggregate || options.depends_on_scores() { Some(caller.turn_to_derive().await) } else { None };
    let variant = variants.of(&version, &options).await?;
    drop(turn);
    let cursor = followers.note_sent(&caller, &version, Pull::Once)?;

    let (is_json, gzip) = (options.format == Format::Json, accepts_gzip(&request));
    // JSON's scores move with decay while its ETag stays, so that one is weak, and good for either encoding.
    let etag = match (is_json, gzip) {
        (true, _) => format!("W/\"{}\"", variant.hash),
        (false, true) => format!("\"{}-gzip\"", variant.hash),
        (false, false) => format!("\"{}\"", variant.hash),
    };
    let last_modified = LastModified::of(&version, &options, &variant, caller.policy_set_at());
    let mut reply = Response::builder()
        .header(header::ETAG, &etag)
        .header(header::LAST_MODIFIED, last_modified.header())
        .header(header::CACHE_CONTROL, "private, no-cache")
        .header(header::VARY, "accept-encoding")
        .header(CURSOR_HEADER, cursor.to_string())
        .header("x-blocklist-generated-at", version.listing.now.to_string())
        .header("x-blocklist-entries", variant.count)
        .header("x-blocklist-policy", utf8_percent_encode(&version.listing.rules.name, ENCODED).to_string());
    if options.limit.is_some() {
        reply = reply.header("x-blocklist-truncated", variant.truncated);
    }
    if has_it_already(&request, &etag, &last_modified) {
        return reply.status(StatusCode::NOT_MODIFIED).body(Body::empty()).map(Pulled).map_err(Error::internal);
    }

    let outline = Outline::of(variant.selected.as_ref().unwrap_or(&version.entries), &options);
    let text = Text::new(EntryWriter::of(&options, &version.listing), outline.0, gzip);
    let media_type = if is_json { "application/json" } else { "text/plain; charset=utf-8" };
    with_body(reply.header(header::CONTENT_TYPE, media_type), text, gzip).await.map(Pulled)
}

fn has_it_already(request: &HeaderMap, etag: &str, last_modified: &LastModified) -> bool {
    if request.contains_key(header::IF_NONE_MATCH) {
        let is_same = |offered: &str| offered.trim_start_matches("W/") == etag.trim_start_matches("W/");
        return items(request, header::IF_NONE_MATCH).any(|offered| offered == "*" || is_same(offered));
    }
    let since = request.get(header::IF_MODIFIED_SINCE).and_then(|since| since.to_str().ok());
    since.is_some_and(|since| last_modified.is_unmodified_since(since))
}

pub async fn with_body(mut reply: Builder, text: Text, gzip: bool) -> Result<Response> {
    let (body, length) = text.into_body().await?;
    if gzip {
        reply = reply.header(header::CONTENT_ENCODING, "gzip");
    }
    if let Some(length) = length {
        reply = reply.header(header::CONTENT_LENGTH, length);
    }
    reply.body(body).map_err(Error::internal)
}

pub fn accepts_gzip(request: &HeaderMap) -> bool {
    items(request, header::ACCEPT_ENCODING).any(is_gzip)
}

fn items(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &str> {
    headers
        .get_all(name)
        .into_iter()
        .filter_map(|line| line.to_str().ok())
        .flat_map(|line| line.split(','))
        .map(str::trim)
}

fn is_gzip(coding: &str) -> bool {
    let (name, weight) = coding.split_once(';').unwrap_or((coding, ""));
    let refused = weight.split_once('=').is_some_and(|(_, weight)| weight.trim().parse() == Ok(0.0));
    name.trim().eq_ignore_ascii_case("gzip") && !refused
}
