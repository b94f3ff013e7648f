//! `check`, `family`, `aggregate` and `limit`, held to a plain array of hosts on seeded random lists.

use std::collections::BTreeSet;

use fastrand::Rng;
use irdb_core::{Ip, Network};

use crate::support::*;

/// The first 64 hosts of one subnet in each family.
const HOSTS: u32 = 128;

fn cidr(host: u32, host_bits: u32) -> String {
    match host {
        0..64 => format!("192.0.2.{host}/{}", 32 - host_bits),
        _ => format!("2001:db8::{:x}/{}", host - 64, 128 - host_bits),
    }
}

fn ip(host: u32) -> Ip {
    cidr(host, 0).parse::<Network>().unwrap().first()
}

fn hosts(entry: &str) -> Vec<u32> {
    (0..HOSTS).filter(|host| entry.parse::<Network>().unwrap().contains(ip(*host).into())).collect()
}

/// The fewest aligned blocks that cover exactly `listed`.
fn fewest(listed: &BTreeSet<u32>, first: u32, bits: u32) -> Vec<String> {
    match listed.range(first..first + (1 << bits)).count() {
        0 => Vec::new(),
        count if count == 1 << bits => vec![cidr(first, bits).parse::<Network>().unwrap().to_string()],
        _ => [first, first + (1 << (bits - 1))].iter().flat_map(|half| fewest(listed, *half, bits - 1)).collect(),
    }
}

#[tokio::test]
async fn options_and_checks_agree_with_the_plain_list() {
    let web = Web::start().await;
    for seed in 0..8 {
        let mut random = Rng::with_seed(seed);
        let api = Api::start().await;
        let mut some = |count| Vec::from_iter((0..count).map(|_| cidr(random.u32(..HOSTS), random.u32(..4))));
        let (manual, allowed, fed) = (some(5), some(5), some(6));
        for (path, entries) in [("/manual-blocks/import", &manual), ("/allowlist/import", &allowed)] {
            api.admin.send("POST", path, entries.join("\n")).await.expect(200);
        }
        let feed =
            api.create("/feeds", json!({ "name": "f", "kind": "block", "url": web.serve("/", fed.join("\n")) })).await;
        api.job("refresh-feeds", json!({})).await.expect(202);
        api.admin.patch("/policies/2", json!({ "feed_ids": [feed] })).await.expect(200);
        let reported: Vec<u32> = (0..150).map(|_| random.u32(..HOSTS)).collect();
        api.reporter(1.0)
            .await
            .report_all(reported.iter().map(|host| json!({ "ip": ip(*host), "category": "spam" })))
            .await;

        let [manual, allowed, fed] =
            [manual, allowed, fed].map(|it| BTreeSet::from_iter(it.iter().flat_map(|it| hosts(it))));
        let score = |host: u32| Some(reported.iter().filter(|it| **it == host).count()).filter(|count| *count >= 2);
        let reason = |host: u32| {
            let sources = [allowed.contains(&host), manual.contains(&host), score(host).is_some(), fed.contains(&host)];
            ["allowlisted", "manual", "scored", "feed"].into_iter().zip(sources).find(|it| it.1).map(|it| it.0)
        };
        let listed: BTreeSet<u32> =
            (0..HOSTS).filter(|host| reason(*host).is_some_and(|it| it != "allowlisted")).collect();

        let consumer = api.consumer(MODERATE).await;
        let plain = consumer.list().await;
        assert_eq!(plain.iter().flat_map(|it| hosts(it)).collect::<Vec<_>>(), Vec::from_iter(listed.clone()));
        for host in 0..HOSTS {
            let expected = [json!(listed.contains(&host)), json!(reason(host))];
            let mut verdicts = vec![consumer.read(&format!("/check?ip={}", ip(host))).await];
            if host % 8 == seed as u32 {
                verdicts.push(api.detail(&ip(host).to_string()).await["policies"][1].take());
            }
            for verdict in verdicts {
                assert_eq!([&verdict["listed"], &verdict["reason"]], expected.each_ref(), "seed {seed}, {}", ip(host));
            }
        }

        let (v6, v4): (Vec<String>, Vec<String>) = plain.iter().cloned().partition(|entry| entry.contains(':'));
        assert_eq!((consumer.list_with("family=4").await, consumer.list_with("family=6").await), (v4, v6));
        assert_eq!(
            consumer.list_with("aggregate=true").await,
            [fewest(&listed, 0, 6), fewest(&listed, 64, 6)].concat()
        );

        let rank = |entry: &String| {
            hosts(entry)
                .into_iter()
                .map(|host| if manual.contains(&host) { Some(usize::MAX) } else { score(host) })
                .max()
        };
        for limit in [1, plain.len() / 3, plain.len() - 1, plain.len()] {
            let reply = consumer.get(&format!("/blocklist?limit={limit}")).await;
            let kept: Vec<String> = reply.text().lines().map(str::to_owned).collect();
            let (same, left_out): (Vec<String>, Vec<String>) = plain.iter().cloned().partition(|it| kept.contains(it));
            assert_eq!((&kept, kept.len()), (&same, limit));
            assert_eq!(reply.header("x-blocklist-truncated"), left_out.len().to_string());
            assert!(kept.iter().map(rank).min() >= left_out.iter().map(rank).max(), "seed {seed}, limit {limit}");
        }
    }
}

#[tokio::test]
async fn a_bad_option_is_refused_with_what_is_valid() {
    let api = Api::start().await;
    let consumer = api.consumer(PARANOID).await;
    for (query, field, cause) in [
        ("format=xml", "format", "text, json, ipset, nftables, nginx, nginx-geo, haproxy, apache, mikrotik"),
        ("family=5", "family", "4, 6"),
        ("limit=0", "limit", "at least 1"),
        ("limit=-1", "limit", "whole number"),
        ("aggregate=yes", "aggregate", "true or false"),
        ("set_name=a;b", "set_name", "letters, digits and _"),
        ("format=nftables&set_name=drop", "set_name", "keyword"),
    ] {
        consumer.get(&format!("/blocklist?{query}")).await.expect_invalid(field, cause);
    }
    assert_eq!(consumer.list_with("comment=true").await, ["# IRDB blocklist"]);
}

#[tokio::test]
async fn the_mikrotik_script_replaces_both_address_lists() {
    let api = Api::start().await;
    api.block("192.0.2.0/24").await;
    let expected = [
        "/ip firewall address-list",
        "remove [find where list=\"bad_v4\"]",
        "add list=bad_v4 address=192.0.2.0/24",
        "/ipv6 firewall address-list",
        "remove [find where list=\"bad_v6\"]",
    ];
    assert_eq!(api.consumer(PARANOID).await.list_with("format=mikrotik&set_name=bad").await, expected);
}

#[tokio::test]
async fn a_limit_on_a_long_list_lags_behind_reports_only_and_not_for_long() {
    let api = Api::start().await;
    let (reporter, consumer) = (api.reporter(1.0).await, api.consumer(PARANOID).await);
    let web = Web::start().await;
    web.serve("/long", String::from_iter((10..100_010).map(|number| host(number) + "\n")));
    let feed =
        api.create("/feeds", json!({ "name": "long", "kind": "block", "url": format!("{}/long", web.url) })).await;
    api.admin.post(&format!("/feeds/{feed}/refresh"), json!({})).await.expect(200);
    api.admin.patch("/policies/1", json!({ "feed_ids": [feed] })).await.expect(200);
    let best = async || consumer.list_with("limit=1").await;

    assert_eq!(best().await, [host(10)]);
    reporter.report(&host(1), "spam").await;
    assert_eq!(best().await, [host(10)]);
    api.advance(1);
    eventually("the report counts", async || best().await == [host(1)]).await;
    api.allow(&host(1)).await;
    assert_eq!(best().await, [host(10)]);
    api.block(&host(2)).await;
    assert_eq!(best().await, [host(2)]);
}
