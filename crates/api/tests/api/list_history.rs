//! What entered and left a list, its length over time, and how far behind its consumers are.

use crate::support::*;

/// Oldest first.
async fn history(api: &Api, query: &str) -> Vec<String> {
    let changes = api.admin.walk(&format!("/policies/1/changes?page_size=3&{query}")).await;
    let line = |it: &Value| ["action", "ip_or_cidr", "cause"].map(|field| text(&it[field])).join(" ");
    items(&changes).iter().rev().map(line).collect()
}

#[tokio::test]
async fn each_change_is_recorded_with_its_cause() {
    let (api, web) = (Api::start().await, Web::start().await);
    let reporter = api.reporter(1.0).await;
    assert_eq!(history(&api, "").await, [""; 0]);
    reporter.report("192.0.2.1", "spam").await;
    api.create("/manual-blocks", json!({ "cidr": "198.51.100.0/31", "reason": "a", "expires_at": api.now() + DAY }))
        .await;
    api.allow("198.51.100.1").await;
    let feed =
        api.create("/feeds", json!({ "name": "f", "kind": "block", "url": web.serve("/", "203.0.113.1") })).await;
    api.job("refresh-feeds", json!({})).await.expect(202);
    api.admin.patch("/policies/1", json!({ "feed_ids": [feed] })).await.expect(200);
    web.serve("/", "203.0.113.2");
    api.admin.post(&format!("/feeds/{feed}/refresh"), json!({})).await.expect(200);
    api.advance(20 * DAY);
    let expected = [
        "added 192.0.2.1 reports",
        "added 198.51.100.0/31 manual_block",
        "removed 198.51.100.0/31 allowlist",
        "added 198.51.100.0 allowlist",
        "added 203.0.113.1 policy_edit",
        "removed 203.0.113.1 feed",
        "added 203.0.113.2 feed",
        "removed 198.51.100.0 manual_block",
        "removed 203.0.113.2 feed",
        "removed 192.0.2.1 decay",
    ];
    assert_eq!(history(&api, "").await, expected);
    assert_eq!(history(&api, "ip=198.51.100.1").await, expected[1..3]);
    assert_eq!(history(&api, "ip=192.0.2.0/24").await, [expected[0], expected[9]]);
    assert_eq!(history(&api, &format!("from={}", api.now())).await, expected[7..]);
    assert_eq!(history(&api, &format!("to={}", api.now() - 1)).await, expected[..7]);
    api.admin.get("/policies/9/changes").await.expect(404);
    let backwards = format!("/policies/1/changes?from={}&to={}", api.now(), api.now() - 1);
    api.admin.get(&backwards).await.expect_invalid("from", "after");
}

#[tokio::test]
async fn what_ended_while_the_service_was_stopped_keeps_its_cause() {
    let api = Api::start().await;
    api.reporter(1.0).await.report("192.0.2.1", "spam").await;
    api.create("/manual-blocks", json!({ "ip": "192.0.2.2", "reason": "a", "expires_at": api.now() + DAY })).await;
    api.app.close().await;
    api.advance(20 * DAY);
    let api = api.again(&[]).await;
    assert_eq!(history(&api, "").await[2..], ["removed 192.0.2.1 decay", "removed 192.0.2.2 manual_block"]);
}

#[tokio::test]
async fn it_tells_whether_an_address_was_listed_at_a_time_and_how_long_the_list_was() {
    let api = Api::start().await;
    let (start, consumer) = (api.now(), api.consumer(PARANOID).await);
    consumer.list().await;
    api.advance(HOUR);
    let block = api.block("192.0.2.0/30").await;
    api.advance(HOUR);
    let allowance = api.allow("192.0.2.1").await;
    api.advance(HOUR);
    api.admin.delete(&format!("/allowlist/{allowance}")).await.expect(204);
    api.advance(HOUR);
    api.admin.delete(&format!("/manual-blocks/{block}")).await.expect(204);

    for (ip, seconds, listed, entry) in [
        ("192.0.2.1", -1, Value::Null, Value::Null),
        ("192.0.2.1", HOUR - 1, json!(false), Value::Null),
        ("192.0.2.1", HOUR, json!(true), json!("192.0.2.0/30")),
        ("192.0.2.1", 2 * HOUR, json!(false), json!("192.0.2.0/30")),
        ("192.0.2.3", 2 * HOUR, json!(true), json!("192.0.2.2/31")),
        ("192.0.2.3", 3 * HOUR, json!(true), json!("192.0.2.0/30")),
        ("192.0.2.3", 4 * HOUR, json!(false), json!("192.0.2.0/30")),
    ] {
        let past = api.admin.read(&format!("/policies/1/listed?ip={ip}&at={}", start + seconds)).await;
        assert_eq!([&past["listed"], &past["last_change"]["ip_or_cidr"]], [&listed, &entry], "{ip} after {seconds}");
    }
    let sizes = api.admin.read(&format!("/policies/1/sizes?from={}&points=6", start - HOUR)).await;
    assert_eq!(column(&sizes["points"], "entries"), ["0", "1", "2", "1", "0"]);
    api.admin.get("/policies/1/sizes?points=501").await.expect_invalid("points", "500");
}

#[tokio::test]
async fn each_consumers_lag_is_known_to_every_replica() {
    let api = Api::start().await;
    let (prompt, late) = (api.consumer(PARANOID).await, api.consumer(PARANOID).await);
    api.consumer(PARANOID).await;
    late.list().await;
    api.block("192.0.2.1").await;
    api.advance(MINUTE);
    api.block("192.0.2.2").await;
    prompt.read("/blocklist/changes").await;
    let lags = async |api: &Api| {
        let lags = api.admin.read("/policies/1/consumers").await;
        [column(&lags, "changes_behind"), column(&lags, "seconds_behind")]
    };
    let expected = [["0", "2", "null"], ["0", "60", "null"]];
    assert_eq!(lags(&api).await, expected);
    let other = api.again(&[]).await;
    eventually("the other replica knows", async || lags(&other).await == expected).await;
}

#[tokio::test]
async fn an_address_that_a_new_range_covers_is_not_called_removed() {
    let api = Api::start().await;
    api.admin.patch("/policies/1", json!({ "include_manual_blocks": false })).await.expect(200);
    api.reporter(1.0).await.report("192.0.2.1", "spam").await;
    api.block("192.0.2.0/24").await;
    let change = json!({ "include_manual_blocks": true });
    let preview = api.admin.post("/policies/1/preview", change.clone()).await.expect(200);
    assert_eq!([&preview["added"], &preview["removed"]], [1, 0], "{preview}");
    api.admin.patch("/policies/1", change).await.expect(200);
    let expected = ["added 192.0.2.1 reports", "added 192.0.2.0/24 policy_edit", "merged 192.0.2.1 policy_edit"];
    assert_eq!(history(&api, "").await, expected);
}

#[tokio::test]
async fn history_outlasts_a_journal_that_is_damaged_or_cannot_be_read() {
    let hide = ["ALTER TABLE list_pieces RENAME TO hidden", "ALTER TABLE hidden RENAME TO list_pieces"];
    for [spoil, mend] in [hide, ["UPDATE list_pieces SET entries = X'FF' WHERE policy_id = 1", "SELECT 1"]] {
        let api = Api::start().await;
        let consumer = api.consumer(PARANOID).await;
        for ip in ["192.0.2.1", "192.0.2.2"] {
            api.block(ip).await;
            consumer.list().await;
            api.advance(2 * DAY);
        }
        api.app.close().await;
        api.db.run(spoil).await;
        let api = api.again(&[]).await;
        assert_eq!(consumer.via(&api.nobody).list().await, ["192.0.2.1", "192.0.2.2"]);
        api.db.run(mend).await;
        api.block("192.0.2.3").await;
        eventually("the journal goes on", async || history(&api, "ip=192.0.2.3").await.len() == 1).await;
        assert_eq!(history(&api, "").await[..2], ["added 192.0.2.1 manual_block", "added 192.0.2.2 manual_block"]);
    }
}
