//! What feeds and lists held before each attacker came, and the results of a period.

use crate::support::*;

async fn feed(api: &Api, web: &Web, name: &str, entries: &str) -> i64 {
    let url = web.serve(&format!("/{name}"), entries);
    let id = api.create("/feeds", json!({ "name": name, "kind": "block", "url": url })).await;
    api.admin.post(&format!("/feeds/{id}/refresh"), json!({})).await.expect(200);
    id
}

async fn counts(api: &Api, feed_id: i64) -> [u64; 3] {
    let card = api.admin.read(&format!("/feeds/{feed_id}/scorecard")).await;
    ["attackers", "held", "held_alone"].map(|name| card[name].as_u64().unwrap())
}

#[tokio::test]
async fn an_unused_feed_is_scored_once_for_each_attacker_and_day_on_any_replica() {
    let (api, web) = (Api::start().await, Web::start().await);
    let reporter = api.reporter(1.0).await;
    reporter.report("198.51.100.9", "spam").await;
    let one = feed(&api, &web, "one", "192.0.2.0/24\n198.51.100.9\n").await;
    let two = feed(&api, &web, "two", "192.0.2.2\n").await;
    api.allow("192.0.2.77").await;

    for (ip, category) in
        [("192.0.2.1", "spam"), ("192.0.2.1", "scanner"), ("192.0.2.2", "spam"), ("203.0.113.1", "spam")]
    {
        reporter.report(ip, category).await;
    }
    // Today's feeds know nothing of an old attack.
    reporter
        .post("/report", json!({ "ip": "192.0.2.3", "category": "spam", "observed_at": api.now() - 2 * DAY }))
        .await
        .expect(202);
    let other = api.again(&[]).await;
    reporter.via(&other.nobody).report("192.0.2.2", "spam").await;
    counts(&other, one).await;
    assert_eq!([counts(&api, one).await, counts(&api, two).await], [[3, 2, 1], [3, 1, 0]]);

    // By now its own report lists it.
    api.advance(DAY);
    reporter.report("192.0.2.1", "spam").await;
    assert_eq!(counts(&api, one).await, [4, 3, 1]);

    let card = api.admin.read(&format!("/feeds/{one}/scorecard?hours=1")).await;
    assert_eq!((&card["attackers"], &card["entries"], &card["ipv4_count"]), (&json!(1), &json!(2), &json!(257)));
    assert_eq!(card["overlaps"], json!([{ "feed_id": two, "name": "two", "kind": "block", "entries": 1 }]));
    assert_eq!(card["allowed_sample"], json!(["192.0.2.77"]));
    assert_eq!(api.admin.get("/feeds/99/scorecard").await.status, 404);
}

#[tokio::test]
async fn the_dashboard_and_the_weekly_report_tell_what_the_policies_in_use_did() {
    let (api, web) = (Api::start().await, Web::start().await);
    api.create("/webhooks", json!({ "name": "weekly", "url": web.serve("/hook", ""), "events": ["weekly_report"] }))
        .await;
    eventually("the week is noted", async || api.db.count("markers WHERE name = 'last_weekly_report'").await == 1)
        .await;
    let (reporter, token) = (api.reporter(1.0).await, api.client("consumer", json!({ "policy_id": MODERATE })).await.1);
    reporter.report_all(spam(0..3).chain(spam(0..1))).await;
    api.admin.read("/stats/dashboard").await;
    api.advance(DAY);
    reporter.report_all(spam(0..2)).await;
    let metrics =
        json!({ "remediation_components": [{ "metrics": [{ "items": [{ "name": "dropped", "value": 70 }] }] }] });
    api.nobody.header("x-api-key", &token).post("/v1/usage-metrics", metrics).await.expect(201);
    api.allow("192.0.2.1").await;

    let day = api.admin.read("/stats/dashboard?hours=24").await;
    assert_eq!(column(&day["policies"], "name"), ["moderate", "paranoid", "strict"]);
    assert_eq!(column(&day["results"]["policies"], "held"), ["1", "2", "0"]);
    assert_eq!(
        ["attackers", "dropped_packets", "mistakes_undone"].map(|name| text(&day["results"][name])),
        ["2", "70", "1"]
    );
    assert_eq!(items(&day["top_addresses"]).len(), 2);
    let week = api.admin.read("/stats/dashboard?hours=168").await;
    assert_eq!(
        (&week["results"]["attackers"], &week["reports_24h"], &week["top_reporters"][0]["reports"]),
        (&json!(5), &json!(2), &json!(6))
    );

    // The test began on a Tuesday.
    assert!(web.requests().is_empty());
    api.advance(5 * DAY);
    eventually("the report came", async || !web.requests().is_empty()).await;
    let told = "In the week from 2030-01-14, the number of attackers was 5. The policy moderate already listed 20% of them. \
        Packets dropped: 70. Mistakes undone: 1.";
    assert!(web.requests()[0].contains(told), "{:?}", web.requests());
}
