//! Decides what becomes of each new report, and commits it.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use irdb_core::{Ip, Timestamp, value::EventId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    filing::{self, StoredReport, Tally},
    set_aside,
};
use crate::{
    catalog::{Categories, Cutoff, categories},
    platform::{
        clock::Clock,
        db::{Conn, ROWS_PER_STATEMENT, Sql, markers::LAST_PRUNED_REPORT, runs},
        error::Result,
        events::{Events, ReportsStored},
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
}

impl Writer {
    /// `conn` holds the write lock. Returns one outcome for each report.
    pub async fn commit(&self, mut conn: Conn, reports: &[&NewReport]) -> Result<Vec<Outcome>> {
        let now = self.clock.now();
        let categories = categories::by_id(&mut conn, self.cutoff).await?;
        let first_id = last_id(&mut conn).await? + 1;
        let Admitted { outcomes, counted, held } = admit(&mut conn, reports, &categories, first_id).await?;
        let last_id = first_id + (counted.len() + held.len()) as i64 - 1;
        if last_id < first_id {
            return Ok(outcomes);
        }

        let moved = filing::count(&mut conn, &counted, &categories, now).await?;
        filing::tally(&mut conn, &counted, Tally { reports: 1, retracted: 0 }).await?;
        set_aside::hold(&mut conn, &held).await?;
        conn.commit().await?;

        let scores = moved.iter().map(|(pair, it)| pair.with(it.score)).collect();
        let sightings = counted.iter().filter_map(StoredReport::sighting).collect();
        self.events.reports_stored(ReportsStored { first_id, last_id, scores, sightings });
        Ok(outcomes)
    }
}

async fn admit(conn: &mut Conn, reports: &[&NewReport], categories: &Categories, first_id: i64) -> Result<Admitted> {
    let by_slug: HashMap<&str, (i64, bool)> =
        categories.iter().map(|(id, it)| (&*it.slug, (*id, it.is_active))).collect();
    let senders = senders(conn, reports).await?;
    let mut events = known_events(conn, reports, &senders, categories).await?;
    let mut allowances = allowances(conn, reports, &senders).await?;

    let (mut counted, mut held) = (Vec::with_capacity(reports.len()), Vec::new());
    let mut judge = |report: &NewReport| {
        let &NewReport { ip, reporter_id, received_at, observed_at, .. } = report;
        let event = report.event_id.as_ref().map(|event_id| (reporter_id, event_id.clone()));
        if let Some(first) = event.as_ref().and_then(|event| events.get(event)) {
            return Outcome::Duplicate(*first);
        }
        let Some(sender) = senders.get(&reporter_id) else { return Outcome::NoReporter };
        let category_id = match by_slug.get(report.category.trim()) {
            Some((id, true)) => *id,
            Some(_) => return Outcome::BadCategory("is inactive"),
            None => return Outcome::BadCategory("is not a known category"),
        };
        let left = allowances.get_mut(&(reporter_id, received_at.start_of_hour())).map(|left| {
            *left -= 1;
            *left
        });
        let id = first_id + (counted.len() + held.len()) as i64;
        let receipt = Receipt {
            report_id: id,
            ip,
            received_at,
            held: left.is_some_and(|left| left < 0),
            too_old: is_too_old(categories, category_id, received_at - observed_at),
        };
        events.extend(event.map(|event| (event, receipt)));
        (if receipt.held { &mut held } else { &mut counted }).push(StoredReport {
            id,
            ip_bin: ip,
            category_id,
            reporter_id,
            weight_at_report: sender.trust_weight,
            received_at,
            observed_at,
            event_id: report.event_id.clone(),
            metadata_json: report.metadata.clone(),
        });
        Outcome::Stored(receipt)
    };
    let outcomes = reports.iter().map(|report| judge(report)).collect();
    Ok(Admitted { outcomes, counted, held })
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

async fn known_events(
    conn: &mut Conn,
    reports: &[&NewReport],
    senders: &HashMap<i64, Sender>,
    categories: &Categories,
) -> Result<HashMap<(i64, EventId), Receipt>> {
    let mut by_reporter: BTreeMap<i64, Vec<&EventId>> = BTreeMap::new();
    for report in reports.iter().filter(|report| report.event_id.is_some() && senders.contains_key(&report.reporter_id))
    {
        by_reporter.entry(report.reporter_id).or_default().extend(&report.event_id);
    }
    let mut known = HashMap::new();
    for (reporter_id, events) in by_reporter {
        let mut tables = vec![("reports", "reports_by_event", "0")];
        if conn.exists(sql!("set_aside_reports WHERE reporter_id = ? AND event_id IS NOT NULL", reporter_id)).await? {
            tables.push(("set_aside_reports", "set_aside_reports_by_event", "is_held"));
        }
        for (table, index, held) in tables {
            let index = conn.driver.by_index(index);
            for events in runs(&events) {
                let select = sql!(
                    [table, index, held] "SELECT event_id, id, ip_bin, received_at, {held}, category_id, observed_at
                    FROM {table} {index} WHERE reporter_id = ? AND event_id IS NOT NULL AND event_id IN",
                    reporter_id
                );
                type Row = (EventId, i64, Ip, Timestamp, bool, i64, Timestamp);
                let rows: Vec<Row> = conn.all(select.then(Sql::list(events))).await?;
                for (event_id, report_id, ip, received_at, held, category_id, observed_at) in rows {
                    let too_old = is_too_old(categories, category_id, received_at - observed_at);
                    known.insert((reporter_id, event_id), Receipt { report_id, ip, received_at, held, too_old });
                }
            }
        }
    }
    Ok(known)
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
