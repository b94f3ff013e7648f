//! Real, published lists, with Debian's `iprange` as the judge.

use std::process::Command;

use irdb_core::address::SPECIAL_PURPOSE;

use crate::support::*;

/// Each file, its distinct entries, and the IPv4 addresses that they cover.
const FILES: [(&str, u64, u64); 8] = [
    ("ipsum.txt", 120_430, 120_430),
    ("firehol_level1.netset", 2_892, 619_304_666),
    ("spamhaus_drop.txt", 1_698, 14_863_616),
    ("spamhaus_drop_v4.json", 1_406, 15_531_520),
    ("spamhaus_dropv6.txt", 78, 0),
    ("dshield_block.txt", 20, 5_120),
    ("feodo_ipblocklist.csv", 28, 28),
    ("aws_ip-ranges.json", 11_005, 101_828_996),
];

fn feed(name: &str) -> Vec<u8> {
    sample(&format!("feeds/{name}"))
}

/// The fewest CIDRs that cover the IPv4 entries of `included` and none of `excluded`.
fn iprange(included: &[String], excluded: &[String]) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, entries) in [("in", included), ("out", excluded)] {
        let lines: String = entries.iter().filter(|it| !it.contains(':')).map(|it| format!("{it}\n")).collect();
        std::fs::write(folder.path().join(name), lines).unwrap();
    }
    let output = Command::new("iprange").args(["in", "--except", "out"]).current_dir(&folder).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    String::from_utf8(output.stdout).unwrap().lines().map(str::to_owned).collect()
}

/// Counts an address twice if two entries hold it.
fn ipv4_count(entries: &[String]) -> u64 {
    let size = |entry: &String| 1 << entry.split_once('/').map_or(0, |(_, prefix)| 32 - prefix.parse::<u32>().unwrap());
    entries.iter().filter(|entry| !entry.contains(':')).map(size).sum::<u64>()
}

fn first_words(name: &str) -> Vec<String> {
    let file = String::from_utf8(feed(name)).unwrap();
    let words =
        file.lines().filter(|line| !line.starts_with(['#', ';'])).filter_map(|line| line.split_whitespace().next());
    words.map(str::to_owned).collect()
}

#[tokio::test]
#[ignore = "needs IRDB_SAMPLE_DATA and iprange"]
async fn ipsum_reported_in_full_gives_the_known_lists() {
    let api = Api::start().await;
    let file = String::from_utf8(feed("ipsum.txt")).unwrap();
    let rows = file.lines().filter(|line| !line.starts_with('#')).map(|line| line.split_once('\t').unwrap());
    let reports = rows.flat_map(|(ip, lists)| vec![json!({ "ip": ip, "category": "scanner" }); lists.parse().unwrap()]);
    api.reporter(1.0).await.report_all(reports).await;
    assert_eq!(api.db.count("reports").await, 172_610);
    for (policy, listed) in [(PARANOID, 120_430), (MODERATE, 30_773), (STRICT, 14_217)] {
        assert_eq!(api.consumer(policy).await.list().await.len(), listed);
    }

    api.admin.send("POST", "/manual-blocks/import", feed("spamhaus_drop.txt")).await.expect(200);
    let (scored, blocked) = (first_words("ipsum.txt"), first_words("spamhaus_drop.txt"));
    let inside_blocks = blocked.iter().step_by(300).map(|cidr| cidr.rsplit_once('.').unwrap().0.to_owned() + ".77");
    let allowed: Vec<String> = inside_blocks.chain(scored.iter().step_by(20_000).cloned()).collect();
    for ip in &allowed {
        api.allow(ip).await;
    }
    let consumer = api.consumer(PARANOID).await;
    let (list, expected) = (consumer.list().await, iprange(&[scored, blocked].concat(), &allowed));
    assert!(iprange(&list, &[]) == expected && consumer.list_with("aggregate=true").await == expected);
    assert_eq!(ipv4_count(&list), ipv4_count(&expected));
}

#[tokio::test]
#[ignore = "needs IRDB_SAMPLE_DATA and iprange"]
async fn each_file_is_read_to_its_known_coverage_as_an_import_and_as_a_feed() {
    let web = Web::start().await;
    let special: Vec<String> = SPECIAL_PURPOSE.iter().map(|(cidr, _)| cidr.to_string()).collect();
    for (name, entries, covered) in FILES {
        let api = Api::start().await;
        let result = api.admin.send("POST", "/manual-blocks/import?force=true", feed(name)).await.expect(200);
        assert_eq!([&result["added"], &result["skipped"]], [entries, 0], "{name}: {result}");
        let imported = api.consumer(PARANOID).await.list().await;
        // FireHOL's file also has all the unroutable IPv4 addresses, which no list holds.
        let unroutable = if name == "firehol_level1.netset" { 302_055_425 } else { 0 };
        assert_eq!(ipv4_count(&imported) + unroutable, covered, "{name}");

        let id =
            api.create("/feeds", json!({ "name": name, "kind": "block", "url": web.serve("/", feed(name)) })).await;
        let record = api.admin.post(&format!("/feeds/{id}/refresh"), json!({})).await.expect(200);
        assert_eq!([&record["last_error"], &record["skipped_count"]], [&Value::Null, &json!(0)], "{name}");
        api.admin.patch("/policies/2", json!({ "include_manual_blocks": false, "feed_ids": [id] })).await.expect(200);
        let fed = api.consumer(MODERATE).await.list().await;
        assert!(iprange(&fed, &[]) == iprange(&imported, &special), "{name}");
        assert!(fed.iter().filter(|it| it.contains(':')).eq(imported.iter().filter(|it| it.contains(':'))), "{name}");
    }
}

#[tokio::test]
#[ignore = "needs IRDB_SAMPLE_DATA and iprange"]
async fn firehol_lists_no_private_address_and_aws_is_cut_out_of_every_list() {
    let (api, web) = (Api::start().await, Web::start().await);
    for (name, kind) in [("firehol_level1.netset", "block"), ("aws_ip-ranges.json", "allow")] {
        api.create("/feeds", json!({ "name": name, "kind": kind, "url": web.serve(&format!("/{name}"), feed(name)) }))
            .await;
    }
    assert_eq!(api.job("refresh-feeds", json!({})).await.expect(202)["items_processed"], 2);
    api.admin.patch("/policies/1", json!({ "feed_ids": [1] })).await.expect(200);
    api.block("3.0.0.0/8").await;

    let aws = column(&serde_json::from_slice::<Value>(&feed("aws_ip-ranges.json")).unwrap()["prefixes"], "ip_prefix");
    let private =
        "0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.168.0.0/16 224.0.0.0/3";
    let never: Vec<String> = private.split(' ').map(str::to_owned).chain(aws.clone()).collect();
    let with_feed = api.consumer(PARANOID).await.list().await;
    assert!(with_feed.len() > 2000);
    assert_eq!(ipv4_count(&iprange(&with_feed, &never)), ipv4_count(&with_feed));
    assert_eq!(api.consumer(STRICT).await.list().await, iprange(&["3.0.0.0/8".to_owned()], &aws));
}
