//! Cursors, and the changes since one.

use std::{pin::pin, time::Duration};

use tokio::time::timeout;

use crate::support::*;

fn changes(reply: &Value) -> Value {
    json!([reply["reset"], reply["add"], reply["remove"]])
}

#[tokio::test]
async fn a_follower_gets_only_what_has_changed_since_a_pull() {
    let api = Api::start().await;
    let (reporter, consumer) = (api.reporter(1.0).await, api.consumer(PARANOID).await);
    api.block("198.51.100.0/30").await;
    let pull = consumer.get("/blocklist").await;
    let cursor = pull.header("x-blocklist-cursor").to_owned();
    let unchanged = consumer.header("if-none-match", pull.header("etag")).get("/blocklist").await;
    assert_eq!((unchanged.status, unchanged.header("x-blocklist-cursor")), (304, &*cursor));

    let mut follower = Follower { cursor, entries: ["198.51.100.0/30".into()].into(), resets: 0 };
    assert_eq!(changes(&follower.follow(&consumer).await), json!([false, [], []]));
    reporter.report("192.0.2.1", "spam").await;
    assert_eq!(changes(&follower.follow(&consumer).await), json!([false, ["192.0.2.1"], []]));

    api.allow("198.51.100.1").await;
    let passing = api.block("203.0.113.1").await;
    consumer.list().await;
    api.admin.delete(&format!("/manual-blocks/{passing}")).await.expect(204);
    let split = json!([false, ["198.51.100.0", "198.51.100.2/31"], ["198.51.100.0/30"]]);
    assert_eq!(changes(&follower.follow(&consumer).await), split);

    api.advance(16 * DAY);
    assert_eq!(changes(&follower.follow(&consumer).await), json!([false, [], ["192.0.2.1"]]));
}

#[tokio::test]
async fn a_cursor_that_cannot_be_followed_gets_the_whole_list() {
    let api = Api::start().await;
    let (consumer, other) = (api.consumer(PARANOID).await, api.consumer(STRICT).await);
    let cursor_of = async |consumer: &Client| consumer.get("/blocklist").await.header("x-blocklist-cursor").to_owned();
    let first = cursor_of(&consumer).await;
    api.block("192.0.2.1").await;
    api.block("2001:db8::/64").await;
    let forged = format!("{}{}", &first[..47], if first.ends_with('0') { 1 } else { 0 });
    let ahead = format!("{}{}{}", &first[..16], "00000000ffffffff", &first[32..]);
    let whole = json!([true, ["192.0.2.1", "2001:db8::/64"], []]);
    for since in ["", "nonsense", &forged, &ahead, &cursor_of(&other).await] {
        assert_eq!(
            changes(&consumer.read(&format!("/blocklist/changes?wait=60&since={since}")).await),
            whole,
            "{since}"
        );
    }
    assert_eq!(changes(&consumer.read("/blocklist/changes?family=6").await), json!([true, ["2001:db8::/64"], []]));
    consumer.get("/blocklist/changes?wait=61").await.expect_invalid("wait", "at most 60");
    consumer.get("/blocklist/changes?wait=-1").await.expect_invalid("wait", "whole number");
}

#[tokio::test]
async fn a_cursor_outlasts_restarts_until_its_steps_are_pruned() {
    let settings = [("LIST_HISTORY_RETENTION_DAYS", "1")];
    let mut api = Api::with(&settings).await;
    let mut consumer = api.consumer(PARANOID).await;
    let first = consumer.get("/blocklist").await.header("x-blocklist-cursor").to_owned();
    for day in 1..=4 {
        let last = consumer.get("/blocklist").await.header("x-blocklist-cursor").to_owned();
        api.block(&format!("192.0.2.{day}")).await;
        consumer.list().await;
        api.advance(DAY);
        api.job("cleanup-audit", json!({})).await.expect(202);
        api.app.close().await;
        api = api.again(&settings).await;
        consumer = consumer.via(&api.nobody);
        api.advance(1);
        if day == 1 {
            let reply = consumer.read(&format!("/blocklist/changes?since={last}")).await;
            assert_eq!(changes(&reply), json!([false, ["192.0.2.1"], []]));
        }
    }
    let reply = consumer.read(&format!("/blocklist/changes?since={first}")).await;
    assert_eq!((&reply["reset"], items(&reply["add"]).len()), (&json!(true), 4));
    assert!(api.db.count("list_steps WHERE policy_id = 1").await < 4);
}

#[tokio::test]
async fn a_follower_far_behind_gets_a_large_change_whole_and_without_a_reset() {
    let api = Api::start().await;
    let (consumer, mut follower) = (api.consumer(PARANOID).await, Follower::default());
    api.block("192.0.2.1").await;
    follower.follow(&consumer).await;
    let hosts: Vec<String> = (0..40_000).map(|host| format!("11.{}.{}.1", host / 256, host % 256)).collect();
    api.admin.send("POST", "/manual-blocks/import", hosts.join("\n")).await.expect(200);
    consumer.list().await;
    api.allow("11.0.0.0/12").await;
    api.allow("192.0.2.1").await;
    follower.follow(&consumer).await;
    assert_eq!((follower.resets, follower.entries), (1, hosts[4096..].iter().cloned().collect()));
}

#[tokio::test]
async fn a_wait_ends_with_a_change_to_the_followers_own_list_and_family() {
    let api = Api::start().await;
    let (reporter, consumer) = (api.reporter(1.0).await, api.consumer(MODERATE).await);
    let cursor = text(&consumer.read("/blocklist/changes").await["cursor"]);
    let path = format!("/blocklist/changes?since={cursor}&family=4&wait=60");
    let mut waiting = pin!(consumer.read(&path));
    reporter.report("192.0.2.1", "spam").await;
    api.block("2001:db8::1").await;
    assert!(timeout(Duration::from_millis(500), &mut waiting).await.is_err());
    reporter.report("192.0.2.1", "spam").await;
    let reply = waiting.await;
    assert_eq!(changes(&reply), json!([false, ["192.0.2.1"], []]));
    let idle = consumer.read(&format!("/blocklist/changes?since={}&wait=1", text(&reply["cursor"]))).await;
    assert_eq!((changes(&idle), &idle["cursor"]), (json!([false, [], []]), &reply["cursor"]));
}

/// The reply to a follower that is waiting when `event` happens.
async fn wait_through(consumer: &Client, event: impl Future) -> Reply {
    let path =
        format!("/blocklist/changes?since={}&wait=60", text(&consumer.read("/blocklist/changes").await["cursor"]));
    let mut waiting = pin!(consumer.get(&path));
    assert!(timeout(Duration::from_millis(200), &mut waiting).await.is_err());
    event.await;
    waiting.await
}

#[tokio::test]
async fn a_waiting_follower_hears_of_an_expiry_a_new_policy_and_a_revoked_token() {
    let api = Api::start().await;
    let consumer = api.consumer(PARANOID).await;
    api.reporter(1.0).await.report("192.0.2.2", "spam").await;
    api.create("/manual-blocks", json!({ "ip": "192.0.2.1", "reason": "a", "expires_at": api.now() + 10 })).await;
    let expired = wait_through(&consumer, async { api.advance(10) }).await;
    assert_eq!(changes(&expired.expect(200)), json!([false, [], ["192.0.2.1"]]));
    let moved = wait_through(&consumer, api.admin.patch("/consumers/1", json!({ "policy_id": STRICT }))).await;
    assert_eq!(changes(&moved.expect(200)), json!([true, [], []]));
    let tokens = api.admin.read("/tokens").await;
    let token = items(&tokens).iter().find(|token| token["kind"] == "consumer").unwrap();
    wait_through(&consumer, api.admin.delete(&format!("/tokens/{}", token["id"]))).await.expect(403);
}

#[tokio::test]
async fn lists_stay_right_while_the_journal_cannot_be_written() {
    let api = Api::start().await;
    let (consumer, mut follower) = (api.consumer(PARANOID).await, Follower::default());
    api.create("/manual-blocks", json!({ "ip": "192.0.2.1", "reason": "a", "expires_at": api.now() + 10 })).await;
    follower.follow(&consumer).await;
    let mut cursor = String::new();
    let pull_an_expiry = async {
        api.advance(10);
        let pull = consumer.get("/blocklist").await;
        assert_eq!((pull.status, &*pull.text()), (200, ""));
        cursor = pull.header("x-blocklist-cursor").to_owned();
    };
    api.db.with_locked("list_steps", pull_an_expiry).await;
    api.block("192.0.2.2").await;
    assert_eq!(changes(&follower.follow(&consumer).await), json!([false, ["192.0.2.2"], ["192.0.2.1"]]));
    assert_eq!(
        changes(&consumer.read(&format!("/blocklist/changes?since={cursor}")).await),
        json!([false, ["192.0.2.2"], []])
    );
}

#[tokio::test]
async fn a_follower_that_changes_replica_loses_nothing_while_the_journal_cannot_be_written() {
    let first = Api::start().await;
    let second = first.again(&[]).await;
    let (reporter, consumer) = (first.reporter(1.0).await, first.consumer(PARANOID).await);
    let mut follower = Follower::default();
    follower.follow(&consumer).await;
    // Each list has its first step, and the database now refuses any other.
    first.db.run("CREATE UNIQUE INDEX one_step ON list_steps (policy_id)").await;
    for count in 1..=5 {
        reporter.report(&format!("192.0.2.{}", 2 * count), "spam").await;
        follower.follow(&consumer).await;
        follower.follow(&consumer.via(&second.nobody)).await;
        assert_eq!(follower.entries.len(), count);
    }
}

#[tokio::test]
async fn replicas_whose_clocks_differ_record_an_expiry_once() {
    let ahead = Api::start().await;
    let behind = ahead.again(&[]).await;
    let consumer = ahead.consumer(PARANOID).await;
    consumer.list().await;
    consumer.via(&behind.nobody).list().await;
    behind.create("/manual-blocks", json!({ "ip": "192.0.2.1", "reason": "a", "expires_at": ahead.now() + 10 })).await;
    // A preview has it work out the block for itself, without recording it.
    behind.admin.post("/retractions", json!({ "ip": "192.0.2.1", "dry_run": true })).await.expect(200);
    eventually("the other replica lists it", async || consumer.list().await.len() == 1).await;
    ahead.advance(10);
    let cursor = consumer.get("/blocklist").await.header("x-blocklist-cursor").to_owned();
    behind.block("192.0.2.2").await;
    let reply = consumer.via(&behind.nobody).read(&format!("/blocklist/changes?since={cursor}")).await;
    assert_eq!(changes(&reply), json!([false, ["192.0.2.2"], []]));
    assert_eq!(column(&behind.admin.read("/policies/1/changes?ip=192.0.2.1").await, "action"), ["removed", "added"]);
}
