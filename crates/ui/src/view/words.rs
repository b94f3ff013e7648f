//! The API's own words, and its reasons for a refusal, as people would say them.

use irdb_core::wire::{AlertEvent, ChangeCause, ListingReason, Policy, Protocol, WebhookFormat};

use super::{Count, sentence};

pub trait Label {
    fn label(&self) -> &'static str;
}

impl Label for ChangeCause {
    fn label(&self) -> &'static str {
        match self {
            Self::Reports => "Reports",
            Self::Decay => "Scores that faded",
            Self::ManualBlock => "Manual blocks",
            Self::Feed => "A feed",
            Self::Allowlist => "The allowlist",
            Self::PolicyEdit => "An edit of the policy",
            Self::CategoryEdit => "An edit of a category",
            Self::Recompute => "Rebuilt scores",
            Self::FirstBuild => "The list's first build",
            Self::Retraction => "A retraction",
            Self::Restore => "Restored reports",
            Self::Release => "Released reports",
            Self::Protection => "Protection of your own side",
        }
    }
}

impl Label for ListingReason {
    fn label(&self) -> &'static str {
        match self {
            Self::Manual => "Manual block",
            Self::Scored => "Score",
            Self::Banned => "Ban",
            Self::Subnet => "Listed neighbours",
            Self::Feed => "Block feed",
            Self::Allowlisted => "Allowlist",
            Self::Unroutable => "A loopback, link-local, multicast or broadcast address is never listed",
            Self::Private => "No score lists a private address",
            Self::PublicService => "No score lists a public resolver, a DNS root server or Cloudflare",
            Self::OwnAddress => "No score lists an address that your own servers or users call from",
        }
    }
}

impl Label for Protocol {
    fn label(&self) -> &'static str {
        match self {
            Self::Crowdsec => "CrowdSec",
            Self::Abuseipdb => "AbuseIPDB",
        }
    }
}

impl Label for WebhookFormat {
    fn label(&self) -> &'static str {
        match self {
            Self::Json => "JSON",
            Self::Slack => "Slack",
            Self::Discord => "Discord",
            Self::Teams => "Microsoft Teams",
            Self::Ntfy => "ntfy",
        }
    }
}

impl Label for AlertEvent {
    fn label(&self) -> &'static str {
        match self {
            Self::OverdueJob => "A job is overdue",
            Self::SilentReporter => "A reporter is silent",
            Self::StalledConsumer => "A consumer has stalled",
            Self::PrivateAddressListed => "A private address is listed",
            Self::FailingFeed => "A feed is failing",
            Self::ReportsHeld => "Reports are held",
            Self::ReporterSurge => "A reporter surges",
            Self::OwnAddressListed => "One of your own addresses is listed",
            Self::RangeTooLarge => "A range is too large to expand",
            Self::InputSkipped => "Input was skipped",
            Self::FailingWebhook => "A webhook is failing",
            Self::OwnAddressReported => "One of your own addresses is reported",
            Self::WrongClock => "A replica's clock is wrong",
            Self::ExpiringToken => "A token expires soon",
            Self::HostProblem => "A host has a problem",
            Self::KnownGoodListed => "A known-good address is listed",
            Self::Retraction => "Reports were retracted",
            Self::ListSizeChanged => "A list's size jumped",
            Self::WeeklyReport => "The weekly report",
            Self::Test => "Test",
        }
    }
}

/// For a menu of policies. Names mislead: people expect `strict` to block the most.
pub fn policy_choice(policy: &Policy, all: &[Policy]) -> String {
    let lowest = |policy: &Policy| policy.thresholds.values().copied().reduce(f64::min);
    let Some(own) = lowest(policy) else { return format!("{}: lists nothing by score", policy.name) };
    let others = || all.iter().filter(|other| other.id != policy.id).filter_map(lowest);
    let place = match (others().all(|other| own < other), others().all(|other| own > other)) {
        (true, false) => "blocks the most, ",
        (false, true) => "blocks the least, ",
        _ => "",
    };
    let ban = if policy.honour_bans && own > 1.0 { " or one ban" } else { "" };
    format!("{}: {place}after {}{ban}", policy.name, (own.ceil() as u64).of("report", "reports"))
}

/// What the forms call a field of the API.
fn field_name(field: &str) -> String {
    if let Some(slug) = field.strip_prefix("thresholds.") {
        return format!("threshold for {slug}");
    }
    let name = match field {
        "ip" | "cidr" | "ip_or_cidr" => "address",
        "url" => "URL",
        "asn" => "ASN",
        "q" => "search",
        "at" => "time",
        "from" => "start",
        "to" => "end",
        "" | "body" => "request",
        "display_name" => "name",
        "expires_at" => "expiry",
        "min_score" => "score",
        "decay_param" | "agreement_days" | "max_listed_days" | "days" => "number of days",
        "max_uses" => "number of hosts",
        "min_reporters" => "number of reporters",
        "subnet_min_addresses" => "number of listed addresses",
        "known_good" => "text of good addresses",
        "ipv6_prefix_length" => "IPv6 prefix length",
        "interval_seconds" => "interval",
        "stalled_after_seconds" => "stall time",
        "expand_ranges_up_to" => "largest range to expand",
        "feed_ids" => "choice of feeds",
        "events" => "choice of events",
        other => other.trim_start_matches("is_").trim_end_matches("_id"),
    };
    name.replace(['_', '.'], " ")
}

/// The API gives a reason as what follows its field's name. One that starts with a capital is a sentence already.
pub fn refusal(field: &str, reason: &str) -> String {
    if reason.starts_with(char::is_uppercase) {
        return sentence(reason);
    }
    // A reason puts the name of another field in backticks.
    let reason = reason.replace("`to`", "the end");
    sentence(&format!("the {} {reason}", field_name(field)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_is_a_whole_sentence() {
        assert_eq!(refusal("slug", "is already in use"), "The slug is already in use.");
        assert_eq!(refusal("thresholds.spam", "must be a number"), "The threshold for spam must be a number.");
        assert_eq!(refusal("from", "must not be after `to`"), "The start must not be after the end.");
        assert_eq!(refusal("file", "Choose a file"), "Choose a file.");
    }
}
