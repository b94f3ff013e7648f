//! CrowdSec's Local API, for its bouncers and its agents.

mod agents;
mod alerts;
mod allowlists;
mod bans;
mod body;
mod bouncers;
mod decision;
mod lifetime;
mod lookup;
mod position;
mod stream;
mod usage;

use axum::{
    http::{StatusCode, request},
    response::Response,
};
pub use bouncers::{Bouncers, prune};
use irdb_core::{Timestamp, wire::TokenKind};
use irdb_service::secret::Secret;
pub use lifetime::Lifetime;
use serde::Serialize;
use utoipa::ToSchema;

use super::{Parts, wire};
use crate::{
    access::{Access, ForeignAuth, Offered, Routes, TokenHash},
    platform::{
        error::{Error, Result},
        http::{Json, Unlisted},
    },
};

const OPEN: ForeignAuth = ForeignAuth {
    prefix: "",
    kinds: &[],
    is_check: false,
    find_token: |_, _, _| None,
    translate,
    describe: wire::describe_refusals::<CrowdsecRefusal>,
    tag: "crowdsec",
    schemes: &[],
};
const AGENT: ForeignAuth =
    ForeignAuth { kinds: &[TokenKind::Reporter], find_token: agents::find_token, schemes: &["agentToken"], ..OPEN };
const BOUNCER: ForeignAuth = ForeignAuth {
    kinds: &[TokenKind::Consumer],
    find_token: api_key,
    translate: for_bouncer,
    schemes: &["bouncerKey"],
    ..OPEN
};
const LIVE_BOUNCER: ForeignAuth = ForeignAuth { is_check: true, ..BOUNCER };
const EITHER: ForeignAuth = ForeignAuth {
    kinds: &[TokenKind::Consumer, TokenKind::Reporter],
    find_token: |parts, secret, now| api_key(parts, secret, now).or_else(|| agents::find_token(parts, secret, now)),
    translate: for_bouncer,
    schemes: &["bouncerKey", "agentToken"],
    ..OPEN
};

pub fn routes(routes: &mut Routes<Parts>) {
    let [open, agent, bouncer, live_bouncer, either] =
        [&OPEN, &AGENT, &BOUNCER, &LIVE_BOUNCER, &EITHER].map(Access::Foreign);
    routes.get("/health", open, "Whether the service runs", async || Json(Up { status: "up" }));
    routes.get("/v1/decisions", live_bouncer, "The bans on an address or a range; `null` if none", lookup::decisions);
    routes.get("/v1/decisions/stream", bouncer, "The bans that have changed since the last call", stream::stream);
    routes.post("/v1/usage-metrics", either, "Count what a bouncer has dropped", usage::metrics);

    routes.post("/v1/watchers/login", open, "Sign an agent in, with a reporter token as password", agents::login);
    routes.get("/v1/heartbeat", agent, "Say that an agent runs", agents::heartbeat);
    routes.post("/v1/alerts", agent, "Report the addresses of alerts", alerts::create);
    routes.get("/v1/allowlists", agent, "The allowlist and the allow feeds, as one list", allowlists::all);
    routes.get("/v1/allowlists/check/{ip}", agent, "Whether an address is allowed", allowlists::check_one);
    routes.post("/v1/allowlists/check", agent, "Which of some addresses are allowed", allowlists::check_many);

    let no_register = async || not_here("make a reporter token in IRDB, and use it as the password");
    let no_list = async || not_here("see the addresses in IRDB's UI");
    let no_delete = async || not_here("retract the reports, or allow the address, in IRDB's UI");
    routes.post("/v1/watchers", open, "Refused", no_register);
    routes.get("/v1/alerts", agent, "Refused", no_list);
    routes.delete("/v1/alerts", agent, "Refused", no_delete);
    routes.delete("/v1/decisions", agent, "Refused", no_delete);
    routes.delete("/v1/decisions/{id}", agent, "Refused", no_delete);
}

#[derive(Serialize, ToSchema)]
struct Up {
    status: &'static str,
}

/// So that `cscli` prints what to do instead.
fn not_here(advice: &str) -> Result<Unlisted> {
    Err(Error::invalid("this", format_args!("is not possible with IRDB; {advice}")))
}

fn api_key(parts: &request::Parts, _: &Secret, _: Timestamp) -> Option<Offered> {
    Some(Offered { hash: TokenHash::of(parts.headers.get("x-api-key")?.as_bytes().trim_ascii()), in_url: false })
}

#[derive(Serialize, ToSchema)]
struct CrowdsecRefusal {
    /// Only in a 401.
    #[serde(skip_serializing_if = "Option::is_none")]
    code: Option<u16>,
    message: String,
}

fn translate(response: &mut Response) {
    let message = match response.extensions().get::<Error>() {
        None => return,
        Some(Error::Unauthorized | Error::Forbidden) if response.status() == StatusCode::FORBIDDEN => {
            "access forbidden".to_owned()
        }
        Some(error) => error.for_caller(),
    };
    let code = (response.status() == StatusCode::UNAUTHORIZED).then_some(401);
    wire::reword(response, &CrowdsecRefusal { code, message });
}

fn for_bouncer(response: &mut Response) {
    if response.status() == StatusCode::UNAUTHORIZED {
        *response.status_mut() = StatusCode::FORBIDDEN;
    }
    translate(response);
}
