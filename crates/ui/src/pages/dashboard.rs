use irdb_core::{DAY, HOUR};

use super::{
    prelude::*,
    trend::{self, PERIODS, Trend},
};
use crate::view::chart::{self, Chart, Palette, Per};

/// Of each kind. The rest are folded away, so that a hundred silent reporters hide nothing else.
const WARNINGS_SHOWN: usize = 2;
/// Each further policy has its chart on its own page.
const TRENDS_SHOWN: usize = 9;

#[derive(Template)]
#[template(path = "dashboard.html")]
struct DashboardPage<'a> {
    v: &'a Visit,
    stats: &'a Dashboard,
    chart: Chart,
    period: &'a str,
    trends: Vec<(&'a PolicyCount, Trend)>,
}

impl DashboardPage<'_> {
    fn is_set_up(&self) -> bool {
        self.stats.setup.has_report && self.stats.setup.has_pull
    }

    /// `24 hours`
    fn span(&self) -> &str {
        PERIODS
            .iter()
            .find(|(word, ..)| *word == self.period)
            .map_or("", |(_, label, _)| label.trim_start_matches("1 "))
    }

    fn reports(&self) -> u64 {
        self.stats.reports_by_hour.iter().map(|hour| hour.reports).sum()
    }

    fn result_of(&self, policy: &PolicyCount) -> Option<&PolicyResult> {
        self.stats.results.policies.iter().find(|result| result.id == policy.id && result.attackers > 0)
    }

    fn geoip_advice(&self) -> &str {
        match self.stats.geoip {
            GeoipStatus { enabled: false, .. } => "GeoIP is turned off.",
            GeoipStatus { source: None, .. } => "An admin can add free GeoIP data under Settings.",
            GeoipStatus { source: Some(_), .. } => "New addresses are looked up every five minutes.",
        }
    }

    /// Those that are shown, and those that are folded away.
    fn warnings(&self) -> (Vec<&Warning>, Vec<&Warning>) {
        let (mut shown, mut folded) = (Vec::<&Warning>::new(), Vec::new());
        for warning in &self.stats.warnings {
            let alike = shown.iter().filter(|other| other.kind == warning.kind).count();
            if alike < WARNINGS_SHOWN { shown.push(warning) } else { folded.push(warning) }
        }
        (shown, folded)
    }

    /// The page on which a warning is dealt with, if this user may open it.
    fn remedy(&self, warning: &Warning) -> Option<(String, &str)> {
        let name: String = url::form_urlencoded::byte_serialize(warning.subject.as_bytes()).collect();
        let named = |section: &str| format!("/app/{section}/named?name={name}");
        let (role, link, label) = match warning.kind {
            WarningKind::OverdueJob => (Role::Viewer, "/app/settings".to_owned(), "Jobs"),
            WarningKind::SilentReporter | WarningKind::ReporterSurge => {
                (Role::Operator, named("reporters"), "Reporter")
            }
            WarningKind::ReportsHeld => (Role::Operator, named("reporters"), "Held reports"),
            WarningKind::StalledConsumer | WarningKind::RangeTooLarge => {
                (Role::Operator, named("consumers"), "Consumer")
            }
            WarningKind::PrivateAddressListed | WarningKind::OwnAddressListed => {
                (Role::Viewer, "/app/allowlist".to_owned(), "Allowlist")
            }
            WarningKind::OwnAddressReported => (Role::Viewer, "/app/reports".to_owned(), "Reports"),
            WarningKind::WrongClock => return None,
            WarningKind::ExpiringToken => (Role::Admin, "/app/tokens".to_owned(), "Tokens"),
            WarningKind::HostProblem => (Role::Operator, format!("/app/hosts?q={name}"), "Host"),
            WarningKind::KnownGoodListed => (Role::Viewer, format!("/app/ips/{}", warning.subject), "Address"),
            WarningKind::FailingFeed => (Role::Admin, "/app/feeds".to_owned(), "Feeds"),
            WarningKind::InputSkipped => (Role::Admin, "/app/mappings".to_owned(), "Mapping"),
            WarningKind::FailingWebhook => (Role::Admin, named("webhooks"), "Webhook"),
        };
        self.v.can(role).then_some((link, label))
    }
}

pub async fn page(v: Visit) -> Reply {
    let (period, seconds) = trend::period(&v.query);
    // The present hour has only begun, so one more makes the period whole.
    let path = format!("/stats/dashboard?hours={}", seconds / HOUR + 1);
    let (stats, categories) = tokio::try_join!(v.api.get::<Dashboard>(&path), v.api.all("/categories"))?;
    let (now, per) = (stats.generated_at, if seconds > DAY { Per::Day } else { Per::Hour });
    let chart = chart::activity(&stats.reports_by_hour, per, (now - seconds, now), &Palette::of(&categories));
    let mut trends = Vec::new();
    for policy in stats.policies.iter().filter(|policy| policy.listed.is_some()).take(TRENDS_SHOWN) {
        trends.push((policy, Trend::load(&v, policy.id, now - seconds, now).await?));
    }
    show(DashboardPage { v: &v, stats: &stats, chart, period, trends })
}
