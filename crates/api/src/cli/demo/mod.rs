//! A month of made-up activity. Its addresses and networks are those set aside for documentation.

mod hosts;
mod incidents;
mod traffic;

use anyhow::{Context, ensure};
use fastrand::Rng;
use irdb_core::{
    DAY, HOUR, Ip, MINUTE, Network, Timestamp,
    wire::{Policy, TokenKind},
};
use itertools::Itertools;
use serde_json::{Map, from_value, json};
use traffic::REPORTERS;

use crate::{
    access::{Change, tokens::TokenInput},
    app::App,
    catalog::{
        consumers::{self, ConsumerInput},
        policies::PolicyInput,
        reporters::ReporterInput,
    },
    lists::journal,
    platform::{clock::Clock, config::Config, events::Changed, progress::Progress, records},
    reputation::{origins, reports::NewReport},
    sources::{
        entries::{self, Allowlist, ManualBlocks},
        feeds,
    },
};

const CONSUMERS: [(&str, &str); 3] =
    [("edge-firewall", "moderate"), ("admin-vpn", "paranoid"), ("shop-proxy", "strict")];

/// The month is played through on a clock of its own, so that the lists have a history.
pub async fn fill(config: Config) -> anyhow::Result<()> {
    let (_log, now) = (config.logging.start(), Timestamp::now());
    let (clock, set_clock) = Clock::manual(now - 30 * DAY);
    let app = App::open(config, clock).await?;
    let outcome = play(&app, now, set_clock).await;
    app.close().await;
    outcome
}

async fn play(app: &App, now: Timestamp, set_clock: impl Fn(Timestamp)) -> anyhow::Result<()> {
    let mut change = app.changes.by_system().begin().await?;
    for table in ["reporters", "consumers", "manual_blocks", "allowlist", "feeds"] {
        ensure!(
            !change.conn.exists(sql!([table] "{table}")).await?,
            "the database is in use; demo fills only an empty one"
        );
    }
    // A history that a server has begun can only go on from today.
    if !journal::has_steps(&mut change.conn).await? {
        app.keep_lists();
    }
    let reporter_ids = add_clients(&mut change).await?;
    add_entries(&mut change, now).await?;
    let mut random = Rng::with_seed(1);
    let addresses = traffic::addresses(&mut random);
    let origins = addresses.iter().map(|ip| traffic::origin(&mut random, *ip)).collect();
    origins::store(&mut change.conn, origins, 0, now).await?;
    add_feeds(&mut change, &addresses).await?;
    change.announce(Some(Changed::Feed));
    change.commit().await?;

    let mut reports =
        Vec::from_iter(addresses.iter().flat_map(|ip| traffic::spree(&mut random, *ip, &reporter_ids, now)));
    reports.extend(incidents::floods(&reporter_ids, now));
    reports.sort_by_key(|report| report.received_at);
    let mut rest: &[NewReport] = &reports;
    for moment in moments(now) {
        set_clock(moment);
        let due = rest.split_off(..rest.partition_point(|report| report.received_at <= moment)).unwrap_or_default();
        app.writer.commit(app.db.write().await?, &Vec::from_iter(due)).await?;
        add_dropped_packets(app, due.len() as u64, moment).await?;
        incidents::at(app, &reporter_ids, now - moment).await?;
        app.lists.flush().await;
    }
    hosts::add(app).await?;
    // A stored score is as its last report left it.
    app.jobs.recompute.all_pairs(&Progress::until(Timestamp::MAX, &app.clock, &app.tasks)).await?;
    println!(
        "Added {} made-up reports about {} addresses.",
        reports.len(),
        reports.iter().map(|it| it.ip).unique().count()
    );
    Ok(())
}

/// Closer together as they near `now`, which is the last.
fn moments(now: Timestamp) -> impl Iterator<Item = Timestamp> {
    let days = (2..30).rev().map(|days| days * DAY);
    let hours = (7..=24).rev().map(|hours| hours * HOUR);
    let lately = (0..=18).rev().map(|steps| steps * 20 * MINUTE);
    days.chain(hours).chain(lately).map(move |ago| now - ago)
}

/// Returns the reporters' ids. The tokens are never shown, so nobody can use them.
async fn add_clients(change: &mut Change) -> anyhow::Result<Vec<i64>> {
    let mut ids = Vec::new();
    for (name, description, weight, _) in REPORTERS {
        let input: ReporterInput =
            from_value(json!({ "name": name, "description": description, "trust_weight": weight }))?;
        let id = input.create(change).await?.id;
        TokenInput {
            reporter_id: Some(id),
            label: format!("On {name}").parse().ok(),
            ..TokenInput::of(TokenKind::Reporter)
        }
        .create(change)
        .await?;
        ids.push(id);
    }
    let thresholds = Map::from_iter(["brute_force", "web_attack", "scanner"].map(|slug| (slug.to_owned(), json!(2.5))));
    let description = "Lists a whole /24 once 40 of its addresses are listed, and forgets after 14 days.";
    let subnets: PolicyInput = from_value(json!({
        "name": "subnets", "description": description, "thresholds": thresholds,
        "subnet_min_addresses": 40, "max_listed_days": 14,
    }))?;
    subnets.create(change).await?;
    for (name, policy) in CONSUMERS {
        let policy: Option<Policy> = records::named(&mut change.conn, policy).await?;
        let policy_id = policy.context("a default policy is missing; run `irdb-api seed`")?.id;
        let input: ConsumerInput = from_value(json!({ "name": name, "policy_id": policy_id }))?;
        let consumer_id = Some(input.create(change).await?.id);
        TokenInput { consumer_id, label: format!("On {name}").parse().ok(), ..TokenInput::of(TokenKind::Consumer) }
            .create(change)
            .await?;
    }
    Ok(ids)
}

async fn add_entries(change: &mut Change, now: Timestamp) -> anyhow::Result<()> {
    let next_week = now + 7 * DAY;
    for block in [
        json!({ "cidr": "198.51.100.128/26", "reason": "Credential stuffing from one hosting range" }),
        json!({ "cidr": "2001:db8:bad::/48", "reason": "Scanning from ever new addresses", "expires_at": next_week }),
        json!({ "ip": "192.0.2.66", "reason": "Serves a phishing kit", "expires_at": next_week }),
    ] {
        entries::save::<ManualBlocks>(change, None, &from_value(block)?).await?;
    }
    let moderate = records::named::<Policy>(&mut change.conn, "moderate").await?.map(|policy| [policy.id]);
    for allowed in [
        json!({ "ip": "198.51.100.141", "reason": "One customer's supplier", "policy_ids": moderate }),
        json!({ "cidr": "192.0.2.0/29", "reason": "Branch office" }),
        json!({ "ip": "198.51.100.140", "reason": "A customer inside the blocked range", "expires_at": next_week }),
    ] {
        entries::save::<Allowlist>(change, None, &from_value(allowed)?).await?;
    }
    Ok(())
}

/// A good feed and a poor one, on trial: no policy uses them, and they are never fetched.
async fn add_feeds(change: &mut Change, addresses: &[Ip]) -> anyhow::Result<()> {
    for (name, every) in [("Example honeypots", 2), ("Example proxies", 23)] {
        let input = json!({ "name": name, "kind": "block", "url": format!("https://feeds.example/{every}.txt") });
        let networks = addresses.iter().skip(5).step_by(every).map(|ip| Network::from(*ip)).collect();
        feeds::add_as_fetched(change, &from_value(input)?, networks, change.now + 30 * DAY).await?;
    }
    Ok(())
}

async fn add_dropped_packets(app: &App, reports: u64, at: Timestamp) -> anyhow::Result<()> {
    let mut conn = app.db.write().await?;
    let id = conn.one(sql!("SELECT id FROM consumers WHERE name = ?", CONSUMERS[0].0)).await?;
    consumers::add_dropped(&mut conn, id, reports * 11, reports * 660, at).await?;
    Ok(conn.commit().await?)
}
