//! An agent's sign-in.

use axum::{extract::State, http::request};
use data_encoding::BASE64URL_NOPAD;
use hmac::{Hmac, KeyInit, Mac};
use irdb_core::{HOUR, Timestamp, value::ExternalId, wire::TokenKind};
use irdb_service::secret::Secret;
use serde::{Deserialize, Serialize};
use sha2::Sha256;
use utoipa::ToSchema;

use super::body::Gzippable;
use crate::{
    access::{Grants, Offered, TokenHash, bearer},
    platform::{
        clock::Clock,
        error::Result,
        http::{Empty, JSON_LIMIT, Json, parse_json},
    },
};

const SESSION: i64 = HOUR;

/// Newer agents read the expiry out of their token, so it is a JWT. It stands for the reporter token whose hash it
/// names, and so ends with that.
#[derive(Serialize, Deserialize)]
struct Claims {
    exp: i64,
    id: String,
    key: String,
}

fn signer(secret: &Secret, signed: &str) -> Hmac<Sha256> {
    let key = format!("agents {}", secret.expose());
    Hmac::<Sha256>::new_from_slice(key.as_bytes()).expect("a key may have any length").chain_update(signed)
}

pub fn find_token(parts: &request::Parts, secret: &Secret, now: Timestamp) -> Option<Offered> {
    let (signed, signature) = bearer(&parts.headers)?.rsplit_once('.')?;
    signer(secret, signed).verify_slice(&BASE64URL_NOPAD.decode(signature.as_bytes()).ok()?).ok()?;
    let claims = BASE64URL_NOPAD.decode(signed.split_once('.')?.1.as_bytes()).ok()?;
    let Claims { exp, key, .. } = serde_json::from_slice(&claims).ok()?;
    Some(Offered { hash: TokenHash::from_hex(&key).filter(|_| now.unix() < exp)?, in_url: false })
}

#[derive(Deserialize, ToSchema)]
pub struct AgentLogin {
    /// Any name.
    machine_id: ExternalId,
    /// A reporter token.
    password: String,
}

#[derive(Serialize, ToSchema)]
pub struct AgentSession {
    code: u16,
    expire: Timestamp,
    token: String,
}

/// Its body has the small limit, since anyone may send one. That leaves room for 1,500 scenarios' names.
pub async fn login(
    State(grants): State<Grants>,
    State(secret): State<Secret>,
    State(clock): State<Clock>,
    body: Gzippable<AgentLogin, JSON_LIMIT>,
) -> Result<Json<AgentSession>> {
    let AgentLogin { machine_id, password } = parse_json(&body)?;
    let hash = TokenHash::of(password.trim());
    grants.admit(Some(Offered { hash, in_url: false }), &[TokenKind::Reporter]).await?;

    let expire = clock.now() + SESSION;
    let claims = serde_json::to_vec(&Claims { exp: expire.unix(), id: machine_id.to_string(), key: hash.hex() })?;
    let signed = [br#"{"alg":"HS256","typ":"JWT"}"#, &claims[..]].map(|part| BASE64URL_NOPAD.encode(part)).join(".");
    let signature = BASE64URL_NOPAD.encode(&signer(&secret, &signed).finalize().into_bytes());
    Ok(Json(AgentSession { code: 200, expire, token: format!("{signed}.{signature}") }))
}

pub async fn heartbeat() -> Empty<200> {
    Empty
}
