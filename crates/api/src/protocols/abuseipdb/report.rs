//! Reporting one address, and taking that back.

use std::collections::BTreeMap;

use axum::extract::State;
use irdb_core::{
    Ip, Timestamp,
    wire::{Protocol, ReportFilter},
};
use itertools::Itertools;
use serde::Serialize;
use serde_json::json;
use utoipa::ToSchema;

use super::{
    Data,
    confidence::Lookups,
    parameters::{Parameters, documented},
    time,
};
use crate::{
    access::Caller,
    platform::error::{Error, Result},
    protocols::reporting::{INACTIVE, Reporting, Translation, excerpt},
    reputation::{
        CLOCK_SKEW, Retractions,
        reports::{NewReport, Outcome},
    },
};

/// The service's own numbers end here. A higher one needs a mapping of its own.
const LAST_NUMBER: u8 = 23;
const MOST_NUMBERS: usize = 30;
const COMMENT_CHARS: usize = 1024;
/// Escaped, and with the numbers, that is within the limit on metadata.
const COMMENT_BYTES: usize = 1900;

/// One call or one row, as it was sent.
pub struct Claim<'a> {
    pub ip: Ip,
    pub numbers: Vec<&'a str>,
    pub time: Option<&'a str>,
    pub comment: &'a str,
}

pub enum Flaw {
    Categories(&'static str),
    Time(&'static str),
}

impl Claim<'_> {
    fn observed(&self, now: Timestamp) -> Result<Option<Timestamp>, Flaw> {
        let Some(text) = self.time else { return Ok(None) };
        let time = time::parse(text).ok_or(Flaw::Time("must be an ISO 8601 time, such as 2030-01-31T12:00:00Z"))?;
        if time > now + CLOCK_SKEW {
            Err(Flaw::Time("must not be more than five minutes ahead"))
        } else {
            Ok(Some(time))
        }
    }

    fn numbers(&self, translation: &Translation) -> Result<Vec<u8>, Flaw> {
        if !(1..=MOST_NUMBERS).contains(&self.numbers.len()) {
            return Err(Flaw::Categories("field must have from 1 to 30 numbers"));
        }
        let is_known = |number: &u8| (1..=LAST_NUMBER).contains(number) || translation.knows(&number.to_string());
        let numbers: Option<Vec<u8>> = self.numbers.iter().map(|text| text.parse().ok().filter(is_known)).collect();
        let numbers = numbers.ok_or(Flaw::Categories("must be numbers from 1 to 23, or ones that have a mapping"))?;
        Ok(numbers.into_iter().unique().collect())
    }

    /// One for each category that its numbers map to.
    pub fn reports(&self, translation: &Translation) -> Result<Vec<NewReport>, Flaw> {
        let (observed, now) = (self.observed(translation.now)?, translation.now);
        let (mut by_category, mut has_mapping) = (BTreeMap::<&str, Vec<u8>>::new(), false);
        for number in self.numbers(translation)? {
            match translation.category(&number.to_string()) {
                Ok(category) => {
                    has_mapping = true;
                    category.into_iter().for_each(|slug| by_category.entry(slug).or_default().push(number));
                }
                Err(reason) => translation.skip(reason, &number.to_string()),
            }
        }
        if !has_mapping {
            return Err(Flaw::Categories("have no mapping, and there is no fallback"));
        }
        let comment = excerpt(self.comment, COMMENT_CHARS, COMMENT_BYTES);
        let report = |(slug, numbers): (&str, Vec<u8>)| NewReport {
            ip: self.ip,
            category: slug.to_owned(),
            reporter_id: translation.reporter_id,
            received_at: now,
            observed_at: observed.map_or(now, |observed| observed.min(now)),
            event_id: observed.and_then(|at| translation.event_id(at, &[&self.ip.to_string(), slug, &comment])),
            confidence: None,
            ban_seconds: None,
            may_be_repeat: true,
            metadata: Some(json!({ "comment": comment, "abuseipdb_categories": numbers }).to_string()),
        };
        Ok(by_category.into_iter().map(report).collect())
    }
}

/// Whether a claim made reports, and none was taken.
pub fn are_all_refused(outcomes: &[Outcome]) -> bool {
    !outcomes.is_empty() && outcomes.iter().all(|outcome| matches!(outcome, Outcome::BadCategory(_)))
}

documented!(ReportParameters {
    ip: Ip,
    /// Numbers, with commas between.
    #[schema(examples("18,22"))]
    categories: String,
    /// Cut to 1,024 characters.
    comment: Option<String>,
    /// When it happened. A reporter's reports of one address within 15 minutes count once in each category.
    timestamp: Option<Timestamp>,
});

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ReportedAddress {
    ip_address: Ip,
    /// 0 for a reporter with no `lookup_policy_id`.
    abuse_confidence_score: u8,
}

pub(super) async fn report(
    State(reporting): State<Reporting>,
    State(lookups): State<Lookups>,
    caller: Caller,
    parameters: Parameters<ReportParameters>,
) -> Result<Data<ReportedAddress>> {
    let claim = Claim {
        ip: parameters.required("ip")?,
        numbers: parameters.list("categories"),
        time: parameters.text("timestamp"),
        comment: parameters.text("comment").unwrap_or_default(),
    };
    let translation = reporting.begin(Protocol::Abuseipdb, &caller).await?;
    let reports = claim.reports(&translation).map_err(|flaw| match flaw {
        Flaw::Categories(reason) => Error::invalid("categories", reason),
        Flaw::Time(reason) => Error::invalid("timestamp", reason),
    })?;
    if are_all_refused(&reporting.submit(&translation, &caller, reports).await?) {
        return Err(Error::invalid("categories", format_args!("made no report, as {INACTIVE}")));
    }
    // The report is stored, so a failure to look it up must not make the client send it again.
    let looked_up = lookups.around(&caller, claim.ip.into()).await;
    let confidence = looked_up.map_or(0, |(confidences, _)| confidences.of(claim.ip.into()));
    Ok(Data { data: ReportedAddress { ip_address: claim.ip, abuse_confidence_score: confidence } })
}

documented!(ClearParameters { ip_address: Ip });

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ClearedAddress {
    num_reports_deleted: u64,
}

pub(super) async fn clear(
    State(retractions): State<Retractions>,
    caller: Caller,
    parameters: Parameters<ClearParameters>,
) -> Result<Data<ClearedAddress>> {
    let ip: Ip = parameters.required("ipAddress")?;
    let filter = ReportFilter { reporter_id: Some(caller.reporter_id()?), ip: Some(ip.into()), ..Default::default() };
    let retraction = retractions.retract_own(filter, "Cleared by its reporter").await?;
    Ok(Data { data: ClearedAddress { num_reports_deleted: retraction.map_or(0, |it| it.reports) } })
}
