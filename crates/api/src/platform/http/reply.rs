//! Successful replies, and the status and envelope of each error.

use axum::{
    http::{
        HeaderValue, StatusCode,
        header::{CONTENT_TYPE, ETAG, RETRY_AFTER},
    },
    response::{IntoResponse, Response},
};
use irdb_core::wire::{Details, ErrorBody};
use serde::Serialize;
use utoipa::ToSchema;

use super::{Doc, Json, Output};
use crate::platform::{
    error::{Error, Result, details},
    records::Record,
};

pub struct Created<T>(pub T);
pub struct Accepted<T>(pub T);
pub struct NoContent;
/// A reply of a route that the OpenAPI document leaves out.
pub struct Unlisted(pub Response);

/// A reply about one record, with the `ETag` that a later change can name in `If-Match`.
pub struct Tagged<T> {
    pub etag: String,
    pub reply: T,
}

impl<R: Record> Tagged<Json<R>> {
    pub fn record(record: R) -> Result<Self> {
        Ok(Self { etag: record.etag()?, reply: Json(record) })
    }
}

impl<R: Record> Tagged<Created<R>> {
    pub fn created(record: R) -> Result<Self> {
        Ok(Self { etag: record.etag()?, reply: Created(record) })
    }
}

impl<T: IntoResponse> IntoResponse for Tagged<T> {
    fn into_response(self) -> Response {
        ([(ETAG, self.etag)], self.reply).into_response()
    }
}

impl<T: Output> Output for Tagged<T> {
    fn describe(doc: &mut Doc) {
        T::describe(doc);
    }
}

/// As `axum::Json`, but into a plain `Vec` with room for most replies.
fn json_reply(status: StatusCode, value: &impl Serialize) -> Response {
    let mut body = Vec::with_capacity(256);
    if let Err(error) = serde_json::to_writer(&mut body, value) {
        return Error::internal(error).into_response();
    }
    let mut response = Response::new(body.into());
    *response.status_mut() = status;
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    response
}

macro_rules! json_replies {
    ($($name:ident: $status:ident, $description:literal;)+) => {
        $(impl<T: Serialize> IntoResponse for $name<T> {
            fn into_response(self) -> Response {
                json_reply(StatusCode::$status, &self.0)
            }
        }

        impl<T: ToSchema> Output for $name<T> {
            fn describe(doc: &mut Doc) {
                doc.json_reply::<T>(StatusCode::$status.as_u16(), $description);
            }
        })+
    };
}

json_replies! {
    Json: OK, "Done.";
    Created: CREATED, "Created.";
    Accepted: ACCEPTED, "Committed.";
}

impl IntoResponse for NoContent {
    fn into_response(self) -> Response {
        StatusCode::NO_CONTENT.into_response()
    }
}

impl Output for NoContent {
    fn describe(doc: &mut Doc) {
        doc.reply(204, "Done.", Vec::new());
    }
}

/// A reply of this status, with no body.
pub struct Empty<const STATUS: u16>;

impl<const STATUS: u16> IntoResponse for Empty<STATUS> {
    fn into_response(self) -> Response {
        StatusCode::from_u16(STATUS).unwrap_or_default().into_response()
    }
}

impl<const STATUS: u16> Output for Empty<STATUS> {
    fn describe(doc: &mut Doc) {
        doc.reply(STATUS, "Done.", Vec::new());
    }
}

impl IntoResponse for Unlisted {
    fn into_response(self) -> Response {
        self.0
    }
}

impl Output for Unlisted {
    fn describe(doc: &mut Doc) {
        doc.hidden = true;
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let (status, code) = match self {
            Self::Invalid(_) => (StatusCode::BAD_REQUEST, "validation_failed"),
            Self::Unauthorized => (StatusCode::UNAUTHORIZED, "unauthorized"),
            Self::Forbidden | Self::NeedsAdmin(_) => (StatusCode::FORBIDDEN, "forbidden"),
            Self::NotFound => (StatusCode::NOT_FOUND, "not_found"),
            Self::MethodNotAllowed => (StatusCode::METHOD_NOT_ALLOWED, "method_not_allowed"),
            Self::SlowBody => (StatusCode::REQUEST_TIMEOUT, "request_timeout"),
            Self::Conflict(_) => (StatusCode::CONFLICT, "conflict"),
            Self::Gone(_) => (StatusCode::GONE, "gone"),
            Self::TooLarge(_) => (StatusCode::PAYLOAD_TOO_LARGE, "payload_too_large"),
            Self::ChangedMeanwhile => (StatusCode::PRECONDITION_FAILED, "precondition_failed"),
            Self::RateLimited { .. } => (StatusCode::TOO_MANY_REQUESTS, "rate_limited"),
            Self::Internal(_) => (StatusCode::INTERNAL_SERVER_ERROR, "internal_error"),
            Self::Unavailable(_) => (StatusCode::SERVICE_UNAVAILABLE, "unavailable"),
        };
        let details = match &self {
            Self::Invalid(details)
            | Self::NeedsAdmin(details)
            | Self::Conflict(details)
            | Self::Gone(details)
            | Self::TooLarge(details) => details.clone(),
            Self::ChangedMeanwhile => details("If-Match", "is not the record's ETag; it has changed since it was read"),
            _ => Details::new(),
        };
        let mut response = (status, axum::Json(ErrorBody { error: code.to_owned(), details })).into_response();
        match self {
            Self::RateLimited { retry_after } => response.headers_mut().insert(RETRY_AFTER, retry_after.into()),
            Self::Unavailable(_) => response.headers_mut().insert(RETRY_AFTER, 1.into()),
            _ => None,
        };
        // For the request log, which alone shows a failure's cause.
        response.extensions_mut().insert(self);
        response
    }
}
