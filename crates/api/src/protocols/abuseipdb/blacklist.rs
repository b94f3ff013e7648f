//! The policy's list, and under a lower `confidenceMinimum` the addresses that are on their way to it.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap, HashMap},
    io::Write,
    time::Duration,
};

use axum::{
    extract::State,
    http::header::CONTENT_TYPE,
    response::{IntoResponse, Response},
};
use irdb_core::{Family, Network, Timestamp, wire::ListingReason};
use irdb_lists::{Expansion, value_at};
use serde::Serialize;
use tokio::{sync::Semaphore, task::spawn_blocking, time::timeout};
use utoipa::{PartialSchema, ToSchema};

use super::{
    confidence::{Confidences, LEAST_MINIMUM, LISTED, Lookups},
    parameters::{Parameters, documented},
    time::Time,
};
use crate::{
    access::{Caller, Pull},
    lists::Followers,
    platform::{
        error::{Error, Result},
        http::{Doc, JSON, Output},
        workers,
    },
    protocols::wire,
    reputation::scores::{self, Settled},
    sources::{Geoip, geoip::Databases},
};

/// Ranking takes a core, and up to a list's worth of memory.
static RANKINGS: Semaphore = Semaphore::const_new(1);
const TURN_PATIENCE: Duration = Duration::from_secs(60);
/// What the service's clients send to mean all.
const MOST_ROWS: u64 = 9_999_999;
const UNKNOWN_COUNTRY: &str = "ZZ";

documented!(BlacklistParameters {
    #[schema(minimum = 25, maximum = 100, default = 100)]
    confidence_minimum: Option<u32>,
    #[schema(minimum = 1, default = 10000)]
    limit: Option<u32>,
    /// Two-letter codes, with commas between.
    only_countries: Option<String>,
    except_countries: Option<String>,
    ip_version: Option<Family>,
    plaintext: Option<bool>,
});

documented!(Blacklist {
    meta: BlacklistMeta,
    data: Vec<BlacklistRow>,
});

documented!(BlacklistMeta { generated_at: Time });

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct BlacklistRow {
    /// A subnet is a CIDR, unless the consumer has it expanded.
    ip_address: Network,
    country_code: String,
    abuse_confidence_score: u8,
    /// For a manual block or a feed's entry, the time of the list.
    last_reported_at: Time,
}

pub struct Sent(Response);

impl IntoResponse for Sent {
    fn into_response(self) -> Response {
        self.0
    }
}

impl Output for Sent {
    fn describe(doc: &mut Doc) {
        let contents = vec![(JSON, doc.schema::<Blacklist>()), ("text/plain", String::schema())];
        doc.reply(200, "The list. `X-Blocklist-Truncated` says how many rows `limit` left out.", contents);
    }
}

/// The best is the least. A limit keeps manual blocks first, as a pull's does, then the newest reports, then feeds.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Ranked {
    confidence: Reverse<u8>,
    is_only_fed: bool,
    last_reported: Reverse<Timestamp>,
    value: Network,
}

struct Wanted {
    minimum: u8,
    limit: usize,
    family: Option<Family>,
    countries: Vec<String>,
    /// Whether `countries` are those to leave out.
    excepts: bool,
    expansion: Expansion,
}

impl Wanted {
    fn read(parameters: &Parameters<BlacklistParameters>, caller: &Caller, databases: &Databases) -> Result<Self> {
        let (only, except) = (parameters.list("onlyCountries"), parameters.list("exceptCountries"));
        let (name, countries) = if only.is_empty() { ("exceptCountries", &except) } else { ("onlyCountries", &only) };
        if !only.is_empty() && !except.is_empty() {
            return Err(Error::invalid(name, "must not be given together with exceptCountries"));
        }
        if countries.iter().any(|code| code.len() != 2) {
            return Err(Error::invalid(name, "must be two-letter country codes"));
        }
        if !countries.is_empty() && !databases.has_countries() {
            return Err(Error::invalid(name, "field needs a GeoIP country file, and there is none"));
        }
        Ok(Self {
            minimum: parameters.number("confidenceMinimum", 100, LEAST_MINIMUM.into()..=100)? as u8,
            limit: parameters.number("limit", 10_000, 1..=u64::MAX)?.min(MOST_ROWS) as usize,
            family: parameters.text("ipVersion").map(|_| parameters.required("ipVersion")).transpose()?,
            countries: countries.iter().map(|code| code.to_uppercase()).collect(),
            excepts: only.is_empty(),
            expansion: Expansion(caller.expand_ranges_up_to()),
        })
    }

    fn takes(&self, value: Network, databases: &Databases) -> bool {
        let is_named = || databases.country_code(value.first()).is_some_and(|code| self.countries.contains(&code));
        self.family.is_none_or(|family| family == value.family())
            && (self.countries.is_empty() || is_named() != self.excepts)
    }
}

/// Adds the scores that may reach `minimum`, and returns the unlisted subjects of these with their last report's time.
async fn read_unlisted(
    lookups: &Lookups,
    confidences: &mut Confidences,
    minimum: u8,
) -> Result<HashMap<Network, Timestamp>> {
    let (rules, now) = (confidences.version.listing.rules.clone(), confidences.now());
    let share = (f64::from(minimum) - 0.1) / 100.0;
    let floors: BTreeMap<i64, f64> = rules.thresholds.iter().map(|it| (it.category_id, it.threshold * share)).collect();
    let (mut conn, mut after, mut unlisted) = (lookups.db.snapshot().await?, 0, HashMap::new());
    let all_ipv6 = rules.ipv6_prefix_length < 128;
    while let Some(Settled { scores, .. }) = scores::above(&mut conn, &floors, all_ipv6, &mut after, now).await? {
        for moved in scores {
            // A prefix that the allowlist has cut into is on the list in its parts, and must not come whole.
            let subject = rules.subject_of(moved.ip.into());
            if confidences.version.entries.overlapping(subject).next().is_none()
                && !confidences.version.listing.has_exempt_part(subject)
            {
                confidences.add(moved.ip, moved.category_id, value_at(moved.score, now));
                let last = unlisted.entry(subject).or_insert(Timestamp::MIN);
                *last = moved.score.newest().max(*last);
            }
        }
    }
    Ok(unlisted)
}

/// The best rows in order, and how many the limit left out.
fn rank(
    confidences: &Confidences,
    unlisted: HashMap<Network, Timestamp>,
    wanted: &Wanted,
    databases: &Databases,
) -> (Vec<Ranked>, u64) {
    let (listing, now) = (&confidences.version.listing, confidences.now());
    let listed = confidences.version.entries.networks().map(|entry| match listing.explain(entry).reason {
        ListingReason::Scored | ListingReason::Subnet => {
            (entry, LISTED, false, listing.last_reported(entry).unwrap_or(now))
        }
        reason => (entry, LISTED, reason == ListingReason::Feed, now),
    });
    let unlisted = unlisted.into_iter().map(|(subject, last)| (subject, confidences.of(subject), false, last));

    let (mut best, mut left_out) = (BinaryHeap::new(), 0);
    for (entry, confidence, is_only_fed, last) in listed.chain(unlisted).filter(|row| row.1 >= wanted.minimum) {
        for value in wanted.expansion.values(entry).filter(|value| wanted.takes(*value, databases)) {
            best.push(Ranked { confidence: Reverse(confidence), is_only_fed, last_reported: Reverse(last), value });
            if best.len() > wanted.limit {
                best.pop();
                left_out += 1;
            }
        }
    }
    (best.into_sorted_vec(), left_out)
}

pub(super) async fn blacklist(
    State(lookups): State<Lookups>,
    State(followers): State<Followers>,
    State(geoip): State<Geoip>,
    caller: Caller,
    parameters: Parameters<BlacklistParameters>,
) -> Result<Sent> {
    let databases = geoip.current().await;
    let wanted = Wanted::read(&parameters, &caller, &databases)?;
    let turn = timeout(TURN_PATIENCE, RANKINGS.acquire()).await;
    let turn = turn.map_err(|_| Error::unavailable("other blacklists took too long"))?;

    let mut confidences = lookups.of(&caller).await?;
    let unlisted = match wanted.minimum {
        LISTED => HashMap::new(),
        minimum => read_unlisted(&lookups, &mut confidences, minimum).await?,
    };
    if caller.consumer_id().is_ok() {
        followers.note_sent(&caller, &confidences.version, Pull::Once)?;
    }
    let generated_at = Time(confidences.now());
    let ranked = spawn_blocking(move || (rank(&confidences, unlisted, &wanted, &databases), databases, turn));
    let ((rows, left_out), databases, _) = ranked.await?;

    let (media_type, body) = if parameters.flag("plaintext") || parameters.accepts_text {
        let write = |row: Ranked, out: &mut Vec<u8>| writeln!(out, "{}", row.value).expect("memory takes any text");
        (
            "text/plain; charset=utf-8",
            wire::streamed(wire::joined(Default::default(), rows.into_iter(), write), &workers::LISTS, || ()),
        )
    } else {
        let write = move |row: Ranked, out: &mut Vec<u8>| {
            let row = BlacklistRow {
                ip_address: row.value,
                country_code: databases.country_code(row.value.first()).unwrap_or_else(|| UNKNOWN_COUNTRY.to_owned()),
                abuse_confidence_score: row.confidence.0,
                last_reported_at: Time(row.last_reported.0),
            };
            wire::write_json(&row, out);
        };
        let frame = [format!(r#"{{"meta":{{"generatedAt":"{generated_at}"}},"data":["#), ",".into(), "]}".into()];
        (JSON, wire::streamed(wire::joined(frame, rows.into_iter(), write), &workers::LISTS, || ()))
    };
    let notes = [("x-generated-at", generated_at.to_string()), ("x-blocklist-truncated", left_out.to_string())];
    Ok(Sent(([(CONTENT_TYPE, media_type)], notes, body).into_response()))
}
