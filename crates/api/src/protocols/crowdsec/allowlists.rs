//! The allowlist and the allow feeds, as agents ask for them. CrowdSec's WAF exempts what it is given here.
//!
//! An agent has no policy, so it is given only the entries that count for every policy.

use axum::{
    extract::State,
    http::{Method, StatusCode, header::CONTENT_TYPE},
};
use irdb_core::Network;
use irdb_lists::{Engine, all_addresses};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::body::Gzippable;
use crate::{
    lists::Lists,
    platform::{
        error::{Error, Result, details},
        http::{JSON, Json, PathNetwork, RawItems, parse_json},
        workers,
    },
    protocols::wire::{self, Shaped},
};

const MOST_TARGETS: usize = 100_000;
const ALLOWED: &str = "IRDB's allowlist";

#[derive(ToSchema)]
#[expect(dead_code, reason = "it only gives the document the reply's shape")]
pub struct AgentAllowlists(Vec<AgentAllowlist>);

#[derive(ToSchema)]
#[expect(dead_code, reason = "it only gives the document the reply's shape")]
struct AgentAllowlist {
    name: String,
    description: String,
    items: Vec<AllowlistItem>,
}

#[derive(Serialize, ToSchema)]
struct AllowlistItem {
    value: Network,
}

/// All that is allowed is one list. It is written in pieces, since an allow feed can be long.
pub async fn all(State(lists): State<Lists>) -> Result<Shaped<AgentAllowlists>> {
    let engine = lists.engine().await?;
    let allowed = move || {
        Vec::from_iter(all_addresses().flat_map(|half| engine.evidence().sources.allowed_for_all(half, engine.now())))
    };
    let allowed = workers::SEARCHES.run(allowed).await?;
    let start = format!(r#"[{{"name":"irdb","description":"{ALLOWED}","items":["#);
    let items = allowed.into_iter().map(|value| AllowlistItem { value });
    let array = wire::joined([start, ",".into(), "]}]".into()], items, wire::write_json);
    Ok(Shaped::new(([(CONTENT_TYPE, JSON)], wire::streamed(array, &workers::SEARCHES, || ()))))
}

fn is_allowed(engine: &Engine, target: Network) -> bool {
    engine.evidence().sources.allowed_for_all(target, engine.now()).any(|entry| entry.contains(target))
}

#[derive(Serialize, ToSchema)]
pub struct AllowlistCheck {
    allowlisted: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'static str>,
}

pub async fn check_one(
    State(lists): State<Lists>,
    method: Method,
    PathNetwork(target): PathNetwork,
) -> Result<Shaped<AllowlistCheck>> {
    let allowlisted = is_allowed(&lists.engine().await?, target);
    if method == Method::HEAD && !allowlisted {
        return Ok(Shaped::new(StatusCode::NO_CONTENT));
    }
    Ok(Shaped::new(Json(AllowlistCheck { allowlisted, reason: allowlisted.then_some(ALLOWED) })))
}

#[derive(Deserialize, ToSchema)]
pub struct AllowlistTargets<'a> {
    #[serde(borrow)]
    #[schema(value_type = Vec<String>, max_items = 100000)]
    targets: RawItems<'a, MOST_TARGETS>,
}

#[derive(Serialize, ToSchema)]
pub struct AllowedTargets {
    results: Vec<AllowedTarget>,
}

#[derive(Serialize, ToSchema)]
struct AllowedTarget {
    target: String,
    allowlists: Vec<&'static str>,
}

pub async fn check_many(
    State(lists): State<Lists>,
    body: Gzippable<AllowlistTargets<'static>>,
) -> Result<Json<AllowedTargets>> {
    let engine = lists.engine().await?;
    let AllowlistTargets { targets: RawItems(targets) } = parse_json(&body)?;
    if targets.len() > MOST_TARGETS {
        return Err(Error::TooLarge(details("targets", format_args!("must be at most {MOST_TARGETS}"))));
    }
    let targets = targets.into_iter().filter_map(|raw| serde_json::from_str::<String>(raw.get()).ok());
    let allowed = targets.filter(|target| target.parse().is_ok_and(|target| is_allowed(&engine, target)));
    let results = allowed.map(|target| AllowedTarget { target, allowlists: vec![ALLOWED] }).collect();
    Ok(Json(AllowedTargets { results }))
}
