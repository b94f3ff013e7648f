//! The reader's sample files, and files with rules of both kinds, as imports and as feeds.

use std::{fs, path::Path};

use irdb_core::IpSet;

use super::import;
use crate::support::*;

const MIXED_RULES: &str = "allow 192.0.2.10;\ndeny 203.0.113.7;\n";

fn list_file(name: &str) -> Vec<u8> {
    fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("../irdb-reader/tests/list-files").join(name)).unwrap()
}

fn addresses(entries: impl IntoIterator<Item = String>) -> IpSet {
    entries.into_iter().map(|entry| entry.parse().unwrap()).collect()
}

/// Adds a feed, and makes it all that the moderate policy blocks if it is a block feed.
async fn subscribe(api: &Api, kind: &str, url: &str) -> String {
    let id = api.create("/feeds", json!({ "name": unique("feed"), "kind": kind, "url": url })).await;
    if kind == "block" {
        api.admin.patch("/policies/2", json!({ "include_manual_blocks": false, "feed_ids": [id] })).await.expect(200);
    }
    format!("/feeds/{id}")
}

async fn refresh(api: &Api, feed: &str) -> Value {
    api.admin.post(&format!("{feed}/refresh"), json!({})).await.expect(200)
}

#[tokio::test]
async fn each_sample_gives_its_expected_result_as_an_import_and_as_a_feed() {
    let web = Web::start().await;
    let samples: serde_json::Map<String, Value> = serde_json::from_slice(&list_file("expected.json")).unwrap();
    assert_eq!(samples.len(), 37);
    for (name, expected) in samples {
        let api = Api::start().await;
        let feed = subscribe(&api, "block", &web.serve("/", list_file(&name))).await;
        let mut reply = import(&api, "", list_file(&name)).await;
        if reply.status != 200 || expected["blocks"].is_null() {
            let choices = text(&reply.expect(400)["details"]["choices"]);
            assert!(text(&refresh(&api, &feed).await["last_error"]).contains("column="), "{name}");
            if expected["blocks"].is_null() {
                continue;
            }
            assert_eq!(expected["may_refuse"], true, "{name}");
            // The user takes the list that blocks, if one is named so, and else all.
            let choice = choices.lines().find(|it| it.contains("block") || *it == "*").unwrap();
            api.admin.patch(&feed, json!({ "column": choice })).await.expect(200);
            reply = import(&api, &format!("column={choice}"), list_file(&name)).await;
        }
        assert_eq!(reply.expect(200)["skipped"], expected["bad_lines"].as_u64().unwrap_or(0), "{name}");
        assert_eq!(refresh(&api, &feed).await["last_error"], Value::Null, "{name}");
        let blocks = addresses(items(&expected["blocks"]).iter().map(text));
        for policy in [PARANOID, MODERATE] {
            assert_eq!(addresses(api.consumer(policy).await.list().await), blocks, "{name}: {}", expected["why"]);
        }
    }
}

#[tokio::test]
async fn the_allowlist_and_an_allow_feed_take_the_rules_that_allow() {
    let (api, web) = (Api::start().await, Web::start().await);
    api.block("192.0.2.10").await;
    api.block("203.0.113.7").await;
    refresh(&api, &subscribe(&api, "allow", &web.serve("/", MIXED_RULES)).await).await;
    assert_eq!(api.consumer(PARANOID).await.list().await, ["203.0.113.7"]);

    api.admin.send("POST", "/allowlist/import", MIXED_RULES).await.expect(200);
    assert_eq!(column(&api.admin.read("/allowlist").await, "ip_or_cidr"), ["192.0.2.10"]);
    api.admin.send("POST", "/allowlist/import", "deny 192.0.2.1;").await.expect_invalid("file", "only blocks");
}

#[tokio::test]
async fn a_feed_that_is_refused_keeps_its_last_content_and_warns() {
    let (api, web) = (Api::start().await, Web::start().await);
    let feed = subscribe(&api, "block", &web.serve("/", "198.51.100.1\n198.51.100.300\n32.0.0.7-64.0.0.9")).await;
    assert_eq!(refresh(&api, &feed).await["skipped_count"], 2);
    for (file, cause) in [
        (r#"{"north": ["203.0.113.7"], "south": ["192.0.2.10"]}"#, "column=north"),
        ("allow 192.0.2.10;", "only allows"),
        ("10.0.0.1", "private"),
    ] {
        web.serve("/", file);
        assert!(text(&refresh(&api, &feed).await["last_error"]).contains(cause), "{file}");
        assert_eq!(api.consumer(MODERATE).await.list().await, ["198.51.100.1"]);
    }
    assert!(column(&api.admin.read("/stats/dashboard").await["warnings"], "kind").contains(&"failing_feed".to_owned()));
}

#[tokio::test]
async fn an_entry_that_expires_leaves_a_feed_whose_file_does_not_change() {
    let (api, web) = (Api::start().await, Web::start().await);
    let file = format!("ip,expires_at\n192.0.2.1,{}\n192.0.2.2,\n", api.now() + HOUR);
    let feed = subscribe(&api, "block", &web.reply("/", "200 OK", "ETag: \"v1\"\r\n", file.as_bytes())).await;
    assert_eq!(refresh(&api, &feed).await["entry_count"], 2);
    api.advance(HOUR);
    web.reply("/", "304 Not Modified", "", b"");
    refresh(&api, &feed).await;
    assert_eq!(api.consumer(MODERATE).await.list().await, ["192.0.2.2"]);
}
