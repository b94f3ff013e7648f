//! Erases an address. It goes in steps, each of which can be taken again, so an erasure that was cut off is just repeated.

use std::time::Duration;

use axum::extract::State;
use irdb_core::{
    Ip, Network, Role,
    wire::{ChangeCause, Erasure, LeftBehind, ListEntry},
};

use super::mentions::Mentions;
use crate::{
    access::{Editor, Target, addresses},
    lists::{Lists, StoredLookup, journal},
    platform::{
        config::Driver,
        db::{Conn, Db, Sequence},
        error::{Error, Result},
        events::Changed,
        http::{Json, PathIp},
    },
    reputation::reports,
    sources::entries::{Allowlist, ManualBlocks, Side},
};

const JOURNAL_PATIENCE: Duration = Duration::from_secs(30);
/// Other replicas read the address's removal within this time, and can then tell their followers of it from memory.
const REPLICAS_CATCH_UP: Duration = Duration::from_secs(1);
const MENTIONS_PER_STEP: u64 = 2000;

pub async fn erase(
    State(db): State<Db>,
    State(lookup): State<StoredLookup>,
    State(lists): State<Lists>,
    editor: Editor,
    PathIp(ip): PathIp,
) -> Result<Json<Erasure>> {
    let reports = erase_evidence(&editor, &lookup, ip).await?;
    // The journal has to have the address's removal first, or that would be written after the erasure.
    if !lists.catch_up(JOURNAL_PATIENCE).await? {
        return Err(Error::unavailable("the journal is behind the lists"));
    }
    if db.driver == Driver::MySql {
        tokio::time::sleep(REPLICAS_CATCH_UP).await;
    }
    let (list_changes, mentions) = (journal::erase(&db, ip).await?, erase_mentions(&db, ip).await?);

    let mut change = editor.begin().await?;
    if change.actor.ip == Some(ip) {
        change.actor.ip = None;
    }
    let mut erasure = Erasure { reports, list_changes, mentions, left: left(&mut change.conn, &lookup, ip).await? };
    let summary = serde_json::json!({ "reports": reports, "list_changes": list_changes, "mentions": mentions });
    change.audit(Target { kind: "address", ..Target::default() }, "erased", None, Some(&summary)).await?;
    change.commit().await?;

    if let Err(error) = db.shred_deleted().await {
        tracing::error!(%error, "cannot write the database anew after an erasure");
        let reason = "The database's file could not be written anew, so its unused pages may hold the address. The API's \
            log has the cause. Make sure that twice the file's size is free on its disk, and erase the address again.";
        erasure.left.push(LeftBehind { kind: "freed_pages".to_owned(), reason: reason.to_owned() });
    }
    Ok(Json(erasure))
}

/// Deletes all of the address that lists are made of, but for the entries in force. Says how many reports that was.
async fn erase_evidence(editor: &Editor, lookup: &StoredLookup, ip: Ip) -> Result<u64> {
    let (key, mut erased) = (Network::from(ip), 0);
    let mut change = loop {
        let mut change = editor.clone().begin().await?;
        let some = reports::erase_some(&mut change.conn, ip, lookup.cutoff, change.now).await?;
        change.announce([Changed::Reports { addresses: vec![ip], cause: ChangeCause::Retraction }]);
        if some == 0 {
            break change;
        }
        erased += some;
        change.commit().await?;
    };
    let (conn, now) = (&mut change.conn, change.now);
    conn.execute(sql!("DELETE FROM known_good WHERE ip_bin = ?", ip)).await?;
    for table in [ManualBlocks::TABLE, Allowlist::TABLE] {
        conn.execute(sql!([table] "DELETE FROM {table} WHERE network_key = ? AND expires_at <= ?", key, now)).await?;
    }
    // Undoing an import needs these for as long as their entry is there.
    let has_no_entry = sql!(
        "AND NOT EXISTS (SELECT 1 FROM manual_blocks WHERE network_key = ?)
        AND NOT EXISTS (SELECT 1 FROM allowlist WHERE network_key = ?)",
        key,
        key
    );
    conn.execute(sql!("DELETE FROM entries_before_import WHERE network_key = ?", key).then(has_no_entry)).await?;
    for column in ["network_key", "previous_network_key"] {
        conn.execute(sql!([column] "UPDATE audit_log SET {column} = NULL WHERE {column} = ?", key)).await?;
    }
    if addresses::protected(conn, Some(ip), now).await?.is_empty() {
        for table in ["token_addresses", "user_addresses", "bouncers"] {
            conn.execute(sql!([table] "DELETE FROM {table} WHERE ip_bin = ?", ip)).await?;
        }
        conn.execute(sql!("UPDATE api_tokens SET last_address = NULL WHERE last_address = ?", ip)).await?;
    }
    change.announce([Changed::KnownGood { addresses: vec![ip] }]);
    change.commit_with(erased).await
}

async fn erase_mentions(db: &Db, ip: Ip) -> Result<u64> {
    let (mentions, mut place, mut erased) = (Mentions(ip, Role::Admin), None, 0);
    loop {
        let found = mentions.after(&mut db.read().await?, place, MENTIONS_PER_STEP).await?;
        let Some((last, _)) = found.last() else { return Ok(erased) };
        let mut conn = db.write().await?;
        for (_, mention) in &found {
            mention.erase(&mut conn, ip).await?;
        }
        conn.commit().await?;
        (place, erased) = (Some(*last), erased + found.iter().filter(|(_, it)| !it.is_bookkeeping()).count() as u64);
    }
}

/// What blocks, allows or protects the address stays, since removing it would change what firewalls do.
async fn left(conn: &mut Conn, lookup: &StoredLookup, ip: Ip) -> Result<Vec<LeftBehind>> {
    fn entry<S: Side>(ListEntry { ip_or_cidr, .. }: ListEntry) -> (&'static str, String) {
        let advice =
            if ip_or_cidr.is_single() { " To erase that too, remove it and erase the address again." } else { "" };
        (S::TARGET, format!("The {} for {ip_or_cidr} is in force.{advice}", S::NOUN))
    }
    let known = lookup.read(conn, ip).await?;
    let own = addresses::protected(conn, Some(ip), known.as_of).await?.into_iter().map(|it| {
        let (kind, name, until) = (&it.kind, &it.name, it.protected_until());
        ("own_address", format!("The {kind} {name} calls from it, so it is kept as a protected address until {until}."))
    });
    let fed = known.feeds.into_iter().map(|it| {
        ("feed", format!("The feed {} has {}, for as long as its publisher lists that.", it.name, it.ip_or_cidr))
    });
    let blocks = known.manual_blocks.into_iter().map(entry::<ManualBlocks>);
    let all = blocks.chain(known.allowlist.into_iter().map(entry::<Allowlist>)).chain(fed).chain(own);
    Ok(all.map(|(kind, reason)| LeftBehind { kind: kind.to_owned(), reason }).collect())
}
