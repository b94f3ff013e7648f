//! One address: whether it is blocked, why, until when, and the step that changes that.

mod verdict;

use axum::extract::Path;
use irdb_core::{Ip, Network, address::SPECIAL_PURPOSE};
use verdict::Verdict;

use super::{
    firewalls::Firewalls,
    lists::{ALLOWLIST, BLOCKS, List},
    prelude::*,
};
use crate::view::{
    chart::{self, Chart, Palette},
    in_words,
};

/// Of reports and of history. Each has a page of its own for the rest.
const ROWS_SHOWN: usize = 8;

pub fn routes() -> Router<Shared> {
    Router::new()
        .route("/{ip}", get(async |v: Visit, Path(ip): Path<String>| page(&v, parse(&ip)?, v.query.clone()).await))
        .route("/{ip}/reports", get(reports))
        .route("/{ip}/history", get(history))
        .route("/{ip}/block", post(async |v: Visit, Path(ip): Path<String>| add(v, parse(&ip)?, &BLOCKS).await))
        .route("/{ip}/allow", post(async |v: Visit, Path(ip): Path<String>| add(v, parse(&ip)?, &ALLOWLIST).await))
        .route("/{ip}/forgive", post(forgive))
        .route("/{ip}/export", get(export))
        .route("/{ip}/erase", post(erase))
}

fn parse(text: &str) -> ApiResult<Ip> {
    text.parse().map_err(|error: irdb_core::address::AddressError| ApiError::field("ip", &error.to_string()))
}

#[derive(Template)]
#[template(path = "addresses/address.html")]
struct AddressPage<'a> {
    v: &'a Visit,
    form: &'a Form,
    detail: &'a IpDetail,
    verdict: Verdict,
    chart: Option<Chart>,
    geoip: GeoipStatus,
    /// What the history knows, under each policy. Empty while the lists are being built.
    pasts: Vec<PolicyLookup>,
    firewalls: Firewalls,
}

impl AddressPage<'_> {
    fn purpose(&self) -> Option<&'static str> {
        let covers = |cidr: &str| cidr.parse::<Network>().is_ok_and(|network| network.contains(self.detail.ip.into()));
        SPECIAL_PURPOSE.iter().find(|(cidr, _)| covers(cidr)).map(|(_, purpose)| *purpose)
    }

    fn has_own_block(&self) -> bool {
        self.detail.manual_blocks.iter().any(|entry| entry.ip_or_cidr.is_single() && entry.policy_ids.is_none())
    }

    /// Such as `, only for acme`, and nothing for every policy.
    fn only_for(&self, policy_ids: &Option<Vec<i64>>) -> String {
        let policies = self.detail.policies.iter().filter(|it| counts_for(policy_ids, it.policy_id));
        policy_ids
            .as_ref()
            .map(|_| format!(", only for {}", in_words(policies.map(|it| &it.policy))))
            .unwrap_or_default()
    }

    fn can_be_forgiven(&self) -> bool {
        self.verdict.is_blocked() && !self.detail.scores.is_empty()
    }

    fn reports(&self) -> Vec<&Report> {
        self.detail.recent_reports.iter().take(ROWS_SHOWN).collect()
    }

    /// Only the newest few reports, which would otherwise crowd out what people did.
    fn events(&self) -> Vec<&HistoryEvent> {
        let is_shown = |(index, event): &(usize, &HistoryEvent)| *index < 3 || event.kind != HistoryKind::Report;
        self.detail.history.iter().enumerate().filter(is_shown).map(|(_, event)| event).take(ROWS_SHOWN).collect()
    }

    fn past(&self, policy: &PolicyVerdict) -> Option<&PolicyLookup> {
        self.pasts.iter().find(|past| past.policy_id == policy.policy_id)
    }

    /// The one with the most consumers first.
    fn policies(&self) -> Vec<&PolicyVerdict> {
        let mut policies = Vec::from_iter(&self.detail.policies);
        policies.sort_by_key(|policy| std::cmp::Reverse(policy.consumers));
        policies
    }

    fn why(&self, policy: &PolicyVerdict) -> String {
        verdict::why(self.detail, policy)
    }
}

async fn page(v: &Visit, ip: Ip, mut form: Form) -> Reply {
    let (path, series_path) = (format!("/ips/{ip}"), format!("/ips/{ip}/score-series"));
    let (detail, series, geoip, categories): (IpDetail, ScoreSeries, _, _) =
        tokio::try_join!(v.api.get(&path), v.api.get(&series_path), v.api.get("/geoip"), v.api.all("/categories"))?;
    let chart = chart::score(&series, &detail.policies, &Palette::of(&categories));

    let mut pasts = Vec::new();
    match unless_building(v.api.post::<Lookup>("/ips/lookup", &json!({"text": ip, "at": form.time("at")})).await) {
        Ok(found) => pasts.extend(found.into_iter().flat_map(|found| found.items).flat_map(|it| it.policies)),
        Err(error) => form = form.refused(error)?,
    }
    let firewalls = Firewalls::for_addresses(v, &[ip], detail.as_of).await?;
    let verdict = Verdict::of(&detail);
    show_form(&form, AddressPage { v, form: &form, verdict, detail: &detail, chart, geoip, pasts, firewalls })
}

async fn add(v: Visit, ip: Ip, list: &List) -> Reply {
    let body = json!({"ip": ip, "reason": list.reason(&v), "expires_at": v.form.expiry()?, "policy_ids": exceptions::chosen(&v.form)});
    match v.api.post(list.api, &body).await {
        Ok(entry) => list.added(&v, &entry, &format!("/app/ips/{ip}")),
        Err(error) => page(&v, ip, v.form.refused(error)?).await,
    }
}

/// Retracts the address's reports. A manual block or a feed may still list it, as its page then says.
async fn forgive(v: Visit, Path(ip): Path<String>) -> Reply {
    let ip = parse(&ip)?;
    let reason = v.form.optional("reason").map_or_else(|| format!("Forgiven by {}", v.user.display_name), Into::into);
    match v.api.post::<RetractionResult>("/retractions", &json!({"ip": ip, "reason": reason})).await {
        Ok(result) => {
            let notice = format!("Forgave {ip}, by retracting {}.", result.reports.of("report", "reports"));
            let undo = result.id.map(|id| format!("/app/retractions/{id}/restore"));
            v.done_for_now(notice, undo, &format!("/app/ips/{ip}"))
        }
        Err(error) => page(&v, ip, v.form.refused(error)?).await,
    }
}

async fn export(v: Visit, Path(ip): Path<String>) -> Reply {
    v.download(&format!("/ips/{}/export", parse(&ip)?), "address.json").await
}

async fn erase(v: Visit, Path(ip): Path<String>) -> Reply {
    // The answer may come after this request has ended, too late to be its status.
    v.require(Role::Admin)?;
    let (api, ip) = (v.api.clone(), parse(&ip)?);
    let work = async move {
        let Erasure { reports, left, .. } = api.delete_for_reply(&format!("/ips/{ip}")).await?;
        let reasons = Vec::from_iter(left.iter().map(|it| it.reason.as_str())).join(" ");
        let (tone, rest) = if left.is_empty() { (Tone::Good, "Nothing is left.") } else { (Tone::Warn, &*reasons) };
        Ok((tone, format!("Erased the address, with {}. {rest}", reports.of("report", "reports"))))
    };
    v.start("Erasing an address".to_owned(), work, "/app/ips").await
}

#[derive(Template)]
#[template(path = "addresses/reports.html")]
struct ReportsPage<'a> {
    v: &'a Visit,
    ip: Ip,
    listing: Listing<Report>,
}

async fn reports(v: Visit, Path(ip): Path<String>) -> Reply {
    let ip = parse(&ip)?;
    show(ReportsPage { v: &v, ip, listing: v.listing(&format!("/ips/{ip}/reports"), "").await? })
}

#[derive(Template)]
#[template(path = "addresses/history.html")]
struct HistoryPage<'a> {
    v: &'a Visit,
    ip: Ip,
    listing: Listing<HistoryEvent>,
}

async fn history(v: Visit, Path(ip): Path<String>) -> Reply {
    let ip = parse(&ip)?;
    show(HistoryPage { v: &v, ip, listing: v.listing(&format!("/ips/{ip}/history"), "").await? })
}

trait Event {
    fn label(&self) -> String;
}

impl Event for HistoryEvent {
    fn label(&self) -> String {
        match (self.kind, self.action.rsplit('.').next().unwrap_or_default()) {
            (HistoryKind::Report, _) => "Reported".to_owned(),
            (HistoryKind::ManualBlock, "created") => "Blocked".to_owned(),
            (HistoryKind::Allowlist, "created") => "Allowed".to_owned(),
            (HistoryKind::ManualBlock, verb) => format!("Block {}", verb.replace('_', " ")),
            (HistoryKind::Allowlist, verb) => format!("Allow entry {}", verb.replace('_', " ")),
        }
    }
}
