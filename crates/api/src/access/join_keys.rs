//! Join keys, with which a host makes its own reporter and consumer.

use axum::http::HeaderMap;
use irdb_core::{
    Timestamp,
    value::{HourlyLimit, MaxUses, Name},
    wire::{JoinKey, Policy},
};
use serde::Deserialize;
use utoipa::ToSchema;

use super::{
    ADMIN, Change, Editor, Parts, Routes,
    secret::{self, PREFIX_CHARS, TokenHash},
};
use crate::platform::{
    db::Conn,
    error::{Error, Result},
    http::{Created, Id, Json, NoContent, collection},
    records::{self, Record},
};

/// So that one stolen host cannot fill a list.
const USUAL_HOURLY_LIMIT: i64 = 5000;

pub fn routes(routes: &mut Routes<Parts>) {
    routes.get("/join-keys", ADMIN, "List join keys", collection::list::<JoinKey>);
    routes.post("/join-keys", ADMIN, "Create a join key, which is shown this once", create);
    routes.get("/join-keys/{id}", ADMIN, "Show a join key's record", collection::show::<JoinKey>);
    routes.delete("/join-keys/{id}", ADMIN, "Revoke a join key. Its hosts stay", revoke);
}

impl Record for JoinKey {
    const TARGET: &str = "join_key";
    const TABLE: &str = "join_keys";
    const COLUMNS: &str = "id, name, prefix, policy_id, max_uses, uses, hourly_limit, expires_at, revoked_at,
        created_at, (SELECT p.name FROM policies p WHERE p.id = t.policy_id) AS policy_name";
    const EDITABLE: &[&str] = &["revoked_at"];

    fn id(&self) -> i64 {
        self.id
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct JoinKeyInput {
    name: Name,
    /// The policy that its hosts get.
    policy_id: i64,
    /// How many hosts may join with it. Null for no limit.
    max_uses: Option<MaxUses>,
    expires_at: Option<Timestamp>,
    /// The hourly limit that its hosts' reporters get. It is 5,000 unless given, and null is no limit.
    #[serde(default = "usual_hourly_limit")]
    hourly_limit: Option<HourlyLimit>,
}

fn usual_hourly_limit() -> Option<HourlyLimit> {
    USUAL_HOURLY_LIMIT.try_into().ok()
}

impl JoinKeyInput {
    /// The record that it returns is the only one with the key's text.
    pub async fn create(&self, change: &mut Change) -> Result<JoinKey> {
        records::require_future(self.expires_at, change.now)?;
        records::referenced::<Policy>(&mut change.conn, "policy_id", self.policy_id).await?;
        let text = secret::generate_join_key();
        let fields = fields! {
            name: self.name,
            key_hash: TokenHash::of(&text).hex(),
            prefix: &text[..PREFIX_CHARS],
            policy_id: self.policy_id,
            max_uses: self.max_uses.map(MaxUses::get),
            hourly_limit: self.hourly_limit.map(HourlyLimit::get),
            expires_at: self.expires_at,
            created_at: change.now,
        };
        let record = change.create(fields).await?;
        Ok(JoinKey { key: Some(text), ..record })
    }
}

async fn create(editor: Editor, Json(input): Json<JoinKeyInput>) -> Result<Created<JoinKey>> {
    let mut change = editor.begin().await?;
    let key = input.create(&mut change).await?;
    change.commit_with(Created(key)).await
}

async fn revoke(editor: Editor, Id(id): Id) -> Result<NoContent> {
    let mut change = editor.begin().await?;
    let key: JoinKey = change.find_to_edit(id).await?;
    change.update("revoked", &key, fields! { revoked_at: key.revoked_at.unwrap_or(change.now) }).await?;
    change.commit_with(NoContent).await
}

fn usable(key: Option<JoinKey>, now: Timestamp) -> Result<JoinKey> {
    let key = key.filter(|key| key.expires_at.is_none_or(|expiry| now < expiry)).ok_or(Error::Unauthorized)?;
    if key.revoked_at.is_some() || key.is_used_up() { Err(Error::Forbidden) } else { Ok(key) }
}

/// The key that a request has as its bearer, if a host can join with it.
pub(super) async fn offered(conn: &mut Conn, headers: &HeaderMap, now: Timestamp) -> Result<JoinKey> {
    let hash = TokenHash::of(secret::bearer(headers).ok_or(Error::Unauthorized)?);
    usable(records::matching(conn, sql!("t.key_hash = ?", hash.hex())).await?.pop(), now)
}

/// Counts one use. It checks the key again, since other hosts may have used it up after this one was admitted.
pub async fn spend(change: &mut Change, id: i64) -> Result<JoinKey> {
    let key = usable(records::matching(&mut change.conn, sql!("t.id = ?", id)).await?.pop(), change.now)?;
    change.conn.execute(sql!("UPDATE join_keys SET uses = uses + 1 WHERE id = ?", id)).await?;
    Ok(key)
}
