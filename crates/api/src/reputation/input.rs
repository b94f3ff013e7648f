//! Checks what a reporter sent, as far as that needs no database.

use irdb_core::{
    Ip, MINUTE, Timestamp,
    value::{BanSeconds, Confidence, EventId},
};
use serde::Deserialize;
use serde_json::{Value, value::RawValue};
use utoipa::ToSchema;

use super::reports::NewReport;
use crate::platform::{
    error::{Error, Result, details},
    http::{JSON_LIMIT, RawItems, parse_json, parse_json_part},
};

const MAX_BATCH_REPORTS: usize = 10_000;
const MAX_METADATA_BYTES: usize = 4096;
/// Replies nest metadata further, and common JSON readers give up at 128 levels.
const MAX_METADATA_DEPTH: usize = 64;
/// How far ahead a report's time may be.
pub const CLOCK_SKEW: i64 = 5 * MINUTE;

#[derive(Deserialize, ToSchema)]
pub struct ReportInput {
    ip: Ip,
    /// The slug of an active category.
    #[schema(examples("brute_force"))]
    category: String,
    /// Anything that explains the report, up to 4,096 bytes.
    #[schema(value_type = Option<Object>)]
    metadata: Option<Box<RawValue>>,
    /// When it happened, if not just now. The report's age counts from here.
    observed_at: Option<Timestamp>,
    /// A second report with the same `event_id` from the same reporter adds nothing but a longer ban, so a retry is safe.
    event_id: Option<EventId>,
    /// Multiplies the report's weight. 1 unless given.
    confidence: Option<Confidence>,
    /// Asks that the address be listed for this long from `observed_at`, by each policy that has `honour_bans`.
    ban_seconds: Option<BanSeconds>,
}

impl ReportInput {
    pub fn check(self, reporter_id: i64, now: Timestamp) -> Result<NewReport> {
        let observed_at = self.observed_at.unwrap_or(now);
        if observed_at > now + CLOCK_SKEW {
            return Err(Error::invalid("observed_at", "must not be more than five minutes ahead"));
        }
        let metadata = self.metadata.map(|raw| encode_metadata(&raw)).transpose();
        Ok(NewReport {
            ip: self.ip,
            category: self.category,
            reporter_id,
            received_at: now,
            observed_at: observed_at.min(now),
            event_id: self.event_id,
            confidence: self.confidence.map(|Confidence(confidence)| confidence),
            ban_seconds: self.ban_seconds.map(|seconds| seconds.get().into()),
            may_be_repeat: false,
            metadata: metadata.map_err(|reason| Error::invalid("metadata", reason))?,
        })
    }
}

fn encode_metadata(raw: &RawValue) -> Result<String, &'static str> {
    const TOO_LARGE: &str = "must be at most 4096 bytes";
    if !raw.get().starts_with('{') {
        return Err("must be an object");
    }
    // Parsed JSON takes many times the memory of its text.
    if raw.get().len() > JSON_LIMIT {
        return Err(TOO_LARGE);
    }
    let value = serde_json::from_str::<Value>(raw.get()).ok().filter(|value| depth(value) <= MAX_METADATA_DEPTH);
    let value = value.ok_or("must nest at most 64 levels, with well-formed text and numbers")?;
    Some(value.to_string()).filter(|encoded| encoded.len() <= MAX_METADATA_BYTES).ok_or(TOO_LARGE)
}

fn depth(value: &Value) -> usize {
    match value {
        Value::Array(items) => 1 + items.iter().map(depth).max().unwrap_or(0),
        Value::Object(fields) => 1 + fields.values().map(depth).max().unwrap_or(0),
        _ => 0,
    }
}

#[derive(Deserialize, ToSchema)]
pub struct BatchInput<'a> {
    /// A bad item does not stop the others.
    #[serde(borrow)]
    #[schema(value_type = Vec<ReportInput>, max_items = 10000)]
    reports: RawItems<'a, MAX_BATCH_REPORTS>,
}

pub fn read_batch(body: &[u8], reporter_id: i64, now: Timestamp) -> Result<Vec<Result<NewReport>>> {
    let BatchInput { reports: RawItems(reports) } = parse_json(body)?;
    if reports.len() > MAX_BATCH_REPORTS {
        return Err(Error::TooLarge(details("reports", "must be at most 10000")));
    }
    let read =
        |item: &RawValue| parse_json_part::<ReportInput>(item.get().as_bytes(), "report")?.check(reporter_id, now);
    Ok(reports.into_iter().map(read).collect())
}
