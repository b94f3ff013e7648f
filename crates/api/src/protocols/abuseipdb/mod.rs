//! Version 2 of AbuseIPDB's API.

mod blacklist;
mod bulk;
mod check;
mod confidence;
mod parameters;
mod report;
mod time;

use axum::{
    http::{HeaderMap, StatusCode, request},
    response::{IntoResponse, Response},
};
use irdb_core::{Timestamp, wire::TokenKind};
use irdb_service::secret::Secret;
use serde::Serialize;
use utoipa::{ToSchema, openapi::ObjectBuilder};

use super::{Parts, wire};
use crate::{
    access::{Access, Allowance, ForeignAuth, Offered, Routes, TokenHash},
    platform::{
        error::Error,
        http::{Doc, JSON, Output},
    },
};

const REPORTER: ForeignAuth = ForeignAuth {
    prefix: "/api/v2",
    kinds: &[TokenKind::Reporter],
    is_check: false,
    find_token: key,
    translate,
    describe: wire::describe_refusals::<AbuseipdbRefusal>,
    tag: "abuseipdb",
    schemes: &["abuseipdbKey"],
};
const LOOKUP: ForeignAuth = ForeignAuth { kinds: &[TokenKind::Consumer, TokenKind::Reporter], ..REPORTER };
const CHECK: ForeignAuth = ForeignAuth { is_check: true, ..LOOKUP };

pub fn routes(routes: &mut Routes<Parts>) {
    let [reporter, lookup, checker] = [&REPORTER, &LOOKUP, &CHECK].map(Access::Foreign);
    routes.post("/report", reporter, "Report an address", report::report);
    routes.post("/bulk-report", reporter, "Report the rows of a CSV file", bulk::report);
    routes.delete("/clear-address", reporter, "Retract the caller's own reports of an address", report::clear);
    routes.get("/check", checker, "An address's confidence, by the caller's policy", check::address);
    routes.get("/check-block", lookup, "The reported addresses of a subnet", check::block);
    routes.get("/reports", lookup, "An address's reports, newest first", check::reports);
    routes.get("/blacklist", lookup, "The list of the caller's policy", blacklist::blacklist);
}

fn key(parts: &request::Parts, _: &Secret, _: Timestamp) -> Option<Offered> {
    if let Some(key) = parts.headers.get("key") {
        return Some(Offered { hash: TokenHash::of(key.as_bytes().trim_ascii()), in_url: false });
    }
    let (_, key) = url::form_urlencoded::parse(parts.uri.query()?.as_bytes()).find(|(name, _)| name == "key")?;
    Some(Offered { hash: TokenHash::of(key.trim()), in_url: true })
}

/// A 200, in the envelope that all but the blacklist have.
#[derive(Serialize)]
struct Data<T> {
    data: T,
}

impl<T: Serialize> IntoResponse for Data<T> {
    fn into_response(self) -> Response {
        axum::Json(self).into_response()
    }
}

impl<T: ToSchema> Output for Data<T> {
    fn describe(doc: &mut Doc) {
        let envelope = ObjectBuilder::new().property("data", doc.schema::<T>()).required("data");
        doc.reply(200, "Done.", vec![(JSON, envelope.into())]);
    }
}

#[derive(Serialize, ToSchema)]
struct AbuseipdbRefusal {
    errors: Vec<AbuseipdbError>,
}

#[derive(Serialize, ToSchema)]
struct AbuseipdbError {
    detail: String,
    status: u16,
    #[serde(skip_serializing_if = "Option::is_none")]
    source: Option<ErrorSource>,
}

#[derive(Serialize, ToSchema)]
struct ErrorSource {
    parameter: String,
}

const BAD_KEY: &str = "Authentication failed. The key is missing, unknown, expired or of the wrong kind. Reports need a \
    reporter token, and a consumer token works in a URL only if its consumer has allow_url_token.";
const BARRED: &str = "The key is revoked, its owner is inactive, or it is a reporter's that has no lookup_policy_id.";

fn translate(response: &mut Response) {
    let error = response.extensions().get::<Error>().cloned();
    let allowance = response.extensions().get::<Allowance>().copied().unwrap_or_default();
    add_limits(response.headers_mut(), allowance, error.as_ref());

    let Some(error) = error else { return };
    if matches!(error, Error::Invalid(_) | Error::TooLarge(_)) {
        *response.status_mut() = StatusCode::UNPROCESSABLE_ENTITY;
    }
    let status = response.status().as_u16();
    let whole = |detail: &str| vec![AbuseipdbError { detail: detail.to_owned(), status, source: None }];
    let of_parameter = |(parameter, reason)| AbuseipdbError {
        detail: format!("The {parameter} {reason}."),
        status,
        source: Some(ErrorSource { parameter }),
    };
    let errors = match error {
        Error::Invalid(details) | Error::TooLarge(details) => details.into_iter().map(of_parameter).collect(),
        Error::Unauthorized => whole(BAD_KEY),
        Error::Forbidden => whole(BARRED),
        other => whole(&other.for_caller()),
    };
    wire::reword(response, &AbuseipdbRefusal { errors });
}

/// One client reads the first two as numbers from every reply.
fn add_limits(headers: &mut HeaderMap, Allowance { limit, mut remaining }: Allowance, error: Option<&Error>) {
    if let Some(Error::RateLimited { retry_after }) = error {
        remaining = 0;
        headers.insert("x-ratelimit-reset", (Timestamp::now() + retry_after.cast_signed()).unix().into());
    }
    headers.insert("x-ratelimit-limit", limit.into());
    headers.insert("x-ratelimit-remaining", remaining.into());
}
