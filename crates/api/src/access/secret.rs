//! A token's text: making it, hashing it, and finding it in a request.

use axum::http::{HeaderMap, header::AUTHORIZATION, request::Parts};
use data_encoding::{BASE64, HEXLOWER};
use irdb_core::wire::TokenKind;
use irdb_service::secret::random_text;
use sha2::{Digest, Sha256};

pub const PREFIX_CHARS: usize = 13;

pub fn generate_join_key() -> String {
    format!("irdb_key_{}", random_text(32))
}

pub fn generate(kind: TokenKind) -> String {
    let tag = match kind {
        TokenKind::Reporter => "rep",
        TokenKind::Consumer => "con",
        TokenKind::Admin => "adm",
        TokenKind::Service => "svc",
    };
    format!("irdb_{tag}_{}", random_text(32))
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct TokenHash([u8; 32]);

impl TokenHash {
    pub fn of(token: impl AsRef<[u8]>) -> Self {
        Self(Sha256::digest(token).into())
    }

    pub fn from_hex(hex: &str) -> Option<Self> {
        HEXLOWER.decode(hex.as_bytes()).ok()?.try_into().ok().map(Self)
    }

    pub fn hex(self) -> String {
        HEXLOWER.encode(&self.0)
    }
}

fn credentials<'a>(headers: &'a HeaderMap, scheme: &str) -> Option<&'a str> {
    let (named, credentials) = str::from_utf8(headers.get(AUTHORIZATION)?.as_bytes()).ok()?.split_once(' ')?;
    named.eq_ignore_ascii_case(scheme).then(|| credentials.trim())
}

pub fn bearer(headers: &HeaderMap) -> Option<&str> {
    credentials(headers, "Bearer")
}

/// A token, as a request has it.
pub struct Offered {
    pub hash: TokenHash,
    pub in_url: bool,
}

impl Offered {
    /// Many firewalls cannot send a Bearer header, so consumers have two more ways.
    pub(super) fn find(parts: &Parts, for_consumer: bool) -> Option<Self> {
        if let Some(token) = bearer(&parts.headers) {
            return Some(Self { hash: TokenHash::of(token), in_url: false });
        }
        if !for_consumer {
            return None;
        }
        if let Some(basic) = credentials(&parts.headers, "Basic") {
            let pair = BASE64.decode(basic.as_bytes()).ok()?;
            let password = pair.splitn(2, |byte| *byte == b':').nth(1)?;
            return Some(Self { hash: TokenHash::of(password.trim_ascii()), in_url: false });
        }
        let (_, token) =
            url::form_urlencoded::parse(parts.uri.query()?.as_bytes()).find(|(name, _)| name == "token")?;
        Some(Self { hash: TokenHash::of(token.as_bytes()), in_url: true })
    }
}
