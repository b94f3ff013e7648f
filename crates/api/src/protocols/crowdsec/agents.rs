//! An agent's sign-in.

use axum::{extract::State, http::request};
use irdb_core::{HOUR, Timestamp, value::ExternalId, wire::TokenKind};
use irdb_service::secret::Secret;
use jsonwebtoken::{DecodingKey, EncodingKey, Header, Validation};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::body::Gzippable;
use crate::{
    access::{Grants, Offered, TokenHash, bearer},
    platform::{
        clock::Clock,
        error::{Error, Result},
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

fn signing_key(secret: &Secret) -> Vec<u8> {
    format!("agents {}", secret.expose()).into()
}

pub fn find_token(parts: &request::Parts, secret: &Secret, now: Timestamp) -> Option<Offered> {
    // The expiry is checked below, by the service's own clock.
    let mut validation = Validation::default();
    validation.validate_exp = false;
    let signer = DecodingKey::from_secret(&signing_key(secret));
    let Claims { exp, key, .. } = jsonwebtoken::decode(bearer(&parts.headers)?, &signer, &validation).ok()?.claims;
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
    let claims = Claims { exp: expire.unix(), id: machine_id.to_string(), key: hash.hex() };
    let token = jsonwebtoken::encode(&Header::default(), &claims, &EncodingKey::from_secret(&signing_key(&secret)));
    Ok(Json(AgentSession { code: 200, expire, token: token.map_err(Error::internal)? }))
}

pub async fn heartbeat() -> Empty<200> {
    Empty
}
