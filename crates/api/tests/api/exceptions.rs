//! Entries and allow feeds that count only for some policies.

use crate::support::*;

const IP: &str = "45.1.1.1";

async fn add(api: &Api, side: &str, cidr: &str, policy_ids: Value) -> i64 {
    api.create(side, json!({ "cidr": cidr, "reason": "test", "policy_ids": policy_ids })).await
}

async fn lists(consumers: &[Client]) -> Vec<String> {
    let mut all = Vec::new();
    for consumer in consumers {
        all.push(consumer.list().await.join(" "));
    }
    all
}

#[tokio::test]
async fn an_exception_shows_in_one_policys_list_check_history_preview_and_backtest() {
    let api = Api::start().await;
    let (consumers, reporter) = ([api.consumer(PARANOID).await, api.consumer(MODERATE).await], api.reporter(2.0).await);
    reporter.report(IP, "spam").await;
    assert_eq!(lists(&consumers).await, [IP, IP]);
    let id = add(&api, "/allowlist", IP, json!([MODERATE, MODERATE])).await;
    add(&api, "/manual-blocks", "46.0.0.0/24", json!([PARANOID])).await;

    assert_eq!(lists(&consumers).await, ["45.1.1.1 46.0.0.0/24", ""]);
    assert_eq!(consumers[1].read(&format!("/check?ip={IP}")).await["reason"], "allowlisted");
    let detail = api.detail(IP).await;
    assert_eq!(column(&detail["policies"], "reason"), ["scored", "allowlisted", "null"]);
    assert_eq!([&detail["allowlist"][0]["policy_ids"], &detail["history"][0]["policy_ids"]], [&json!([MODERATE]); 2]);
    assert_eq!(api.admin.read("/ips").await["items"][0]["allowed"], false);
    assert_eq!(api.admin.post("/ips/lookup", json!({ "text": IP })).await.expect(200)["items"][0]["allowed"], false);
    assert_eq!(column(&api.admin.read("/policies/2/changes").await, "cause"), ["allowlist", "reports"]);
    let draft = api.admin.post("/policies/2/preview", json!({ "thresholds": { "spam": 1 } })).await.expect(200);
    assert_eq!(draft["count"], 0);

    api.advance(DAY);
    reporter.report(IP, "spam").await;
    for (policy_id, stopped) in [(PARANOID, 0.5), (MODERATE, 0.0)] {
        let backtest = api.admin.post(&format!("/policies/{policy_id}/backtest"), json!({})).await.expect(200);
        assert_eq!(backtest["attackers_stopped"], stopped);
    }

    // An edit of another field, even of the address, keeps the policies.
    let moved = api.admin.patch(&format!("/allowlist/{id}"), json!({ "cidr": "45.1.1.0/30" })).await.expect(200);
    assert_eq!(moved["policy_ids"], json!([MODERATE]));
    let again = api.again(&[]).await;
    assert_eq!(lists(&consumers.map(|it| it.via(&again.nobody))).await, ["45.1.1.1 46.0.0.0/24", ""]);
}

#[tokio::test]
async fn an_address_has_one_entry_for_each_set_of_policies() {
    let api = Api::start().await;
    for policy_ids in [json!(null), json!([1]), json!([1, 2])] {
        add(&api, "/allowlist", IP, policy_ids).await;
    }
    let post =
        async |ids: Value| api.admin.post("/allowlist", json!({ "ip": IP, "reason": "r", "policy_ids": ids })).await;
    post(json!([2, 1])).await.expect(409);
    post(json!([])).await.expect_invalid("policy_ids", "null for every policy");
    post(json!([99])).await.expect_invalid("policy_ids", "names no policy");
    assert_eq!(column(&api.admin.read("/allowlist?policy_id=1").await, "policy_ids"), ["[1,2]", "[1]"]);

    let export = api.admin.get("/allowlist/export").await.text();
    assert_eq!(
        export,
        "ip_or_cidr,reason,expires_at,policy_ids\r\n45.1.1.1,test,,\r\n45.1.1.1,test,,1 2\r\n45.1.1.1,test,,1\r\n"
    );
    api.admin.send("POST", "/allowlist/import", export).await.expect_invalid("file", "policy_ids column");
}

#[tokio::test]
async fn an_import_for_some_policies_and_its_undo_touch_no_other_entry() {
    let api = Api::start().await;
    let consumers = [api.consumer(PARANOID).await, api.consumer(MODERATE).await];
    let entry = json!({ "ip": IP, "reason": "r", "expires_at": api.now() + HOUR });
    api.create("/manual-blocks", entry).await;
    let import = async |query: &str| {
        api.admin.send("POST", &format!("/manual-blocks/import?{query}"), "45.1.1.1\n45.1.1.3").await
    };
    import("policy_ids=moderate").await.expect_invalid("policy_ids", "policy ids");
    let result = import("policy_ids=2,3").await.expect(200);
    assert_eq!([&result["added"], &result["extended"]], [2, 0]);

    api.advance(HOUR);
    assert_eq!(lists(&consumers).await, ["", "45.1.1.1 45.1.1.3"]);
    api.admin.delete(&format!("/manual-blocks/imports/{}", result["import_id"])).await.expect(204);
    assert_eq!(column(&api.admin.read("/manual-blocks").await, "policy_ids"), ["null"]);
}

#[tokio::test]
async fn removing_a_policy_never_widens_an_entry_or_a_feed() {
    let (api, web) = (Api::start().await, Web::start().await);
    let consumers = [api.consumer(PARANOID).await, api.consumer(MODERATE).await];
    api.block("45.1.1.0/30").await;
    let feed = json!({ "name": "a", "kind": "allow", "url": web.serve("/a", "45.1.1.0/31"), "policy_ids": [STRICT] });
    let feed = format!("/feeds/{}", api.create("/feeds", feed).await);
    api.admin.post(&format!("{feed}/refresh"), json!({})).await.expect(200);
    add(&api, "/allowlist", "45.1.1.2", json!([STRICT])).await;
    add(&api, "/allowlist", "45.1.1.3", json!([MODERATE, STRICT])).await;
    let shorter = json!({ "ip": "45.1.1.3", "reason": "r", "policy_ids": [MODERATE], "expires_at": api.now() + HOUR });
    api.create("/allowlist", shorter).await;

    api.admin.delete("/policies/3").await.expect(204);
    api.advance(DAY);
    assert_eq!(lists(&consumers).await, ["45.1.1.0/30", "45.1.1.0/31 45.1.1.2"]);
    assert_eq!(column(&api.admin.read("/allowlist").await, "policy_ids"), ["[2]"]);
    api.admin.patch(&feed, json!({ "is_active": true })).await.expect_invalid("policy_ids", "must name");
    api.admin.patch(&feed, json!({ "is_active": true, "policy_ids": [PARANOID] })).await.expect(200);
    assert_eq!(consumers[0].list().await, ["45.1.1.2/31"]);
}

#[tokio::test]
async fn a_reporter_can_retract_one_event() {
    let api = Api::start().await;
    let reporter = api.reporter(1.0).await;
    reporter.report_all(["a", "b"].map(|id| json!({ "ip": IP, "category": "spam", "event_id": id }))).await;
    for (event_id, reports) in [("a", 1), ("a", 0), ("unknown", 0)] {
        let result = reporter.post("/retractions", json!({ "ip": IP, "event_id": event_id })).await.expect(200);
        assert_eq!(result["reports"], reports);
    }
    assert_eq!(column(&api.admin.read("/reports?state=counted").await, "event_id"), ["b"]);
}
