//! Adds many entries in one transaction, with one audit entry.

use std::collections::{BTreeMap, HashMap};

use axum::extract::State;
use irdb_core::{
    Family, IpSet, Network, Role, Timestamp,
    address::{PRIVATE, UNROUTABLE, special_purpose},
    value::{Line, Name},
    wire::ImportResult,
};
use irdb_reader::{MAX_BYTES, Purpose, Refusal};
use itertools::Itertools;
use serde::Deserialize;
use serde_json::json;
use tokio::task::spawn_blocking;
use utoipa::{PartialSchema, ToSchema, openapi::Required};

use super::{
    Side, in_force,
    input::{FOR_ADMINS, TOO_WIDE},
    store::{NETWORK_COLUMNS, feeds_against, network_values},
    undo,
};
use crate::{
    access::{Editor, Target},
    platform::{
        db::{Conn, Db, Fragment, LONGEST_RUN, NetworkKey, ROWS_PER_STATEMENT, Sql},
        error::{Error, Result, details},
        events::Changed,
        http::{Doc, Input, Json, Query, RawBody},
        records::require_future,
    },
    sources::{BulkLock, policy_ids::PolicyIds},
};

const LOCAL_SPACE: &str = "Private and unroutable space, which needs force, was left out of";
const EXAMPLES: usize = 5;
const SAMPLE_ENTRIES: usize = 10;
const WIDEST_SUBNETS: usize = 5;

#[derive(Deserialize, ToSchema)]
pub struct ImportQuery {
    /// For lines that give none.
    reason: Option<Line>,
    /// For lines that give none.
    expires_at: Option<Timestamp>,
    /// The policies that its entries count for, such as `1,4`. Every policy, unless given.
    policy_ids: Option<String>,
    /// Also takes blocks of private space and, from an admin, entries wider than /8 (IPv4) or /16 (IPv6).
    #[serde(default)]
    force: bool,
    /// Gives the same answer, and stores nothing.
    #[serde(default)]
    dry_run: bool,
    /// The column, field or named list to read, for a file with several that hold addresses. A column goes by its
    /// header or number. Commas join several, and `*` stands for all.
    column: Option<Name>,
}

impl Input for RawBody<MAX_BYTES> {
    fn describe(doc: &mut Doc) {
        doc.body("text/plain", String::schema(), Required::True);
    }
}

#[derive(PartialEq)]
struct Note {
    reason: String,
    expires_at: Option<Timestamp>,
}

/// What never ends, ends last.
fn end(expires_at: Option<Timestamp>) -> (bool, Option<Timestamp>) {
    (expires_at.is_none(), expires_at)
}

/// Most files give all their lines one note, so entries only point to theirs.
#[derive(Default)]
pub(super) struct Batch {
    entries: Vec<(Network, u32)>,
    notes: Vec<Note>,
    policies: PolicyIds,
}

impl Batch {
    pub fn push(&mut self, network: Network, reason: &str, expires_at: Option<Timestamp>) {
        if self.notes.last().is_none_or(|last| (&*last.reason, last.expires_at) != (reason, expires_at)) {
            self.notes.push(Note { reason: reason.to_owned(), expires_at });
        }
        self.entries.push((network, self.notes.len() as u32 - 1));
    }

    fn note(&self, index: u32) -> &Note {
        &self.notes[index as usize]
    }

    /// Sorts the entries, keeps for each network the first of the lines that end last, and says how many more there were.
    pub fn drop_repeats(&mut self) -> u64 {
        let all = self.entries.len();
        self.entries.sort_unstable();
        let end_of = |note: u32| end(self.notes[note as usize].expires_at);
        self.entries.dedup_by(|(network, note), (kept_network, kept_note)| {
            let is_repeat = network == kept_network;
            if is_repeat && end_of(*note) > end_of(*kept_note) {
                *kept_note = *note;
            }
            is_repeat
        });
        (all - self.entries.len()) as u64
    }

    /// A result that says what the sorted entries are, and nothing yet of what becomes of them.
    pub fn overview(&self) -> ImportResult {
        ImportResult {
            sample: self.sample(),
            ipv4_count: self.addresses(Family::V4) as u64,
            ipv6_count: self.addresses(Family::V6).to_string(),
            widest: self.widest(),
            ..ImportResult::default()
        }
    }

    /// Evenly spaced, from the first entry to the last.
    fn sample(&self) -> Vec<Network> {
        let count = self.entries.len().min(SAMPLE_ENTRIES);
        let index = |step: usize| step * (self.entries.len() - 1) / (count - 1).max(1);
        (0..count).map(|step| self.entries[index(step)].0).collect()
    }

    /// A subnet sorts before the entries inside it, which add nothing.
    fn addresses(&self, family: Family) -> u128 {
        let (mut count, mut outer) = (0u128, None::<Network>);
        for &(network, _) in self.entries.iter().filter(|(network, _)| network.family() == family) {
            if !outer.is_some_and(|outer| outer.contains(network)) {
                count = count.saturating_add(1 << (family.bits() - network.prefix()));
                outer = Some(network);
            }
        }
        count
    }

    fn widest(&self) -> Vec<Network> {
        let mut widest = Vec::new();
        for &(network, _) in self.entries.iter().filter(|(network, _)| !network.is_single()) {
            let place = widest.partition_point(|wider: &Network| wider.prefix() <= network.prefix());
            widest.insert(place, network);
            widest.truncate(WIDEST_SUBNETS);
        }
        widest
    }
}

/// The first few of some networks, and how many there are.
#[derive(Default)]
struct Examples {
    first: Vec<Network>,
    count: u64,
}

impl Examples {
    fn extend(&mut self, networks: impl IntoIterator<Item = Network>) {
        for network in networks {
            self.first.extend((self.first.len() < EXAMPLES).then_some(network));
            self.count += 1;
        }
    }

    /// `None` if there are none.
    fn sentence(&self, start: &str) -> Option<String> {
        let more = match self.count - self.first.len() as u64 {
            0 => String::new(),
            more => format!(" and {more} more"),
        };
        (self.count > 0).then(|| format!("{start}: {}{more}", self.first.iter().join(", ")))
    }
}

fn read(file: &[u8], query: &ImportQuery, purpose: Purpose) -> Result<(Batch, ImportResult)> {
    let mut batch = Batch { policies: PolicyIds::parse(query.policy_ids.as_deref())?, ..Batch::default() };
    let options = irdb_reader::Options { column: query.column.as_deref(), notes: true };
    let is_guarded = purpose.side == irdb_reader::Side::Block && !query.force;
    let local: IpSet = PRIVATE.networks().chain(UNROUTABLE.networks()).filter(|_| is_guarded).collect();
    let (mut parts, mut cut) = (Vec::new(), Examples::default());
    let summary = irdb_reader::read(purpose, file, options, &mut |line| {
        if !query.force && line.iter().any(|entry| entry.network.is_very_wide()) {
            return Err(TOO_WIDE.to_owned());
        }
        for entry in line {
            // A cell may hold line breaks.
            let own =
                entry.reason.map(|text| text.replace(char::is_control, " ")).filter(|text| !text.trim().is_empty());
            let own =
                own.map(|text| text.parse::<Line>()).transpose().map_err(|why| format!("has a reason that {why}"))?;
            let reason = own.as_deref().or(query.reason.as_deref()).unwrap_or("Imported");
            local.cut_from(entry.network, &mut parts);
            cut.extend((parts != [entry.network]).then_some(entry.network));
            parts.drain(..).for_each(|part| batch.push(part, reason, entry.expires_at.or(query.expires_at)));
        }
        Ok(())
    });
    let summary = summary.map_err(|refusal| {
        let mut details = details("file", format_args!("was refused: {refusal}"));
        let choices = refusal.choices().join("\n");
        details.extend((!choices.is_empty()).then(|| ("choices".to_owned(), choices)));
        if matches!(refusal, Refusal::TooLarge | Refusal::TooManyEntries) {
            Error::TooLarge(details)
        } else {
            Error::Invalid(details)
        }
    })?;
    let header = String::from_utf8_lossy(file.split(|byte| *byte == b'\n').next().unwrap_or_default());
    if query.policy_ids.is_none() && header.contains("expires_at") && header.contains("policy_ids") {
        let reason = "has a policy_ids column, but all the entries of an import count for the same policies. Import \
            the rows of each set of policies by themselves, and choose those policies; for every policy, delete the column";
        return Err(Error::invalid("file", reason));
    }
    let existing = batch.drop_repeats();
    let result = ImportResult {
        existing,
        left_out: summary.left_out + cut.count,
        skipped: summary.skipped,
        problems: summary.problems,
        warnings: cut.sentence(LOCAL_SPACE).into_iter().chain(summary.warnings).collect(),
        format: Some(summary.format.to_owned()),
        column: summary.column,
        encoding: Some(summary.encoding.to_owned()),
        ..batch.overview()
    };
    Ok((batch, result))
}

pub async fn import<S: Side>(
    editor: Editor,
    State(db): State<Db>,
    State(bulk): State<BulkLock>,
    Query(query): Query<ImportQuery>,
    file: RawBody<MAX_BYTES>,
) -> Result<Json<ImportResult>> {
    require_future(query.expires_at, editor.now())?;
    let _alone = bulk.hold().await;
    let (dry_run, reason) = (query.dry_run, query.reason.clone());
    let side = if S::BLOCKS { irdb_reader::Side::Block } else { irdb_reader::Side::Allow };
    let purpose = Purpose { side, now: editor.now() };
    let (mut batch, mut result) = spawn_blocking(move || read(&file, &query, purpose)).await??;
    let very_wide = batch.entries.iter().map(|(network, _)| *network).find(|network| network.is_very_wide());
    if let Some(network) = very_wide.filter(|_| editor.actor.role != Role::Admin) {
        return Err(Error::NeedsAdmin(details("file", format_args!("has {network}. That {FOR_ADMINS}"))));
    }
    result.warnings.splice(..0, warnings::<S>(&db, &batch, editor.now()).await?);
    if dry_run {
        drop_existing::<S>(&mut db.snapshot().await?, &mut batch, &mut result, editor.now()).await?;
        return Ok(Json(result));
    }
    result.warnings.iter().for_each(|warning| tracing::warn!("import: {warning}"));
    store::<S>(editor, batch, result, reason.as_deref()).await
}

pub(super) async fn warnings<S: Side>(db: &Db, batch: &Batch, now: Timestamp) -> Result<Vec<String>> {
    let mut conn = db.read().await?;
    let (other, fed) = (
        in_force::<S::Other>(&mut conn, &batch.policies, now).await?,
        feeds_against::<S>(&mut conn, &batch.policies, now).await?,
    );
    drop(conn);
    let other: IpSet = spawn_blocking(|| other.into_iter().chain(fed).collect()).await?;
    let warn = |set: &IpSet, what: &str| {
        let mut found = Examples::default();
        found.extend(batch.entries.iter().map(|(network, _)| *network).filter(|network| set.overlaps(*network)));
        found.sentence(what)
    };
    let special = S::BLOCKS.then(|| warn(special_purpose(), "Private or special-purpose space is blocked by"));
    let overlaps = if S::BLOCKS { "The allowlist wins over part or all of" } else { "Manual blocks are overridden by" };
    Ok(special.flatten().into_iter().chain(warn(&other, overlaps)).collect())
}

/// The stored entries that an import changes.
#[derive(Default)]
struct Overtaken {
    /// They have expired, and become what the import says. By its note.
    revived: BTreeMap<u32, Vec<Network>>,
    /// They keep their reason and their author, and get the later end.
    extended: BTreeMap<Option<Timestamp>, Vec<Network>>,
}

/// Leaves in the batch what is to be added.
async fn drop_existing<S: Side>(
    conn: &mut Conn,
    batch: &mut Batch,
    result: &mut ImportResult,
    now: Timestamp,
) -> Result<Overtaken> {
    batch.policies.require_known(conn).await?;
    let table = S::TABLE;
    let has_expired = |expiry: Option<Timestamp>| expiry.is_some_and(|expiry| expiry <= now);
    let (mut kept, mut revived, mut overtaken) = (0, 0, Overtaken::default());
    for start in (0..batch.entries.len()).step_by(LONGEST_RUN) {
        let chunk = batch.entries[start..batch.entries.len().min(start + LONGEST_RUN)].to_vec();
        let keys = Sql::list(chunk.iter().map(|(network, _)| network));
        let rows = conn
            .all(sql!([table] "SELECT network_key, expires_at FROM {table} WHERE policy_ids = ? AND network_key IN", batch.policies).then(keys))
            .await?;
        let stored: HashMap<Network, Option<Timestamp>> =
            rows.into_iter().map(|(NetworkKey(key), it)| (key, it)).collect();
        for (network, note) in chunk {
            let expires_at = batch.note(note).expires_at;
            match stored.get(&network) {
                Some(expiry) if has_expired(*expiry) && !has_expired(expires_at) => {
                    overtaken.revived.entry(note).or_default().push(network);
                    revived += 1;
                    continue;
                }
                Some(expiry) if end(expires_at) > end(*expiry) => {
                    overtaken.extended.entry(expires_at).or_default().push(network);
                    result.extended += 1;
                    continue;
                }
                Some(_) => continue,
                None => {}
            }
            batch.entries[kept] = (network, note);
            kept += 1;
        }
    }
    result.existing += (batch.entries.len() - kept - revived) as u64;
    result.added = (kept + revived) as u64;
    batch.entries.truncate(kept);
    Ok(overtaken)
}

pub(super) async fn store<S: Side>(
    editor: Editor,
    mut batch: Batch,
    mut result: ImportResult,
    reason: Option<&str>,
) -> Result<Json<ImportResult>> {
    let mut change = editor.begin().await?;
    let (table, now, user_id) = (S::TABLE, change.now, change.actor.user_id());
    let overtaken = drop_existing::<S>(&mut change.conn, &mut batch, &mut result, now).await?;
    let ImportResult { added, existing, extended, skipped, .. } = result;
    let summary = json!({
        "added": added, "existing": existing, "extended": extended, "skipped": skipped, "reason": reason,
        "policy_ids": batch.policies.get(),
    });
    let target = Target { kind: S::TARGET, ..Target::default() };
    change.announce([Changed::Entries { side: S::KIND }]);
    let audit_id = change.audit(target, "imported", None, Some(&summary)).await?;
    result.import_id = Some(audit_id);

    let revived = overtaken.revived.iter().map(|(note, networks)| {
        let Note { reason, expires_at } = batch.note(*note);
        let fields = "reason = ?, expires_at = ?, created_at = ?, created_by_user_id = ?, import_audit_id = ?";
        (sql!([fields] "{fields}", reason, expires_at, now, user_id, audit_id), networks)
    });
    let extended =
        overtaken.extended.iter().map(|(expires_at, networks)| (sql!("expires_at = ?", expires_at), networks));
    for (assignments, networks) in Vec::from_iter(revived.chain(extended)) {
        for keys in networks.chunks(ROWS_PER_STATEMENT) {
            let which = sql!("WHERE policy_ids = ? AND network_key IN", batch.policies).then(Sql::list(keys));
            undo::remember::<S>(&mut change.conn, audit_id, which.clone()).await?;
            let update = sql!([table] "UPDATE {table} SET changed_by = ?,", audit_id).then(assignments.clone());
            change.conn.execute(update.then(which)).await?;
        }
    }

    let columns = Fragment::columns(&NETWORK_COLUMNS);
    let into = fragment!([table, columns] "{table} ({columns}, reason, expires_at, created_at, created_by_user_id, import_audit_id, policy_ids)");
    let rows = std::mem::take(&mut batch.entries).into_iter().map(|(network, note)| {
        let [kind, ip, first, prefix, key, text] = network_values(network);
        let Note { reason, expires_at } = batch.note(note);
        values![kind, ip, first, prefix, key, text, reason, expires_at, now, user_id, audit_id, batch.policies]
    });
    change.conn.insert_rows(into, rows, None).await?;
    change.commit_with(Json(result)).await
}

/// As an import of a file with these entries.
pub async fn import_blocks(editor: Editor, networks: Vec<Network>, reason: &str) -> Result<()> {
    let mut batch = Batch::default();
    networks.into_iter().for_each(|network| batch.push(network, reason, None));
    let result = ImportResult { existing: batch.drop_repeats(), ..batch.overview() };
    store::<super::ManualBlocks>(editor, batch, result, Some(reason)).await.map(drop)
}
