//! Finding reports, taking them back, and restoring them.

use crate::support::*;

async fn retract(api: &Api, mut filter: Value) -> Value {
    filter["reason"] = "a mistake".into();
    api.admin.post("/retractions", filter).await.expect(201)
}

async fn restore(api: &Api, retraction: &Value) {
    api.admin.delete(&format!("/retractions/{}", retraction["id"])).await.expect(204);
}

#[tokio::test]
async fn a_flood_of_innocent_addresses_is_warned_of_and_undone_in_one_call_that_followers_see() {
    let api = Api::start().await;
    let (honest, stolen, consumer) = (api.reporter(1.0).await, api.reporter(1.0).await, api.consumer(PARANOID).await);
    honest.report_all(spam(0..438)).await;
    let mut follower = Follower::default();
    follower.follow(&consumer).await;
    assert_eq!(api.warnings().await, [""; 0]);

    // The first of these is rightly listed already.
    stolen.report_all(spam(437..5438)).await;
    follower.follow(&consumer).await;
    assert_eq!((follower.entries.len(), api.warnings().await), (5438, vec!["reporter_surge".to_owned()]));

    let foreseen = api.admin.post("/retractions", json!({ "reporter_id": 2, "dry_run": true })).await.expect(200);
    assert_eq!((&foreseen["id"], consumer.list().await.len()), (&Value::Null, 5438));
    let done = retract(&api, json!({ "reporter_id": 2 })).await;
    for result in [&foreseen, &done] {
        assert_eq!([&result["reports"], &result["addresses"]], [5001, 5001]);
        assert_eq!(column(&result["policies"], "removed"), ["5000", "1", "0"]);
    }
    let changes = follower.follow(&consumer).await;
    assert_eq!((items(&changes["remove"]).len(), follower.entries.len(), follower.resets), (5000, 438, 1));
    let dashboard = api.admin.read("/stats/dashboard").await;
    assert_eq!((&dashboard["reports_24h"], items(&dashboard["top_reporters"]).len()), (&json!(438), 1));
    assert_eq!(api.warnings().await, [""; 0]);
    assert_eq!(api.admin.read("/policies/1/changes").await["items"][0]["cause"], "retraction");

    api.job("recompute-scores", json!({ "full": true })).await.expect(202);
    assert_eq!(consumer.list().await.len(), 438);
    restore(&api, &done).await;
    follower.follow(&consumer).await;
    assert_eq!(
        (follower.entries.len(), api.admin.read("/stats/dashboard").await["reports_24h"].take()),
        (5438, json!(5439))
    );
    api.admin.delete(&format!("/retractions/{}", done["id"])).await.expect(409);
    let audited = api.admin.read("/audit-log?target_type=retraction").await;
    assert_eq!(column(&audited, "action"), ["retraction.restored", "retraction.created"]);
    let listed = api.admin.read("/retractions").await["items"][0].take();
    assert_eq!([&listed["state"], &listed["filter"]["reporter_id"]], [&json!("restored"), &json!(2)]);
}

#[tokio::test]
async fn each_filter_finds_the_reports_that_it_would_retract() {
    let api = Api::start().await;
    let (first, second, start) = (api.reporter(1.0).await, api.reporter(1.0).await, api.now());
    for (reporter, ip, category) in [
        (&first, "192.0.2.1", "spam"),
        (&second, "192.0.2.1", "scanner"),
        (&first, "192.0.2.200", "spam"),
        (&second, "::1", "spam"),
    ] {
        reporter.report(ip, category).await;
        api.advance(MINUTE);
    }
    for (filter, ids) in [
        (json!({ "reporter_id": 2 }), &["4", "2"][..]),
        (json!({ "ip": "192.0.2.1" }), &["2", "1"]),
        (json!({ "ip": "192.0.2.0/24", "category": "spam" }), &["3", "1"]),
        // IPv4 is stored within this range.
        (json!({ "ip": "::/16" }), &["4"]),
        (json!({ "from": start + MINUTE, "to": start + 2 * MINUTE }), &["3", "2"]),
        (json!({ "ip": "198.51.100.1" }), &[]),
    ] {
        let query: String =
            filter.as_object().unwrap().iter().map(|(name, it)| format!("&{name}={}", text(it))).collect();
        let found = async |more: &str| column(&api.admin.walk(&format!("/reports?page_size=1{more}")).await, "id");
        assert_eq!(found(&query).await, ids, "{filter}");
        let retraction = retract(&api, filter.clone()).await;
        for visible in ["&state=retracted", &query] {
            assert_eq!(found(visible).await, ids, "{filter}");
        }
        restore(&api, &retraction).await;
        assert_eq!(found("&state=counted").await, ["4", "3", "2", "1"]);
    }
    assert_eq!(retract(&api, json!({ "report_ids": [1, 4, 99] })).await["reports"], 2);
    assert_eq!(retract(&api, json!({ "ip": "192.0.2.1" })).await["reports"], 1);
    for (body, field, cause) in [
        (json!({ "reason": "r" }), "body", "must have one of"),
        (json!({ "reporter_id": 1 }), "reason", "required"),
        (json!({ "reason": "r", "report_ids": [] }), "report_ids", "from 1 to 5000"),
        (json!({ "reason": "r", "reporter_id": 9 }), "reporter_id", "names no reporter"),
        (json!({ "reason": "r", "category": "typo" }), "category", "not a known"),
    ] {
        api.admin.post("/retractions", body).await.expect_invalid(field, cause);
    }
}

#[tokio::test]
async fn a_retracted_report_stays_visible_and_no_replay_or_new_id_brings_it_back() {
    let api = Api::start().await;
    let reporter = api.reporter(1.0).await;
    let report = json!({ "ip": "192.0.2.1", "category": "spam", "event_id": "e", "metadata": { "a": 1 } });
    let receipt = reporter.post("/report", report.clone()).await.expect(202);
    let retraction = retract(&api, json!({ "ip": "192.0.2.1" })).await;
    assert_eq!(reporter.post("/report", report).await.expect(202), receipt);

    let detail = api.detail("192.0.2.1").await;
    let shown = &detail["recent_reports"][0];
    assert_eq!(
        [&shown["retracted"], &shown["retraction_id"], &shown["metadata"]["a"]],
        [&json!(true), &retraction["id"], &json!(1)]
    );
    assert_eq!((items(&detail["scores"]).len(), items(&api.admin.read("/ips").await).len()), (0, 0));
    api.admin.delete("/reporters/1?hard=true").await.expect(409);

    let next = reporter.post("/report", json!({ "ip": "192.0.2.1", "category": "spam" })).await.expect(202);
    assert_eq!(next["report_id"], 2);
    restore(&api, &retraction).await;
    assert_close(api.score("192.0.2.1", "spam").await, 2.0);
}

#[tokio::test]
async fn restoring_the_first_report_of_an_address_adds_to_the_score_that_its_later_ones_have_kept() {
    let api = Api::start().await;
    let (first, second) = (api.reporter(1.0).await, api.reporter(0.5).await);
    first.report_all(spam(0..2)).await;
    second.report_all(spam(0..1)).await;
    let retraction = retract(&api, json!({ "reporter_id": 1 })).await;
    assert_close(api.score(&host(0), "spam").await, 0.5);

    restore(&api, &retraction).await;
    assert_close(api.score(&host(0), "spam").await, 1.5);
    assert_close(api.score(&host(1), "spam").await, 1.0);
    assert_eq!(api.consumer(MODERATE).await.list().await, [host(0)]);
}

#[tokio::test]
async fn a_busy_address_keeps_its_exact_score_count_and_chart_and_a_rebuild_repairs_its_hours() {
    let (api, plain) = (Api::start().await, Api::start().await);
    let reports = |first: i64, count: i64| {
        (0..count).map(
            move |it| json!({ "ip": "192.0.2.1", "category": "spam", "observed_at": start_time() - first - it * 1300 }),
        )
    };
    api.reporter(1.0).await.report_all(reports(DAY, 2500)).await;
    api.reporter(2.0).await.report_all(reports(0, 2500)).await;
    plain.reporter(1.0).await.report_all(reports(DAY, 2500)).await;
    let assert_alike = async || {
        for (field, path) in [
            ("/scores/0/score", ""),
            ("/scores/0/report_count_30d", ""),
            ("/series/0/points/110/score", "/score-series"),
        ] {
            let read = async |api: &Api| {
                number(api.admin.read(&format!("/ips/192.0.2.1{path}")).await.pointer(field).unwrap())
            };
            assert_close(read(&api).await, read(&plain).await);
        }
    };
    retract(&api, json!({ "reporter_id": 2 })).await;
    assert_alike().await;
    assert_eq!(api.detail("192.0.2.1").await["scores"][0]["last_report_at"], json!(start_time() - DAY));

    api.db.run("UPDATE pair_hours SET reports = reports + 7, weight = weight + 7").await;
    api.advance(3 * DAY);
    plain.advance(3 * DAY);
    api.job("recompute-scores", json!({ "full": true })).await.expect(202);
    assert_alike().await;
}

#[tokio::test]
async fn a_reporter_retracts_its_own_reports_and_no_one_elses() {
    let api = Api::start().await;
    let (own, other) = (api.reporter(1.0).await, api.reporter(0.5).await);
    for (reporter, ip) in [(&own, "192.0.2.1"), (&own, "192.0.2.2"), (&other, "192.0.2.1")] {
        reporter.report(ip, "spam").await;
    }
    own.post("/retractions", json!({ "ip": "192.0.2.1", "reporter_id": 2 })).await.expect(400);
    own.post("/retractions", json!({ "ip": "192.0.2.0/24" })).await.expect(400);
    let retract_own = async || own.post("/retractions", json!({ "ip": "192.0.2.1" })).await.expect(200);
    assert_eq!(retract_own().await, json!({ "id": 1, "reports": 1, "addresses": 1, "policies": [] }));
    assert_eq!(retract_own().await, json!({ "id": null, "reports": 0, "addresses": 0, "policies": [] }));
    assert_close(api.score("192.0.2.1", "spam").await, 0.5);
    assert_close(api.score("192.0.2.2", "spam").await, 1.0);
    assert_eq!(api.admin.read("/audit-log?action=retraction.created").await["items"][0]["actor_kind"], "reporter");
}

#[tokio::test]
async fn a_recompute_that_runs_beside_retractions_brings_no_report_back() {
    let api = Api::start().await;
    api.reporter(1.0).await.report_all(spam(0..1500)).await;
    let recompute = async {
        for _ in 0..3 {
            api.job("recompute-scores", json!({ "full": true })).await.expect(202);
        }
    };
    let retract_some = async {
        for id in 1..=20 {
            retract(&api, json!({ "report_ids": [id] })).await;
        }
    };
    tokio::join!(recompute, retract_some);
    assert_eq!(
        (api.db.count("ip_scores WHERE score > 0").await, api.consumer(PARANOID).await.list().await.len()),
        (1480, 1480)
    );
}

#[tokio::test]
async fn a_restore_leaves_out_what_a_later_retraction_also_covers() {
    let api = Api::start().await;
    let (honest, stolen, consumer) = (api.reporter(1.0).await, api.reporter(1.0).await, api.consumer(PARANOID).await);
    honest.report("192.0.2.1", "spam").await;
    stolen.report("192.0.2.2", "spam").await;
    let of_category = retract(&api, json!({ "category": "spam" })).await;
    let of_token = retract(&api, json!({ "reporter_id": 2 })).await;
    stolen.report("192.0.2.3", "spam").await;

    restore(&api, &of_category).await;
    assert_eq!(consumer.list().await, ["192.0.2.1", "192.0.2.3"]);
    restore(&api, &of_token).await;
    assert_eq!(consumer.list().await, ["192.0.2.1", "192.0.2.2", "192.0.2.3"]);
}
