//! Decides what becomes of each new report, and commits it.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use irdb_core::{Ip, MINUTE, Timestamp, value::EventId, wire::ChangeCause};
use irdb_lists::Arrivals;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    filing::{self, StoredReport, Tally},
    repeats::{self, Original, Originals},
    set_aside,
};
use crate::{
    catalog::{Categories, Cutoff, categories},
    platform::{
        clock::Clock,
        db::{Conn, ROWS_PER_STATEMENT, Sql, markers::LAST_PRUNED_REPORT},
        error::Result,
        events::{self, Changed, Events, ReportsStored},
    },
};

pub struct NewReport {
    pub ip: Ip,
    /// A slug.
    pub category: String,
    pub reporter_id: i64,
    pub received_at: Timestamp,
    pub observed_at: Timestamp,
    pub event_id: Option<EventId>,
    /// Encoded JSON.
    pub metadata: Option<String>,
    /// `None` stands for 1.
    pub confidence: Option<f64>,
    pub ban_seconds: Option<i64>,
    /// Whether it comes by a protocol whose clients tell of one event several times.
    pub may_be_repeat: bool,
}

#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct Receipt {
    pub report_id: i64,
    ip: Ip,
    received_at: Timestamp,
    /// Only there if true: it is past the reporter's `hourly_limit`, and counts for nothing until it is released.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub held: bool,
    /// Only there if true: its `observed_at` is so far back that it is stored, but adds nothing to a score.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub too_old: bool,
}

pub enum Outcome {
    Stored(Receipt),
    /// The answer that the first report of this event got.
    Duplicate(Receipt),
    BadCategory(&'static str),
    /// It was removed after its token was checked.
    NoReporter,
}

/// Commits groups of reports, and tells of each.
#[derive(Clone)]
pub struct Writer {
    pub clock: Clock,
    pub cutoff: Cutoff,
    pub events: Events,
}

#[derive(Default)]
struct Admitted {
    outcomes: Vec<Outcome>,
    counted: Vec<StoredReport>,
    held: Vec<StoredReport>,
    /// By id, the reports whose ban a repeat has made longer.
    prolonged: BTreeMap<i64, Original>,
}

impl Writer {
    /// `conn` holds the write lock. Returns one outcome for each report.
    pub async fn commit(&self, mut conn: Conn, reports: &[&NewReport]) -> Result<Vec<Outcome>> {
        let now = self.clock.now();
        let categories = categories::by_id(&mut conn, self.cutoff).await?;
        let first_id = last_id(&mut conn).await? + 1;
        let Admitted { outcomes, counted, held, prolonged } = admit(&mut conn, reports, &categories, first_id).await?;
        let last_id = first_id + (counted.len() + held.len()) as i64 - 1;
        if last_id < first_id && prolonged.is_empty() {
            return Ok(outcomes);
        }

        let moved = filing::count(&mut conn, &counted, &categories, now).await?;
        filing::tally(&mut conn, &counted, Tally { reports: 1, retracted: 0 }).await?;
        set_aside::hold(&mut conn, &held).await?;
        prolong(&mut conn, prolonged, now).await?;
        conn.commit().await?;

        let arrivals = Arrivals {
            scores: moved.iter().map(|(pair, it)| pair.with(it.score)).collect(),
            sightings: counted.iter().filter_map(StoredReport::sighting).collect(),
            bans: counted.iter().filter_map(StoredReport::ban).collect(),
        };
        let received_at = reports.first().map_or(now, |first| first.received_at);
        self.events.reports_stored(ReportsStored { first_id, last_id, received_at, arrivals });
        Ok(outcomes)
    }
}

async fn prolong(conn: &mut Conn, prolonged: BTreeMap<i64, Original>, now: Timestamp) -> Result<()> {
    for Original { id, banned_until, .. } in prolonged.values() {
        for table in super::TABLES {
            conn.execute(fields! { banned_until: banned_until }.update(table, *id)).await?;
        }
    }
    let addresses = Vec::from_iter(prolonged.into_values().map(|original| original.ip_bin));
    let news = (!addresses.is_empty()).then_some(Changed::Reports { addresses, cause: ChangeCause::Reports });
    events::store(conn, news.as_slice(), now).await
}

async fn admit(conn: &mut Conn, reports: &[&NewReport], categories: &Categories, first_id: i64) -> Result<Admitted> {
    let by_slug: HashMap<&str, (i64, bool)> =
        categories.iter().map(|(id, it)| (&*it.slug, (*id, it.is_active))).collect();
    let senders = senders(conn, reports).await?;
    let mut events = repeats::known_events(conn, reports).await?;
    let mut allowances = allowances(conn, reports, &senders).await?;
    let (mut originals, mut prolonged) = (Originals::around(conn, reports).await?, BTreeMap::<i64, Original>::new());

    let (mut counted, mut held) = (Vec::with_capacity(reports.len()), Vec::new());
    let receipt = |report: &Original| Receipt {
        report_id: report.id,
        ip: report.ip_bin,
        received_at: report.received_at,
        held: report.is_held,
        too_old: is_too_old(categories, report.category_id, report.received_at - report.observed_at),
    };
    // A repeat stores no report, but its ban may last longer. The scenarios of one event end only seconds apart.
    let mut repeat = |original: &Original, banned_until: Option<Timestamp>| {
        let known = prolonged.get(&original.id).unwrap_or(original).banned_until;
        if banned_until > known.map(|until| until + MINUTE) {
            prolonged.insert(original.id, Original { banned_until, ..*original });
        }
        Outcome::Duplicate(receipt(original))
    };
    let mut judge = |report: &NewReport| {
        let &NewReport { ip, reporter_id, received_at, observed_at, .. } = report;
        let banned_until = report.ban_seconds.map(|seconds| observed_at + seconds);
        let event = report.event_id.as_ref().map(|event_id| (reporter_id, event_id.clone()));
        if let Some(first) = event.as_ref().and_then(|event| events.get(event)) {
            // A mere retry has no time of its own, so its ban is counted from the first report's.
            return repeat(
                first,
                report.ban_seconds.filter(|_| first.ip_bin == ip).map(|seconds| first.observed_at + seconds),
            );
        }
        let Some(sender) = senders.get(&reporter_id) else { return Outcome::NoReporter };
        let category_id = match by_slug.get(report.category.trim()) {
            Some((id, true)) => *id,
            Some(_) => return Outcome::BadCategory("is inactive"),
            None => return Outcome::BadCategory("is not a known category"),
        };
        if let Some(original) = originals.repeated_by(report, category_id) {
            return repeat(original, banned_until);
        }
        let left = allowances.get_mut(&(reporter_id, received_at.start_of_hour())).map(|left| {
            *left -= 1;
            *left
        });
        let id = first_id + (counted.len() + held.len()) as i64;
        let is_held = left.is_some_and(|left| left < 0);
        let original =
            Original { id, ip_bin: ip, category_id, reporter_id, received_at, observed_at, banned_until, is_held };
        if report.may_be_repeat {
            originals.add(original);
        }
        events.extend(event.map(|event| (event, original)));
        (if is_held { &mut held } else { &mut counted }).push(StoredReport {
            id,
            ip_bin: ip,
            category_id,
            reporter_id,
            weight_at_report: sender.trust_weight * report.confidence.unwrap_or(1.0),
            received_at,
            observed_at,
            event_id: report.event_id.clone(),
            metadata_json: report.metadata.clone(),
            confidence: report.confidence,
            banned_until,
        });
        Outcome::Stored(receipt(&original))
    };
    let outcomes = reports.iter().map(|report| judge(report)).collect();
    Ok(Admitted { outcomes, counted, held, prolonged })
}

fn is_too_old(categories: &Categories, category_id: i64, age: i64) -> bool {
    categories.get(&category_id).is_some_and(|category| category.curve.factor(age) <= 0.0)
}

#[derive(Deserialize)]
struct Sender {
    id: i64,
    trust_weight: f64,
    hourly_limit: Option<i64>,
}

/// By reporter id.
async fn senders(conn: &mut Conn, reports: &[&NewReport]) -> Result<HashMap<i64, Sender>> {
    let ids: Vec<i64> = reports.iter().map(|report| report.reporter_id).collect::<BTreeSet<_>>().into_iter().collect();
    let mut senders = HashMap::new();
    for ids in ids.chunks(ROWS_PER_STATEMENT) {
        let select = sql!("SELECT id, trust_weight, hourly_limit FROM reporters WHERE id IN").then(Sql::list(ids));
        senders.extend(conn.all::<Sender>(select).await?.into_iter().map(|sender| (sender.id, sender)));
    }
    Ok(senders)
}

/// By reporter id and hour, how many more reports count. The write lock makes that exact across replicas.
///
/// Retracted reports have used their share, or undoing a flood would let the next one in.
async fn allowances(
    conn: &mut Conn,
    reports: &[&NewReport],
    senders: &HashMap<i64, Sender>,
) -> Result<HashMap<(i64, Timestamp), i64>> {
    let mut allowances = HashMap::new();
    for report in reports {
        let key @ (reporter_id, hour) = (report.reporter_id, report.received_at.start_of_hour());
        let limit = senders.get(&reporter_id).and_then(|sender| sender.hourly_limit);
        if let Some(limit) = limit.filter(|_| !allowances.contains_key(&key)) {
            let used = sql!(
                "SELECT COALESCE(SUM(reports + retracted), 0) FROM report_hours WHERE hour = ? AND reporter_id = ?",
                hour,
                reporter_id
            );
            allowances.insert(key, limit - conn.one::<i64>(used).await?);
        }
    }
    Ok(allowances)
}

/// The highest id so far. Ids are given out here, because MySQL does not promise consecutive ones to a multi-row insert.
pub async fn last_id(conn: &mut Conn) -> Result<i64> {
    let select = sql!(
        "SELECT COALESCE((SELECT MAX(id) FROM reports), 0), COALESCE((SELECT value FROM markers WHERE name = ?), 0)",
        LAST_PRUNED_REPORT
    );
    let (stored, gone): (i64, i64) = conn.one(select).await?;
    Ok(stored.max(gone))
}
