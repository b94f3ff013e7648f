//! Reporters: the systems that send reports.

use std::collections::BTreeMap;

use irdb_core::{DAY, Timestamp};
use serde_json::Value;

use super::{
    peers::{self, Peer},
    prelude::*,
    setup::{self, Owner, Panel, guides},
};
use crate::view::chart::{self, Chart, Palette, Per};

const REPORTS_SHOWN: usize = 5;
/// Finding what only a reporter has listed goes through all its reports. With more in a month, that waits to be asked for.
const FEW_REPORTS: u64 = 20_000;

static REPORTER: Owner =
    Owner { kind: TokenKind::Reporter, placeholder: "irdb_rep_YOUR_TOKEN", guides: guides::FOR_REPORTERS, fields };

pub fn routes() -> Router<Shared> {
    Router::new()
        .route("/", get(index).post(save))
        .route("/new", get(async |v: Visit| editor(&v, None, None).await))
        .route("/named", get(|v: Visit| peers::open_named::<Reporter>(v, "/reporters", |it| (&it.name, it.id))))
        .route("/{id}", get(async |v: Visit, Id(id): Id| editor(&v, Some(id), None).await).post(save))
        .route("/{id}/held/release", post(|v: Visit, Id(id): Id| decide(v, id, "release", "Released")))
        .route("/{id}/held/discard", post(|v: Visit, Id(id): Id| decide(v, id, "discard", "Discarded")))
        .merge(setup::routes(&REPORTER))
}

#[derive(Template)]
#[template(path = "reporters/index.html")]
struct IndexPage<'a> {
    v: &'a Visit,
    listing: Listing<Reporter>,
    warnings: Vec<Warning>,
}

async fn index(v: Visit) -> Reply {
    let (listing, stats) = tokio::try_join!(v.listing("/reporters", ""), v.api.get::<Dashboard>("/stats/dashboard"))?;
    show(IndexPage { v: &v, listing, warnings: stats.warnings })
}

/// What the page has of a reporter that exists.
struct Known {
    peer: Peer,
    trust_weight: f64,
    held: HeldReports,
    /// The last 30 days' reports that count.
    by_hour: BTreeMap<Timestamp, u64>,
    charts: [(&'static str, Chart); 2],
    reports: Vec<Report>,
    /// What each list would lose without it, if that was worked out.
    alone: Option<RetractionResult>,
    removable: Option<Removable>,
}

impl Known {
    async fn load(v: &Visit, reporter: &Reporter) -> ApiResult<Self> {
        let id = reporter.id;
        let paths = [
            format!("/reporters/{id}/held"),
            format!("/reporters/{id}/activity"),
            format!("/reports?reporter_id={id}"),
        ];
        let (held, ReporterActivity { hours }, reports, categories, stats) = tokio::try_join!(
            v.api.get::<HeldReports>(&paths[0]),
            v.api.get(&paths[1]),
            v.api.first(&paths[2], REPORTS_SHOWN),
            v.api.all("/categories"),
            v.api.get::<Dashboard>("/stats/dashboard"),
        )?;
        let mut by_hour = BTreeMap::<Timestamp, u64>::new();
        for count in &hours {
            *by_hour.entry(count.hour).or_default() += count.reports;
        }
        let mut alone = None;
        if !reports.items.is_empty() && by_hour.values().sum::<u64>() <= FEW_REPORTS {
            alone = unless_building(v.api.post("/retractions", &json!({"reporter_id": id, "dry_run": true})).await)?;
        }
        let palette = Palette::of(&categories);
        let now = Timestamp::now();
        let chart =
            |per| chart::activity(&hours, per, (now - if per == Per::Hour { DAY } else { 30 * DAY }, now), &palette);
        let peer = Peer::reporter(reporter, &stats.warnings);
        Ok(Self {
            trust_weight: reporter.trust_weight,
            charts: [("The last 24 hours", chart(Per::Hour)), ("The last 30 days", chart(Per::Day))],
            reports: reports.items,
            removable: peer.removable(v).await?,
            peer,
            held,
            by_hour,
            alone,
        })
    }

    fn limit_advice(&self) -> String {
        match (self.held.usual_per_hour, self.held.suggested_hourly_limit) {
            (Some(usual), Some(limit)) => format!(" Its usual hour has {usual}, which suggests a limit of {limit}."),
            _ => String::new(),
        }
    }

    /// What an hourly limit would have done to the last 30 days.
    fn effect_of(&self, limit: &str) -> String {
        let Ok(limit) = limit.parse::<u64>() else { return "Type a whole number to try it as the limit.".to_owned() };
        let excess: Vec<u64> = self.by_hour.values().filter(|sent| **sent > limit).map(|sent| sent - limit).collect();
        format!(
            "Not saved yet. In the last 30 days, a limit of {} would have held {}, in {}.",
            limit.grouped(),
            excess.iter().sum::<u64>().of("report", "reports"),
            (excess.len() as u64).of("hour", "hours")
        )
    }
}

#[derive(Template)]
#[template(path = "reporters/edit.html")]
struct EditPage<'a> {
    v: &'a Visit,
    known: Option<Known>,
    panel: Option<Panel>,
    policies: Vec<Policy>,
    form: &'a Form,
}

impl EditPage<'_> {
    fn peer(&self) -> Option<&Peer> {
        self.known.as_ref().map(|known| &known.peer)
    }

    fn limit_hint(&self) -> String {
        let advice = self.known.as_ref().map(Known::limit_advice).unwrap_or_default();
        format!("Reports past this many in an hour are held for you to release or discard.{advice}")
    }
}

fn fields() -> Vec<Field> {
    let lookups = |it: &Form| it.optional("lookup_policy_id").map_or("None".into(), |id| format!("By policy #{id}"));
    vec![
        Field::text("name", "Name"),
        Field::text("description", "Description"),
        Field::text("trust_weight", "Trust weight"),
        Field::text("hourly_limit", "Hourly limit"),
        Field::worded("lookup_policy_id", "Lookups", lookups),
        Field::checkbox("is_active", "Active").without_input(),
    ]
}

async fn editor(v: &Visit, id: Option<i64>, sent: Option<Form>) -> Reply {
    v.require(if id.is_some() && sent.is_none() { Role::Operator } else { Role::Admin })?;
    let reporter: Option<Versioned<Reporter>> = v.api.find("/reporters", id).await?;
    let policies = v.api.all("/policies").await?;
    let (mut known, mut panel) = (None, None);
    if let Some(reporter) = &reporter {
        known = Some(Known::load(v, reporter).await?);
        if v.is_admin() {
            panel = Some(Panel::load(v, &REPORTER, reporter.id, reporter.is_active).await?);
        }
    }
    let defaults = json!({"trust_weight": 1, "with_token": true});
    let form = Form::editing(reporter.as_ref(), sent, defaults, &fields());
    show_form(&form, EditPage { v, known, panel, policies, form: &form })
}

async fn save(v: Visit, id: Option<Id>) -> Reply {
    let (id, form) = (id.map(Id::get), &v.form);
    if form.checked("preview") {
        return editor(&v, id, Some(form.clone())).await;
    }
    let body = json!({
        "name": form.get("name"),
        "description": form.optional("description"),
        "trust_weight": form.number("trust_weight"),
        "hourly_limit": form.number("hourly_limit"),
        "lookup_policy_id": form.number("lookup_policy_id"),
    });
    match v.api.save::<Reporter>("/reporters", id, form.etag(), &body).await {
        Ok(reporter) => REPORTER.saved(&v, reporter.id, &reporter.name).await,
        Err(error) => editor(&v, id, Some(form.refused(error)?)).await,
    }
}

async fn decide(v: Visit, id: i64, decision: &str, past: &str) -> Reply {
    let decided: Value = v.api.post(&format!("/reporters/{id}/held/{decision}"), &json!({})).await?;
    let reports = decided["reports"].as_u64().unwrap_or_default();
    v.done(format!("{past} {}.", reports.of("held report", "held reports")), &format!("/app/reporters/{id}"))
}
