//! Confidence, bans, listed subnets and the longest listing.

use crate::support::*;

async fn check(consumer: &Client, ip: &str) -> Value {
    consumer.read(&format!("/check?ip={ip}")).await
}

#[tokio::test]
async fn confidence_multiplies_a_reports_weight() {
    let api = Api::start().await;
    let reporter = api.reporter(1.5).await;
    let report = |field: &str, value: Value| json!({ "ip": "192.0.2.1", "category": "spam", field: value });
    reporter.post("/report", report("confidence", json!(0.2))).await.expect(202);
    assert_close(api.score("192.0.2.1", "spam").await, 0.3);
    assert_eq!(api.detail("192.0.2.1").await["recent_reports"][0]["confidence"], 0.2);
    for bad in [json!(0), json!(-0.5), json!(1.01)] {
        reporter.post("/report", report("confidence", bad)).await.expect_invalid("confidence", "over 0 and at most 1");
    }
    for bad in [0, 30 * DAY + 1] {
        reporter
            .post("/report", report("ban_seconds", json!(bad)))
            .await
            .expect_invalid("ban_seconds", "between 1 and 2592000");
    }
}

#[tokio::test]
async fn a_ban_lists_for_its_time_where_it_is_honoured_and_outlasts_a_restart() {
    let api = Api::start().await;
    let (reporter, moderate, strict) =
        (api.reporter(1.0).await, api.consumer(MODERATE).await, api.consumer(STRICT).await);
    let ban = json!({ "ip": "192.0.2.1", "category": "spam", "ban_seconds": HOUR, "event_id": "one" });
    reporter.post("/report", ban.clone()).await.expect(202);
    let (found, end) = (check(&moderate, "192.0.2.1").await, api.now() + HOUR);
    assert_eq!(
        (&found["reason"], &found["listed_until"], &found["categories"]),
        (&json!("banned"), &json!(end), &json!(["spam"]))
    );
    assert!(strict.list().await.is_empty());

    // A retry does not begin the ban anew.
    api.advance(HOUR - 1);
    reporter.post("/report", ban).await.expect(202);
    let restarted = api.again(&[]).await;
    assert_eq!(moderate.via(&restarted.nobody).list().await, ["192.0.2.1"]);
    restarted.advance(1);
    assert!(moderate.via(&restarted.nobody).list().await.is_empty());

    let id = api.create("/policies", json!({ "name": "new" })).await;
    assert_eq!(column(&api.admin.read("/policies").await, "honour_bans"), ["true", "true", "false", "true"], "{id}");
}

#[tokio::test]
async fn a_ban_needs_a_threshold_trust_and_agreement_and_yields_to_limits_retractions_and_the_allowlist() {
    let api = Api::start().await;
    let (reporter, moderate) = (api.reporter(1.0).await, api.consumer(MODERATE).await);
    api.admin.patch("/policies/2", json!({ "thresholds": { "spam": 9 } })).await.expect(200);
    let ban = async |reporter: &Client, ip: &str, category: &str| {
        reporter.post("/report", json!({ "ip": ip, "category": category, "ban_seconds": DAY })).await.expect(202);
    };
    ban(&reporter, "192.0.2.1", "scanner").await;
    ban(&reporter, "10.0.0.1", "spam").await;
    ban(&api.reporter(0.0).await, "192.0.2.2", "spam").await;
    let (limited, token) = api.client("reporter", json!({ "hourly_limit": 0 })).await;
    ban(&api.public(&token), "192.0.2.3", "spam").await;
    assert!(moderate.list().await.is_empty());
    api.admin.post(&format!("/reporters/{limited}/held/release"), json!({})).await.expect(200);
    ban(&reporter, "192.0.2.4", "spam").await;
    assert_eq!(moderate.list().await, ["192.0.2.3", "192.0.2.4"]);

    api.allow("192.0.2.3").await;
    let retraction = api.admin.post("/retractions", json!({ "ip": "192.0.2.4", "reason": "r" })).await.expect(201);
    assert_eq!((moderate.list().await.len(), &retraction["policies"][1]["removed"]), (0, &json!(1)));
    api.admin.delete(&format!("/retractions/{}", retraction["id"])).await.expect(204);
    assert_eq!(moderate.list().await, ["192.0.2.4"]);
    api.admin.patch("/policies/2", json!({ "min_reporters": 2 })).await.expect(200);
    assert!(moderate.list().await.is_empty());
    api.reporter(1.0).await.report("192.0.2.4", "scanner").await;
    assert_eq!(moderate.list().await, ["192.0.2.4"]);
}

#[tokio::test]
async fn a_subnet_is_listed_once_its_reports_span_a_day_and_every_answer_agrees() {
    let api = Api::start().await;
    let (reporter, consumer) = (api.reporter(1.0).await, api.consumer(PARANOID).await);
    api.admin.patch("/policies/1", json!({ "subnet_min_addresses": 3 })).await.expect(200);
    reporter
        .report_all((1..=7).map(|host| json!({ "ip": format!("192.0.2.{host}"), "category": "brute_force" })))
        .await;
    api.advance(DAY - 1);
    reporter.report("192.0.2.1", "brute_force").await;
    assert_eq!(consumer.list().await.len(), 7);
    api.advance(1);
    reporter.report("192.0.2.1", "brute_force").await;
    assert_eq!(consumer.list().await, ["192.0.2.0/24"]);

    assert_eq!(check(&consumer, "192.0.2.200").await["reason"], "subnet");
    assert_eq!(check(&consumer, "192.0.2.1").await["reason"], "scored");
    let verdict = api.detail("192.0.2.200").await["policies"][0].take();
    assert_eq!(
        (&verdict["listed"], &verdict["subnet"]["summary"]),
        (&json!(true), &json!("7 of its neighbours are listed"))
    );
    assert_eq!(consumer.read("/blocklist?format=json").await[0]["reason"], "subnet");
    let past = api.admin.read("/policies/1/listed?ip=192.0.2.200").await;
    assert_eq!((&past["listed"], &past["last_change"]["cause"]), (&json!(true), &json!("reports")));
    let causes = api.admin.read(&format!("/policies/1/changes/sources?from={}", api.now())).await;
    assert_eq!(causes["causes"], json!([{ "cause": "reports", "added": 1, "removed": 0 }]));

    // Its scores add up to about 8.7, and no one of them is over 3.
    reporter.report_all((0..8).map(|_| json!({ "ip": "198.51.100.1", "category": "brute_force" }))).await;
    assert_eq!(consumer.list_with("limit=1").await, ["192.0.2.0/24"]);

    api.allow("192.0.2.128/25").await;
    consumer.at("192.0.2.64").list().await;
    let is_cut_out = async || check(&consumer, "192.0.2.64").await["reason"] == "own_address";
    eventually("the caller is protected", is_cut_out).await;
    assert_eq!(consumer.list().await[..2], ["192.0.2.0/26", "192.0.2.65"]);
    api.allow("192.0.2.2/31").await;
    api.allow("192.0.2.4/30").await;
    assert_eq!(consumer.list().await, ["192.0.2.1", "198.51.100.1"]);
}

#[tokio::test]
async fn a_score_lists_for_no_longer_than_the_policy_allows_after_its_last_report() {
    let api = Api::start().await;
    let (reporter, consumer) = (api.reporter(1.0).await, api.consumer(PARANOID).await);
    api.admin.patch("/policies/1", json!({ "max_listed_days": 30 })).await.expect(200);
    reporter.report_all((0..200).map(|_| json!({ "ip": "192.0.2.1", "category": "brute_force" }))).await;
    assert_eq!(check(&consumer, "192.0.2.1").await["listed_until"], json!(api.now() + 30 * DAY));
    api.advance(30 * DAY - 1);
    assert_eq!(consumer.list().await.len(), 1);
    api.advance(1);
    assert_eq!((consumer.list().await.len(), api.consumer(STRICT).await.list().await.len()), (0, 1));
    reporter.report("192.0.2.1", "brute_force").await;
    assert_eq!(consumer.list().await.len(), 1);
}
