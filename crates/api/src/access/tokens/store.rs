use irdb_core::{
    Role, Timestamp,
    value::Name,
    wire::{Consumer, Reporter, Token, TokenKind},
};
use irdb_service::secret::Secret;
use serde::Deserialize;
use serde_json::json;
use utoipa::ToSchema;

use crate::{
    access::{
        Change, Changes, Target,
        secret::{self, PREFIX_CHARS, TokenHash},
    },
    platform::{
        db::Sql,
        error::{Error, Result},
        events::Changed,
        records::{self, Record},
    },
};

impl Record for Token {
    const TARGET: &str = "token";
    const TABLE: &str = "api_tokens";
    const COLUMNS: &str = "id, kind, token_prefix AS prefix, reporter_id, consumer_id, role, expires_at, revoked_at,
        last_used_at, created_at, label, last_address, last_client, COALESCE(
            (SELECT r.name FROM reporters r WHERE r.id = t.reporter_id),
            (SELECT c.name FROM consumers c WHERE c.id = t.consumer_id)
        ) AS owner_name";
    const EDITABLE: &[&str] = &["revoked_at", "label"];

    fn id(&self) -> i64 {
        self.id
    }

    fn news(&self) -> Option<Changed> {
        self.revoked_at.map(|_| Changed::Callers)
    }
}

#[derive(Deserialize, ToSchema)]
pub(super) struct TokenFilter {
    kind: Option<TokenKind>,
    reporter_id: Option<i64>,
    consumer_id: Option<i64>,
}

impl TokenFilter {
    pub fn condition(&self) -> Sql {
        sql!("t.kind <> 'service'")
            .and("t.kind = ?", self.kind)
            .and("t.reporter_id = ?", self.reporter_id)
            .and("t.consumer_id = ?", self.consumer_id)
    }
}

/// `kind` decides which one of `reporter_id`, `consumer_id` and `role` is given.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct TokenInput {
    pub kind: TokenKind,
    pub reporter_id: Option<i64>,
    pub consumer_id: Option<i64>,
    pub role: Option<Role>,
    pub expires_at: Option<Timestamp>,
    /// Says where it is used.
    pub label: Option<Name>,
}

impl TokenInput {
    pub fn of(kind: TokenKind) -> Self {
        Self { kind, reporter_id: None, consumer_id: None, role: None, expires_at: None, label: None }
    }

    fn check(&self, now: Timestamp) -> Result<()> {
        if self.kind == TokenKind::Service {
            return Err(Error::invalid("kind", "must not be service; that token is set by UI_SERVICE_TOKEN"));
        }
        for (field, given, kind) in [
            ("reporter_id", self.reporter_id.is_some(), TokenKind::Reporter),
            ("consumer_id", self.consumer_id.is_some(), TokenKind::Consumer),
            ("role", self.role.is_some(), TokenKind::Admin),
        ] {
            if given != (self.kind == kind) {
                let rule = if given { "is only for" } else { "is required for" };
                return Err(Error::invalid(field, format_args!("{rule} a token of kind {kind}")));
            }
        }
        records::require_future(self.expires_at, now)
    }

    /// The record that it returns is the only one with the token's text.
    pub async fn create(&self, change: &mut Change) -> Result<Token> {
        self.check(change.now)?;
        if let Some(id) = self.reporter_id {
            records::referenced::<Reporter>(&mut change.conn, "reporter_id", id).await?;
        }
        if let Some(id) = self.consumer_id {
            records::referenced::<Consumer>(&mut change.conn, "consumer_id", id).await?;
        }
        let text = secret::generate(self.kind);
        let fields = fields! {
            token_hash: TokenHash::of(&text).hex(),
            token_prefix: &text[..PREFIX_CHARS],
            kind: self.kind,
            reporter_id: self.reporter_id,
            consumer_id: self.consumer_id,
            role: self.role,
            expires_at: self.expires_at,
            label: self.label,
            created_at: change.now,
        };
        let token = change.create(fields).await?;
        Ok(Token { raw_token: Some(text), ..token })
    }
}

/// Makes `UI_SERVICE_TOKEN` the one service token that works. With none set, none works.
pub async fn store_service_token(changes: &Changes, token: Option<&Secret>) -> Result<()> {
    let hash = token.map(|token| TokenHash::of(token.expose()).hex());
    let stored = sql!("SELECT token_hash FROM api_tokens WHERE kind = 'service'");
    // Reading first lets the service start while the database takes no writes.
    if changes.db.read().await?.all::<String>(stored).await? == hash.as_slice() {
        return Ok(());
    }
    let mut change = changes.by_system().begin().await?;
    // Unknown (401) and not revoked (403), so that a UI which still has it can tell that from a user who lacks a role.
    change.conn.execute(sql!("DELETE FROM api_tokens WHERE kind = 'service'")).await?;
    if let Some(hash) = &hash {
        // No part of the text is kept, as it may be any string.
        let fields =
            fields! { token_hash: hash, token_prefix: "irdb_svc", kind: TokenKind::Service, created_at: change.now };
        let inserted = change.conn.insert(fields.insert_into("api_tokens")).await;
        inserted.map_err(|error| error.taken("UI_SERVICE_TOKEN"))?;
    }
    let target = Target { kind: "service_token", ..Target::default() };
    change.audit(target, "replaced", None, Some(&json!({ "is_set": hash.is_some() }))).await?;
    change.commit().await
}
