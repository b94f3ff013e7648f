//! One address under the consumer's policy, judged as the list that a pull gets is.

use axum::{
    extract::{FromRequestParts, State},
    http::{HeaderMap, StatusCode, request},
    response::{IntoResponse, Response},
};
use irdb_core::{Ip, Timestamp, forwarded, wire::ListingReason};
use irdb_lists::Verdict;
use irdb_service::server::forwarded_for;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::policy_gone;
use crate::{
    access::{Caller, IsRelayed, Pull},
    lists::Lists,
    platform::{
        clock::Clock,
        error::{Error, Result},
        http::{Doc, Input, Json, Output, PathIp, Query},
    },
};

#[derive(Deserialize, ToSchema)]
pub struct CheckQuery {
    ip: Ip,
}

#[derive(Serialize, ToSchema)]
pub struct Check {
    ip: Ip,
    listed: bool,
    reason: Option<ListingReason>,
    /// The categories at or over their threshold.
    categories: Vec<String>,
    /// The highest score among them.
    score: Option<f64>,
    /// The first second at which it is off the list if nothing more is reported. Null if unlisted or open-ended.
    listed_until: Option<Timestamp>,
}

pub async fn check(
    State(lists): State<Lists>,
    State(clock): State<Clock>,
    caller: Caller,
    Query(CheckQuery { ip }): Query<CheckQuery>,
) -> Result<Json<Check>> {
    let assessment = lists.check(caller.policy_id()?, ip).await.map_err(policy_gone)?;
    caller.note_pull(clock.now(), Pull::Once);
    let Verdict { listed, reason, score, until, .. } = assessment.verdict();
    Ok(Json(Check { ip, listed, reason, categories: assessment.categories(), score, listed_until: until }))
}

pub struct Admission {
    listed: bool,
}

impl IntoResponse for Admission {
    fn into_response(self) -> Response {
        if self.listed {
            (StatusCode::FORBIDDEN, axum::Json(json!({ "error": "listed" }))).into_response()
        } else {
            StatusCode::NO_CONTENT.into_response()
        }
    }
}

impl Output for Admission {
    fn describe(doc: &mut Doc) {
        doc.reply(204, "The visitor is not listed.", Vec::new());
        doc.refusal(403, "The visitor is listed. Nothing else gives this status.");
        doc.refusal(503, "Any failure, a bad token too.");
    }
}

/// A request's headers, of which the route reads one.
macro_rules! naming_header {
    ($name:ident, $header:literal, $description:literal) => {
        pub struct $name(HeaderMap);

        impl<S: Sync> FromRequestParts<S> for $name {
            type Rejection = Error;

            async fn from_request_parts(parts: &mut request::Parts, _: &S) -> Result<Self> {
                Ok(Self(std::mem::take(&mut parts.headers)))
            }
        }

        impl Input for $name {
            fn describe(doc: &mut Doc) {
                doc.header_parameter($header, $description);
            }
        }
    };
}

naming_header!(ForwardedFor, "X-Forwarded-For", "Its last address is the visitor's.");
naming_header!(RealIp, "X-Real-Ip", "The visitor's address. The asking proxy must replace what the visitor sent.");

fn lost_visitor(header: &str) -> Error {
    let reason = "may hold a proxy's address in place of the visitor's, because this call came through a proxy in front \
        of IRDB or from one of TRUSTED_PROXIES; ask /api/v1/forward-auth/{ip} with the visitor in the path";
    Error::invalid(header, reason)
}

pub async fn forward_auth(
    State(lists): State<Lists>,
    State(clock): State<Clock>,
    caller: Caller,
    IsRelayed(is_relayed): IsRelayed,
    ForwardedFor(headers): ForwardedFor,
) -> Result<Admission> {
    if is_relayed {
        return Err(lost_visitor("X-Forwarded-For"));
    }
    // The asking proxy added the last hop; the visitor may have written any before it.
    let visitor = forwarded_for(&headers).and_then(|header| forwarded::hops(&header).next()?);
    let visitor = visitor.ok_or_else(|| Error::invalid("X-Forwarded-For", "must end in the visitor's address"))?;
    by_path(State(lists), State(clock), caller, PathIp(visitor)).await
}

/// For when a proxy in front of IRDB replaces `X-Forwarded-For`.
///
/// These two have paths of their own, since a visitor could add a query or a header to an older set-up's call.
pub async fn by_real_ip(
    lists: State<Lists>,
    clock: State<Clock>,
    caller: Caller,
    IsRelayed(is_relayed): IsRelayed,
    RealIp(headers): RealIp,
) -> Result<Admission> {
    let visitor = headers.get_all("x-real-ip").iter().next_back().and_then(|line| line.to_str().ok()?.parse().ok());
    let visitor = visitor.ok_or_else(|| Error::invalid("X-Real-Ip", "must be the visitor's address"))?;
    // A relay that adds the asking proxy to the hops may have put it in this header too.
    let hops: Vec<_> = forwarded::hops(&forwarded_for(&headers).unwrap_or_default()).take(2).collect();
    if is_relayed && matches!(hops[..], [last, before] if last == Some(visitor) && before != last) {
        return Err(lost_visitor("X-Real-Ip"));
    }
    by_path(lists, clock, caller, PathIp(visitor)).await
}

pub async fn by_path(
    State(lists): State<Lists>,
    State(clock): State<Clock>,
    caller: Caller,
    PathIp(visitor): PathIp,
) -> Result<Admission> {
    let assessment = lists.assess(caller.policy_id()?, visitor).await?;
    caller.note_pull(clock.now(), Pull::Once);
    Ok(Admission { listed: assessment.verdict().listed })
}
