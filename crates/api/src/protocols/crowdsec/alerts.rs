//! Alerts become reports. An agent's names its address as the source; those of `cscli` bring decisions.

use axum::{
    extract::State,
    http::{HeaderMap, header::USER_AGENT},
};
use irdb_core::{DAY, HOUR, Ip, Network, Timestamp, wire::Protocol};
use jiff::{Span, SpanRelativeTo};
use serde::{Deserialize, Serialize};
use serde_json::{json, value::RawValue};
use utoipa::ToSchema;

use super::body::Gzippable;
use crate::{
    access::Caller,
    platform::{
        error::{Error, Result, details},
        http::{Created, RawItems, parse_json_part},
        workers,
    },
    protocols::reporting::{Reporting, Translation, excerpt},
    reputation::reports::{NewReport, Outcome},
};

/// An agent resends a refused backlog for ever, so this is above the 50 MiB that CrowdSec takes.
const MOST_BYTES: usize = 64 * 1024 * 1024;
/// More than the alerts that fit in so many bytes.
const MOST_ADDRESSES: usize = 250_000;
/// A smaller body is read on the spot.
const SMALL_BODY: usize = 16 * 1024;

/// What CrowdSec's stock profile gives.
const USUAL_BAN: i64 = 4 * HOUR;
const LONGEST_BAN: i64 = 30 * DAY;

const NO_ADDRESS: &str = "its scope is not an address";
const RANGE: &str = "it is a range, which only an operator can block";
const MALFORMED: &str = "it is no valid address";
const NO_BAN: &str = "its type is neither ban nor captcha";

#[derive(ToSchema)]
#[expect(dead_code, reason = "it only gives the document the body's shape")]
pub struct CrowdsecAlerts(Vec<CrowdsecAlert<'static>>);

#[derive(Deserialize, ToSchema)]
struct CrowdsecAlert<'a> {
    scenario: String,
    source: Option<AlertSubject>,
    /// If there are any, they are reported in the place of the source.
    #[serde(borrow)]
    #[schema(value_type = Option<Vec<AlertSubject>>)]
    decisions: Option<RawItems<'a, MOST_ADDRESSES>>,
    message: Option<String>,
    start_at: Option<String>,
    /// The report's time.
    stop_at: Option<String>,
    events_count: Option<i64>,
    uuid: Option<String>,
    simulated: Option<bool>,
    /// CrowdSec's own agent leaves it out where it is false.
    remediation: Option<bool>,
    scenario_hash: Option<String>,
}

/// A source or a decision.
#[derive(Clone, Default, Deserialize, ToSchema)]
struct AlertSubject {
    scope: Option<String>,
    value: Option<String>,
    #[serde(rename = "type")]
    kind: Option<String>,
    scenario: Option<String>,
    /// Of a ban, such as `4h`. It is cut to 30 days.
    duration: Option<String>,
    simulated: Option<bool>,
}

/// For each alert, the id of its first report, or `0` if it made none.
#[derive(Serialize, ToSchema)]
pub struct AlertIds(Vec<String>);

#[derive(Default)]
struct Translated {
    reports: Vec<NewReport>,
    /// For each alert, the index of its first report.
    firsts: Vec<Option<usize>>,
    addresses: usize,
    is_from_crowdsec: bool,
    /// The first decision that was skipped, as a sentence.
    skipped_decision: Option<String>,
}

impl AlertSubject {
    fn address(&self) -> Result<Ip, &'static str> {
        let is = |text: &Option<String>, words: [&str; 2]| {
            text.as_ref().is_none_or(|text| words.iter().any(|word| text.eq_ignore_ascii_case(word)))
        };
        if !is(&self.scope, ["ip", "range"]) {
            return Err(NO_ADDRESS);
        }
        if !is(&self.kind, ["ban", "captcha"]) {
            return Err(NO_BAN);
        }
        let network: Network = self.value.as_deref().and_then(|value| value.parse().ok()).ok_or(MALFORMED)?;
        network.is_single().then(|| network.first()).ok_or(RANGE)
    }

    /// A captcha is reported, but bans nobody.
    fn ban_seconds(&self) -> Option<i64> {
        let stated = mark(self.duration.as_deref())
            .parse::<Span>()
            .and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()));
        let is_captcha = self.kind.as_ref().is_some_and(|kind| kind.eq_ignore_ascii_case("captcha"));
        Some(stated.map_or(USUAL_BAN, |duration| duration.as_secs().min(LONGEST_BAN)))
            .filter(|it| *it > 0 && !is_captcha)
    }
}

/// It is read again for each decision, so it is cut to more than any time or UUID takes.
fn mark(text: Option<&str>) -> &str {
    text.map_or("", |text| &text[..text.floor_char_boundary(64)])
}

impl CrowdsecAlert<'_> {
    /// Whether its scenario is one that only tells of something, and bans nobody in CrowdSec.
    fn only_detects(&self, is_from_crowdsec: bool) -> bool {
        let leaves_out_false = is_from_crowdsec || self.scenario_hash.is_some();
        self.remediation.map_or(leaves_out_false, |remediation| !remediation)
    }

    /// `None` if its mapping says to ignore it. An error is the reason to skip it.
    fn report(&self, subject: &AlertSubject, translation: &Translation) -> Result<Option<NewReport>, &'static str> {
        let ip = subject.address()?;
        let scenario = subject.scenario.as_deref().filter(|own| !own.is_empty()).unwrap_or(&self.scenario);
        let scenario = excerpt(scenario, 128, 256);
        let Some(category) = translation.category(&scenario)? else { return Ok(None) };

        let [start, stop, uuid] = [&self.start_at, &self.stop_at, &self.uuid].map(|it| mark(it.as_deref()));
        let stated: Option<Timestamp> = stop.parse().or(start.parse()).ok();
        let address = ip.to_string();
        let marks = Vec::from_iter(
            [&address, &scenario, start, stop, uuid]
                .into_iter()
                .chain(subject.duration.as_deref().map(|it| mark(Some(it)))),
        );
        let is_marked = stated.is_some() || !uuid.is_empty();
        // That of an import would be stored again with each of its addresses.
        let is_alone = self.decisions.as_ref().is_none_or(|RawItems(decisions)| decisions.len() <= 1);
        let message = self.message.as_deref().filter(|_| is_alone).map(|message| excerpt(message, 1024, 1024));
        Ok(Some(NewReport {
            ip,
            category: category.to_owned(),
            reporter_id: translation.reporter_id,
            received_at: translation.now,
            // Nobody reads an agent's refusals, so a clock that runs ahead is no reason for one.
            observed_at: stated.map_or(translation.now, |stated| stated.min(translation.now)),
            event_id: translation.event_id(stated.unwrap_or_default(), &marks).filter(|_| is_marked),
            confidence: None,
            ban_seconds: subject.ban_seconds(),
            may_be_repeat: true,
            metadata: Some(
                json!({ "scenario": scenario, "message": message, "events": self.events_count }).to_string(),
            ),
        }))
    }
}

fn parse<'a, T: Deserialize<'a>>(raw: &'a RawValue, what: &str) -> Result<T> {
    parse_json_part(raw.get().as_bytes(), what)
}

impl Translated {
    fn read(body: &[u8], is_from_crowdsec: bool, translation: &Translation) -> Result<Self> {
        let alerts = serde_json::from_slice::<RawItems<'_, MOST_ADDRESSES>>(body);
        let RawItems(alerts) = alerts.map_err(|_| Error::invalid("body", "must be a JSON array of alerts"))?;
        let mut all = Self { is_from_crowdsec, ..Self::default() };
        for alert in alerts {
            let before = all.reports.len();
            all.add(&parse(alert, "alert")?, translation)?;
            all.firsts.push((all.reports.len() > before).then_some(before));
        }
        Ok(all)
    }

    fn add(&mut self, alert: &CrowdsecAlert<'_>, translation: &Translation) -> Result<()> {
        let decisions = alert.decisions.as_ref().map_or(&[][..], |RawItems(decisions)| decisions);
        self.addresses += decisions.len().max(1);
        if self.addresses > MOST_ADDRESSES {
            return Err(Error::TooLarge(details("body", format_args!("must name at most {MOST_ADDRESSES} addresses"))));
        }
        let source = decisions.is_empty().then(|| Ok(alert.source.clone().unwrap_or_default()));
        for subject in decisions.iter().map(|decision| parse::<AlertSubject>(decision, "decision")).chain(source) {
            let subject = subject?;
            let only_detects = decisions.is_empty() && alert.only_detects(self.is_from_crowdsec);
            if only_detects || alert.simulated == Some(true) || subject.simulated == Some(true) {
                continue;
            }
            match alert.report(&subject, translation) {
                Ok(report) => self.reports.extend(report),
                Err(reason) => {
                    let value = excerpt(subject.value.as_deref().unwrap_or_default(), 128, 512);
                    translation.skip(reason, &value);
                    if !decisions.is_empty() {
                        self.skipped_decision.get_or_insert_with(|| format!("{value} is not taken, as {reason}"));
                    }
                }
            }
        }
        Ok(())
    }
}

pub async fn create(
    State(reporting): State<Reporting>,
    caller: Caller,
    headers: HeaderMap,
    body: Gzippable<CrowdsecAlerts, MOST_BYTES>,
) -> Result<Created<AlertIds>> {
    let translation = reporting.begin(Protocol::Crowdsec, &caller).await?;
    let is_small = body.len() < SMALL_BODY;
    let is_from_crowdsec = headers.get(USER_AGENT).is_some_and(|agent| agent.as_bytes().starts_with(b"crowdsec/"));
    // The body is kept until the commit, so that the memory of its reports stays counted.
    let read = move || (Translated::read(&body, is_from_crowdsec, &translation), translation, body);
    let (translated, translation, _body) = if is_small { read() } else { workers::INPUT.run(read).await? };
    let Translated { reports, firsts, skipped_decision, .. } = translated?;

    // Decisions come from someone at a terminal, who reads a refusal.
    if let Some(sentence) = skipped_decision.filter(|_| reports.is_empty()) {
        return Err(Error::invalid("decision", sentence));
    }
    let outcomes = reporting.submit(&translation, &caller, reports).await?;
    let id = |first: Option<usize>| match first.and_then(|index| outcomes.get(index)) {
        Some(Outcome::Stored(receipt) | Outcome::Duplicate(receipt)) => receipt.report_id.to_string(),
        _ => "0".to_owned(),
    };
    Ok(Created(AlertIds(firsts.into_iter().map(id).collect())))
}
