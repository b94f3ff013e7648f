//! Backtests, held to what the live lists did when the same reports came in.

use std::{collections::HashSet, io::Read};

use fastrand::Rng;
use irdb_core::Network;

use crate::support::*;

const DAYS: i64 = 5;

async fn backtest(api: &Api, policy_id: i64, body: Value) -> Value {
    api.admin.post(&format!("/policies/{policy_id}/backtest"), body).await.expect(200)
}

fn address(random: &mut Rng) -> Network {
    let (group, host) = (random.u8(..3), random.u8(1..7));
    [format!("192.0.2.{host}"), format!("198.51.100.{host}"), format!("2001:db8::{host}")][usize::from(group)]
        .parse()
        .unwrap()
}

/// What the live list did.
#[derive(Default)]
struct Seen {
    attackers: HashSet<(Network, Timestamp)>,
    /// Those of them that came on the first day, but before the backtest begins.
    earlier: usize,
    attackers_stopped: u32,
    reports: u32,
    reports_stopped: u32,
    /// At the start of each hour.
    lengths: Vec<usize>,
    /// The same under a limit, and how many IPv4 addresses that covers.
    limited: Vec<(usize, u64)>,
    ever_listed: HashSet<Network>,
}

async fn feed_in_and_compare(seed: u64) {
    let (api, mut random) = (Api::start().await, Rng::with_seed(seed));
    api.admin.patch("/categories/3", json!({ "decay_param": 2 })).await.expect(200);
    api.admin.patch("/categories/1", json!({ "decay_param": 0.7 })).await.expect(200);
    let rules = json!({
        "thresholds": { "spam": random.choice([0.5, 1.25]), "brute_force": random.choice([0.5, 1.5]) },
        "min_reporters": random.choice([1, 1, 2]),
        "agreement_days": random.u8(1..4),
        "ipv6_prefix_length": random.choice([128, 126]),
        "honour_bans": seed % 3 != 1,
        "subnet_min_addresses": (seed % 3 != 2).then(|| random.u8(2..4)),
        "max_listed_days": random.choice([None, Some(1)]),
    });
    api.admin.patch("/policies/1", rules).await.expect(200);
    let (reporters, consumer) = ([api.reporter(1.0).await, api.reporter(0.6).await], api.consumer(PARANOID).await);
    let (start, from, mut seen) = (api.now(), api.now() + 2 * DAY, Seen::default());

    let known_good = ["192.0.2.1", "198.51.100.200", "2001:db8::7"].map(|ip| ip.parse::<Network>().unwrap());
    let list = async |seen: &mut Seen| {
        let entries = Vec::from_iter(consumer.list().await.iter().map(|it| it.parse::<Network>().unwrap()));
        let is_listed = |ip: &&Network| api.now() >= from && entries.iter().any(|entry| entry.contains(**ip));
        seen.ever_listed.extend(known_good.iter().filter(is_listed));
        entries
    };
    for hour in 0..=(DAYS + 2) * 24 {
        api.set_time(start + hour * HOUR);
        if api.now() >= from {
            let length = list(&mut seen).await.len();
            // The list's own clock follows within a moment, and only then are the ranks those of this hour.
            let is_current =
                async || consumer.get("/blocklist").await.header("x-blocklist-generated-at") == api.now().to_string();
            eventually("the list is of this hour", is_current).await;
            let size = |entry: &String| {
                entry
                    .split_once('/')
                    .filter(|_| entry.contains('.'))
                    .map_or(1, |(_, bits)| 1 << (32 - bits.parse::<u8>().unwrap()))
            };
            let limited = consumer.list_with("limit=3").await;
            seen.limited.push((limited.len(), limited.iter().map(size).sum()));
            seen.lengths.push(length);
        }
        for _ in 0..random.u8(..3) * u8::from(hour < (DAYS + 2) * 24) {
            api.advance(random.i64(1..1000));
            let ip = address(&mut random);
            if random.u8(..30) == 0 {
                let (side, cidr) = (
                    random.choice(["/manual-blocks", "/allowlist"]).unwrap(),
                    Network::new(ip.first(), ip.prefix() - 1).unwrap(),
                );
                api.admin
                    .post(
                        side,
                        json!({ "cidr": cidr, "reason": "r", "expires_at": api.now() + random.i64(1..2 * DAY) }),
                    )
                    .await;
            }
            let is_stopped = u32::from(list(&mut seen).await.iter().any(|entry| entry.contains(ip)));
            let is_first = seen.attackers.insert((ip, api.now().start_of_day()));
            if api.now() >= from {
                (seen.reports, seen.reports_stopped) = (seen.reports + 1, seen.reports_stopped + is_stopped);
                seen.attackers_stopped += is_stopped * u32::from(is_first);
            }
            let report = json!({
                "ip": ip,
                "category": random.choice(["spam", "brute_force", "brute_force", "scanner"]),
                "confidence": random.choice([1.0, 0.5]),
                "ban_seconds": (random.u8(..4) == 0).then(|| random.i64(1..DAY)),
            });
            reporters[random.usize(..2)].post("/report", report).await.expect(202);
            list(&mut seen).await;
        }
        if api.now() < from {
            seen.earlier = seen.attackers.iter().filter(|(_, day)| *day == from.start_of_day()).count();
        }
    }

    let text = known_good.map(|ip| format!("Accepted publickey for ops from {ip} port 22")).join("\n");
    let found = backtest(&api, PARANOID, json!({ "days": DAYS, "known_good": text })).await;
    let attackers = seen.attackers.iter().filter(|(_, day)| *day >= from.start_of_day()).count() - seen.earlier;
    let mean = |all: Vec<f64>| all.iter().sum::<f64>() / all.len() as f64;
    assert_eq!((&found["attackers"], &found["reports"]), (&json!(attackers), &json!(seen.reports)), "seed {seed}");
    assert!(0 < seen.attackers_stopped && seen.reports_stopped < seen.reports, "seed {seed} tests too little");
    assert_close(number(&found["attackers_stopped"]), f64::from(seen.attackers_stopped) / attackers as f64);
    assert_close(number(&found["reports_stopped"]), f64::from(seen.reports_stopped) / f64::from(seen.reports));
    assert_close(number(&found["mean_entries"]), mean(seen.lengths.iter().map(|it| *it as f64).collect()));
    let blocked = HashSet::from_iter(column(&found["known_good_blocked"], "ip").iter().map(|ip| ip.parse().unwrap()));
    assert_eq!(blocked, seen.ever_listed, "seed {seed}");
    assert_eq!(items(&found["days"]).iter().map(|day| number(&day["reports"])).sum::<f64>(), f64::from(seen.reports));

    let limited = backtest(&api, PARANOID, json!({ "days": DAYS, "limit": 3 })).await;
    assert_close(number(&limited["mean_entries"]), mean(seen.limited.iter().map(|it| it.0 as f64).collect()));
    assert_close(number(&limited["mean_addresses"]), mean(seen.limited.iter().map(|it| it.1 as f64).collect()));
    assert!(number(&limited["reports_stopped"]) <= number(&found["reports_stopped"]));
    let unreached = backtest(&api, PARANOID, json!({ "days": DAYS, "limit": 1000 })).await;
    assert_eq!(unreached["days"][2]["reports_stopped"], found["days"][2]["reports_stopped"]);
}

/// `IRDB_TEST_SEEDS` asks for more seeds than the usual three.
#[tokio::test]
async fn a_backtest_of_the_saved_policy_equals_what_its_live_list_did() {
    let seeds = std::env::var("IRDB_TEST_SEEDS").map_or(3, |seeds| seeds.parse().unwrap());
    for seeds in Vec::from_iter(0..seeds).chunks(6) {
        futures_util::future::join_all(seeds.iter().map(|seed| feed_in_and_compare(*seed))).await;
    }
}

#[tokio::test]
async fn a_draft_is_tried_and_not_saved_and_nothing_of_today_reaches_into_the_past() {
    let (api, web) = (Api::start().await, Web::start().await);
    let dated =
        |ip: &str, days: i64| json!({ "ip": ip, "category": "brute_force", "observed_at": api.now() - days * DAY });
    let reports = [("192.0.2.2", 1), ("192.0.2.1", 2), ("192.0.2.1", 4), ("192.0.2.3", 4), ("192.0.2.9", 40)];
    api.reporter(1.0).await.report_all(reports.map(|(ip, days)| dated(ip, days))).await;
    api.block("192.0.2.0/24").await;
    let feed =
        api.create("/feeds", json!({ "name": "f", "kind": "block", "url": web.serve("/f", "192.0.2.0/24") })).await;
    api.admin.post(&format!("/feeds/{feed}/refresh"), json!({})).await.expect(200);
    api.admin.patch("/policies/1", json!({ "feed_ids": [feed] })).await.expect(200);

    let saved = backtest(&api, PARANOID, json!({})).await;
    assert_eq!(
        (&saved["attackers"], &saved["attackers_stopped"], items(&saved["days"]).len()),
        (&json!(4), &json!(0.25), 31)
    );
    assert!(["never reported", "feeds"].iter().all(|words| saved["notes"].to_string().contains(words)));

    let draft = json!({ "subnet_min_addresses": 2, "include_manual_blocks": false, "known_good": "from 192.0.2.77" });
    let draft = backtest(&api, PARANOID, draft).await;
    let block = json!({
        "ip": "192.0.2.77", "at": api.now() - 2 * DAY, "until": null, "entry": "192.0.2.0/24", "reason": "subnet", "categories": [],
    });
    assert_eq!((&draft["attackers_stopped"], &draft["known_good_blocked"]), (&json!(0.5), &json!([block])));
    assert_eq!(api.admin.read("/policies/1").await["subnet_min_addresses"], Value::Null);

    for (field, value, cause) in
        [("days", 0, "between 1 and 365"), ("limit", 0, "between 1"), ("limits", 5, "not a known field")]
    {
        api.admin.post("/policies/1/backtest", json!({ field: value })).await.expect_invalid(field, cause);
    }
}

/// The method of doc/choosing-a-policy.md.
#[tokio::test]
#[ignore = "needs IRDB_SAMPLE_DATA"]
async fn on_a_real_honeypot_listing_subnets_stops_more_attackers_with_fewer_entries() {
    let mut file = String::new();
    flate2::read::GzDecoder::new(&sample("attacks/hfish.csv.gz")[..]).read_to_string(&mut file).unwrap();
    let rows = file.lines().skip(1).map(|line| Vec::from_iter(line.split(',')));
    let (april, from): (Timestamp, Timestamp) =
        ("2026-04-01T00:00:00Z".parse().unwrap(), "2026-06-11T00:00:00Z".parse().unwrap());
    let mut sightings = Vec::from_iter(rows.map(|cells| (cells[0].parse::<Timestamp>().unwrap(), cells[2])));
    sightings.retain(|(at, _)| *at >= april);
    sightings.sort_unstable();

    let api = Api::on(Database::new().await, &[], from).await;
    let (reporter, paranoid) = (api.reporter(1.0).await, api.consumer(PARANOID).await);
    let with = async |rule: &str, value: u32| {
        api.consumer(
            api.create("/policies", json!({ "name": rule, "thresholds": { "brute_force": 0.5 }, rule: value })).await,
        )
        .await
    };
    let (subnets, capped) = (with("subnet_min_addresses", 3).await, with("max_listed_days", 30).await);
    let (moderate, strict) = (api.consumer(MODERATE).await, api.consumer(STRICT).await);
    let lists = [
        ("`strict`", &strict, ""),
        ("`moderate`", &moderate, ""),
        ("`paranoid`", &paranoid, ""),
        ("`paranoid` with `max_listed_days` 30", &capped, ""),
        ("`paranoid` with `subnet_min_addresses` 3", &subnets, ""),
        ("`paranoid`, pulled with `limit=1000`", &paranoid, "limit=1000"),
        ("The same with `subnet_min_addresses` 3", &subnets, "limit=1000"),
    ];

    // For each list, the means of: the share of the next day's addresses that it holds, its length, and the addresses
    // that it covers.
    let (mut rest, mut means, end) = (&sightings[..], [[0.0; 3]; 9], sightings[sightings.len() - 1].0.start_of_day());
    let midnights = Vec::from_iter((0..).map(|days| from + days * DAY).take_while(|at| *at < end));
    for &midnight in midnights.iter().chain([&end]) {
        api.set_time(midnight);
        let earlier = rest.split_off(..rest.partition_point(|(at, _)| *at < midnight)).unwrap();
        let reports = earlier.iter().map(|(at, ip)| json!({ "ip": ip, "category": "brute_force", "observed_at": at }));
        reporter.report_all(reports).await;
        if midnight == end {
            break;
        }
        let banned =
            |hours: i64| earlier.iter().filter(move |(at, _)| midnight - *at <= hours * HOUR).map(|it| it.1.to_owned());
        let mut pulled = vec![HashSet::<String>::from_iter(banned(4)), banned(24).collect()];
        for (_, consumer, query) in lists {
            pulled.push(consumer.list_with(query).await.into_iter().collect());
        }
        let next = HashSet::<&str>::from_iter(rest.iter().take_while(|(at, _)| *at < midnight + DAY).map(|it| it.1));
        for (entries, mean) in pulled.iter().zip(&mut means) {
            let entries = Vec::from_iter(entries.iter().map(|entry| entry.parse::<Network>().unwrap()));
            let listed = irdb_core::IpSet::from_iter(entries.iter().copied());
            let held = next.iter().filter(|ip| listed.contains(ip.parse().unwrap())).count() as f64 / next.len() as f64;
            let covered = entries
                .iter()
                .map(|entry| if entry.is_single() { 1.0 } else { 2f64.powi(32 - i32::from(entry.prefix())) });
            let days = midnights.len() as f64;
            let shares = [held / days, entries.len() as f64 / days, covered.sum::<f64>() / days];
            mean.iter_mut().zip(shares).for_each(|(mean, share)| *mean += share);
        }
    }
    let names = ["A fixed ban of 4 hours", "A fixed ban of 24 hours"].into_iter().chain(lists.map(|list| list.0));
    for (name, [held, entries, covered]) in names.zip(means) {
        println!("| {name} | {:.1}% | {entries:.0} | {covered:.0} |", held * 100.0);
    }
    let [.., plain, _, whole, _, limited] = means;
    let figures = [plain, whole, limited].map(|[held, entries, _]| format!("{:.1}% in {entries:.0}", held * 100.0));
    assert_eq!(figures, ["55.5% in 3043", "74.3% in 1712", "71.7% in 1000"]);

    let days = (end - from) / DAY;
    let tested = backtest(&api, PARANOID, json!({ "days": days, "subnet_min_addresses": 3 })).await;
    assert!((number(&tested["attackers_stopped"]) - whole[0]).abs() < 0.05, "{}", tested["attackers_stopped"]);
}
