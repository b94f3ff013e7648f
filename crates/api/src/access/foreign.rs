//! How another protocol's callers come in. They have IRDB's tokens and limits, and only the spelling differs.

use axum::{http::request::Parts, response::Response};
use irdb_core::{Timestamp, wire::TokenKind};
use irdb_service::secret::Secret;

use super::secret::Offered;
use crate::platform::http::Doc;

pub struct ForeignAuth {
    pub prefix: &'static str,
    /// With none, no token is asked for.
    pub kinds: &'static [TokenKind],
    /// Whether a request counts against the rate limit for checks.
    pub is_check: bool,
    /// The secret is `APP_SECRET`, for a token that is signed.
    pub find_token: fn(&Parts, &Secret, Timestamp) -> Option<Offered>,
    /// Gives a reply, and above all a refusal, the protocol's shape. Its extensions may hold an `Error` and an `Allowance`.
    pub translate: fn(&mut Response),
    /// The same for the operation's description, once the handler has had its say.
    pub describe: fn(&mut Doc),
    /// In the OpenAPI document: its group, and its security schemes.
    pub tag: &'static str,
    pub schemes: &'static [&'static str],
}
