//! What an operator should look into.

use std::collections::HashSet;

use irdb_core::{
    DAY, HOUR, MINUTE, Timestamp,
    wire::{
        Consumer, Feed, HOST_SILENT_AFTER, JobStatus, ListingReason, Reporter, SkippedInput, Token, Warning,
        WarningKind, Webhook,
    },
};
use irdb_lists::{End, Expansion, Snapshot};
use itertools::Itertools;

use crate::{
    access::addresses::{self, OwnAddress},
    catalog::mappings,
    insight::Schedule,
    platform::{clock_record, db::Conn, error::Result, records},
    reputation::{
        rates::{self, Surge},
        reports::set_aside,
    },
};

/// A receiver's restart is no cause for a warning.
const WEBHOOK_PATIENCE: i64 = 5 * MINUTE;
const EXPIRY_NOTICE: i64 = 7 * DAY;
/// A wrong feed can list thousands of them at once.
const MOST_KNOWN_GOOD_NAMED: usize = 20;

pub async fn read(conn: &mut Conn, schedule: &Schedule, lists: &[Snapshot]) -> Result<Vec<Warning>> {
    let now = schedule.clock.now();
    let (reporters, consumers): (Vec<Reporter>, Vec<Consumer>) = (records::all(conn).await?, records::all(conn).await?);
    let mut warnings = Vec::from_iter(schedule.statuses(conn).await?.iter().filter_map(overdue_job));
    warnings.extend(reporters.iter().filter_map(|reporter| silent_reporter(reporter, now)));
    warnings.extend(consumers.iter().filter_map(|consumer| stalled_consumer(consumer, now)));
    warnings.extend(records::all(conn).await?.iter().filter_map(failing_feed));
    warnings.extend(lists.iter().filter_map(private_entry));
    warnings.extend(floods(conn, &reporters, now).await?);
    warnings.extend(own_addresses(conn, lists, now).await?);
    warnings.extend(consumers.iter().filter_map(|consumer| large_range(consumer, lists)));
    warnings.extend(listed_known_good(&consumers, lists, now));
    warnings.extend(expiring_tokens(conn, now).await?);
    warnings.extend(host_problems(conn, now).await?);
    warnings.extend(skipped_inputs(conn, now).await?);
    warnings.extend(failing_webhooks(conn, now).await?);
    warnings.extend(clock_record::wrong_clock(conn, now - 2 * MINUTE).await?.map(wrong_clock));
    Ok(warnings)
}

fn warning(kind: WarningKind, subject: &str, message: String) -> Warning {
    Warning { kind, subject: subject.to_owned(), message }
}

fn overdue_job(status: &JobStatus) -> Option<Warning> {
    let failure = status.last_run.as_ref().and_then(|run| run.error_message.as_ref());
    let cause = failure.map_or("Is the scheduler running?".to_owned(), |why| format!("Its last run failed: {why}."));
    let message = format!("The job {} is overdue. {cause}", status.job);
    status.overdue.then(|| warning(WarningKind::OverdueJob, status.job.as_str(), message))
}

fn wrong_clock(seconds_ahead: i64) -> Warning {
    let (minutes, way) =
        ((seconds_ahead.abs() + MINUTE / 2) / MINUTE, if seconds_ahead > 0 { "ahead" } else { "behind" });
    let message = format!(
        "The clock of an API replica is {minutes} minutes {way}. That replica goes by the database server's clock \
         until its own is set right; its log says which one it is."
    );
    warning(WarningKind::WrongClock, "clock", message)
}

fn silent_reporter(Reporter { name, is_active, silent_at, .. }: &Reporter, now: Timestamp) -> Option<Warning> {
    silent_at.filter(|silent_at| *is_active && now >= *silent_at)?;
    Some(warning(WarningKind::SilentReporter, name, format!("The reporter {name} has sent nothing for over a day.")))
}

fn stalled_consumer(consumer: &Consumer, now: Timestamp) -> Option<Warning> {
    let stalled_at = consumer.stalled_at.filter(|stalled_at| consumer.is_active && now >= *stalled_at)?;
    let patience = match stalled_at - 1 - consumer.last_pulled_at? {
        DAY => "a day".to_owned(),
        seconds if seconds >= 2 * HOUR => format!("{} hours", seconds / HOUR),
        seconds if seconds >= 2 * MINUTE => format!("{} minutes", seconds / MINUTE),
        seconds => format!("{seconds} seconds"),
    };
    let message = format!("The consumer {} has not pulled its list for over {patience}.", consumer.name);
    Some(warning(WarningKind::StalledConsumer, &consumer.name, message))
}

fn failing_feed(Feed { name, is_active, last_error, .. }: &Feed) -> Option<Warning> {
    let why = last_error.as_ref().filter(|_| *is_active)?;
    Some(warning(WarningKind::FailingFeed, name, format!("The feed {name} is failing: {why}.")))
}

fn private_entry(Snapshot { entries, listing, .. }: &Snapshot) -> Option<Warning> {
    let policy = &listing.rules.name;
    let entry = entries.special_entry().filter(|_| !listing.rules.list_private)?;
    let message = format!("The policy {policy} lists {entry}, which is in private or special-purpose space.");
    Some(warning(WarningKind::PrivateAddressListed, policy, message))
}

fn large_range(consumer: &Consumer, lists: &[Snapshot]) -> Option<Warning> {
    let (name, most) = (&consumer.name, consumer.expand_ranges_up_to.filter(|_| consumer.is_active)?);
    let snapshot = lists.iter().find(|snapshot| snapshot.listing.rules.id == consumer.policy_id)?;
    let range = Expansion(Some(most)).first_too_large(&snapshot.entries)?;
    let message = format!(
        "The consumer {name} expands ranges of up to {most} addresses, and its list has larger ones, such as {range}. \
         Its bouncer may block only their first address."
    );
    Some(warning(WarningKind::RangeTooLarge, name, message))
}

/// One for each reporter, with its latest.
async fn skipped_inputs(conn: &mut Conn, now: Timestamp) -> Result<Vec<Warning>> {
    let latest = mappings::skipped_since(conn, now - DAY).await?.into_iter().unique_by(|it| it.reporter_id);
    let skipped = |SkippedInput { reporter, reason, example, .. }| {
        let message = format!("The reporter {reporter} sent something that became no report, as {reason}: {example}");
        warning(WarningKind::InputSkipped, &reporter, message)
    };
    Ok(latest.map(skipped).collect())
}

async fn failing_webhooks(conn: &mut Conn, now: Timestamp) -> Result<Vec<Warning>> {
    let condition = sql!("t.is_active = 1 AND t.failing_since <= ?", now - WEBHOOK_PATIENCE);
    let failing = |Webhook { name, last_error, .. }| {
        let message = format!("The webhook {name} is failing: {}.", last_error.unwrap_or_default());
        warning(WarningKind::FailingWebhook, &name, message)
    };
    Ok(records::matching(conn, condition).await?.into_iter().map(failing).collect())
}

/// Of reporters that send far more than they should.
async fn floods(conn: &mut Conn, reporters: &[Reporter], now: Timestamp) -> Result<Vec<Warning>> {
    let name_of = |id: i64| reporters.iter().find(|it| it.id == id).map(|it| it.name.clone()).unwrap_or_default();
    let mut warnings = Vec::new();
    for (reporter_id, held) in set_aside::count_held(conn).await? {
        let name = name_of(reporter_id);
        let message =
            format!("The reporter {name} went past its hourly limit. Held for you to release or discard: {held}.");
        warnings.push(Warning { kind: WarningKind::ReportsHeld, subject: name, message });
    }
    for Surge { reporter_id, reports, hour, usual } in rates::surges(conn, now).await? {
        let name = name_of(reporter_id);
        let message =
            format!("The reporter {name} sent {reports} reports in the hour from {hour}. Its usual hour has {usual}.");
        warnings.push(Warning { kind: WarningKind::ReporterSurge, subject: name, message });
    }
    Ok(warnings)
}

/// For each reporter, consumer or user: whether it calls from a listed address, or from one that a score would list.
async fn own_addresses(conn: &mut Conn, lists: &[Snapshot], now: Timestamp) -> Result<Vec<Warning>> {
    let mut warnings = Vec::new();
    for OwnAddress { ip, kind, name, .. } in addresses::protected(conn, None, now).await? {
        let listed_by = lists.iter().filter(|list| list.lists(ip)).map(|list| &list.listing.rules.name).join(", ");
        if !listed_by.is_empty() {
            let message = format!("The {kind} {name} calls from {ip}, which is listed by: {listed_by}.");
            warnings.push((kind.clone(), warning(WarningKind::OwnAddressListed, &name, message)));
        }
        let spares =
            |list: &&Snapshot| list.listing.assess(ip.into()).verdict().reason == Some(ListingReason::OwnAddress);
        let spared_by = lists.iter().filter(spares).map(|list| &list.listing.rules.name).join(", ");
        if !spared_by.is_empty() {
            let message = format!(
                "The {kind} {name} calls from {ip}, which has been reported. It is not listed, but its score \
                 meets a threshold of: {spared_by}. Check whether that host is misbehaving."
            );
            warnings.push((kind, warning(WarningKind::OwnAddressReported, &name, message)));
        }
    }
    let once_each = warnings.into_iter().unique_by(|(kind, it)| (kind.clone(), it.kind, it.subject.clone()));
    Ok(once_each.map(|(_, warning)| warning).collect())
}

/// Only the lists that some consumer gets can keep anybody out.
fn listed_known_good(consumers: &[Consumer], lists: &[Snapshot], now: Timestamp) -> Vec<Warning> {
    let policy_ids: HashSet<i64> = consumers.iter().filter(|it| it.is_active).map(|it| it.policy_id).collect();
    let in_use = Vec::from_iter(lists.iter().filter(|list| policy_ids.contains(&list.listing.rules.id)));
    let known_good = in_use.first().into_iter().flat_map(|list| list.listing.evidence.sources.known_good.rows());
    let listed = known_good.filter(|(_, End(end))| now < *end).filter_map(|(address, _)| {
        let by =
            in_use.iter().filter(|list| list.lists(address.first())).map(|list| &list.listing.rules.name).join(", ");
        let message = (!by.is_empty())
            .then(|| format!("{address} has logged in at a host in the last week, and is listed by: {by}."))?;
        Some(warning(WarningKind::KnownGoodListed, &address.to_string(), message))
    });
    listed.take(MOST_KNOWN_GOOD_NAMED).collect()
}

async fn expiring_tokens(conn: &mut Conn, now: Timestamp) -> Result<Vec<Warning>> {
    let condition = sql!("t.revoked_at IS NULL AND t.expires_at > ? AND t.expires_at <= ?", now, now + EXPIRY_NOTICE);
    let expiring = |Token { kind, prefix, owner_name, label, expires_at, .. }| {
        let whose = owner_name.or(label).map(|name| format!(" of {name}")).unwrap_or_default();
        let message = format!("The {kind} token {prefix}…{whose} expires at {}.", expires_at.unwrap_or_default());
        warning(WarningKind::ExpiringToken, &prefix, message)
    };
    Ok(records::matching(conn, condition).await?.into_iter().map(expiring).collect())
}

/// Each host's first. A host that is no longer heard is warned of as a stalled consumer.
async fn host_problems(conn: &mut Conn, now: Timestamp) -> Result<Vec<Warning>> {
    let select = sql!(
        "SELECT c.name, h.problems FROM hosts h JOIN consumers c ON c.id = h.consumer_id
        WHERE h.problems IS NOT NULL AND h.heard_at >= ? ORDER BY h.id",
        now - HOST_SILENT_AFTER
    );
    let troubled = |(name, problems): (String, String)| {
        let message = format!("The host {name} has a problem. {}", problems.lines().next().unwrap_or_default());
        warning(WarningKind::HostProblem, &name, message)
    };
    Ok(conn.all(select).await?.into_iter().map(troubled).collect())
}
