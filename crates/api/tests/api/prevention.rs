//! What keeps one source from poisoning a list: agreement, hourly limits and warnings. And IPv6 prefixes.

use crate::support::*;

/// How many entries have ever entered the `paranoid` list.
async fn ever_listed(api: &Api) -> usize {
    let history = api.admin.walk("/policies/1/changes?page_size=500").await;
    column(&history, "action").iter().filter(|action| *action == "added").count()
}

#[tokio::test]
async fn a_flood_never_enters_a_list_that_needs_two_reporters() {
    let api = Api::start().await;
    let (stolen, consumer, mut follower) = (api.reporter(1.0).await, api.consumer(PARANOID).await, Follower::default());
    api.admin.patch("/policies/1", json!({ "min_reporters": 2 })).await.expect(200);
    for first in (0..5000).step_by(1000) {
        stolen.report_all(spam(first..first + 1000)).await;
        follower.follow(&consumer).await;
        assert!(follower.entries.is_empty());
    }
    api.reporter(1.0).await.report(&host(7), "spam").await;
    assert_eq!((consumer.list().await, ever_listed(&api).await), (vec![host(7)], 1));
}

#[tokio::test]
async fn asking_for_agreement_loses_no_address_that_two_have_reported() {
    let api = Api::start().await;
    for _ in 0..2 {
        api.reporter(1.0).await.report_all(spam(0..5000)).await;
    }
    api.admin.patch("/policies/1", json!({ "min_reporters": 2 })).await.expect(200);
    assert_eq!(api.consumer(PARANOID).await.list().await.len(), 5000);
}

async fn assert_leaves_at(api: &Api, consumer: &Client, ip: &str, expected: Option<Timestamp>) {
    let until = consumer.read(&format!("/check?ip={ip}")).await["listed_until"].take();
    assert_eq!(api.detail(ip).await["policies"][0]["listed_until"], until);
    let until: Timestamp = text(&until).parse().unwrap();
    assert_eq!(until, expected.unwrap_or(until));
    for (time, entries) in [(until - 1, 1), (until, 0)] {
        api.set_time(time);
        assert_eq!(consumer.read(&format!("/check?ip={ip}")).await["listed"], entries == 1, "at {time}");
        assert_eq!(consumer.list().await.len(), entries, "at {time}");
    }
}

#[tokio::test]
async fn with_two_reporters_required_one_alone_lists_nothing_and_all_says_why() {
    let api = Api::start().await;
    let (stolen, honest, untrusted) = (api.reporter(1.0).await, api.reporter(1.0).await, api.reporter(0.0).await);
    let consumer = api.consumer(PARANOID).await;
    stolen.report_all(spam(0..5000)).await;
    let rules = json!({ "min_reporters": 2, "agreement_days": 3 });
    let draft = api.admin.post("/policies/1/preview", rules.clone()).await.expect(200);
    assert_eq!([&draft["removed"], &draft["awaiting_agreement"]], [5000, 5000]);
    api.admin.patch("/policies/1", rules).await.expect(200);

    let (first_seen, ip) = (api.now(), host(7));
    stolen.report_all(spam(0..5000)).await;
    untrusted.report(&ip, "spam").await;
    assert_eq!(consumer.list().await, [""; 0]);
    let preview = api.admin.read("/policies/1/preview").await;
    let explained = api.detail(&ip).await["policies"][0].take();
    assert_eq!(
        [&preview["awaiting_sample"][0]["agreement"]["summary"], &explained["agreement"]["summary"]],
        ["1 of 2 reporters"; 2]
    );

    api.advance(DAY);
    honest.report(&ip, "scanner").await;
    assert_eq!(consumer.list().await, [&*ip]);
    assert_leaves_at(&api, &consumer, &ip, Some(first_seen + 3 * DAY + 1)).await;
    api.admin
        .patch("/policies/1", json!({ "min_reporters": 0 }))
        .await
        .expect_invalid("min_reporters", "between 1 and 100");
}

#[tokio::test]
async fn scores_within_an_ipv6_prefix_add_up_and_the_allowlist_is_cut_out_of_it() {
    let api = Api::start().await;
    let (reporter, consumer) = (api.reporter(0.2).await, api.consumer(PARANOID).await);
    api.admin
        .patch("/policies/1", json!({ "ipv6_prefix_length": 47 }))
        .await
        .expect_invalid("ipv6_prefix_length", "48");
    api.admin.patch("/policies/1", json!({ "ipv6_prefix_length": 64 })).await.expect(200);
    for ip in ["2001:db8::1", "2001:db8::2", "2001:db8:0:1::1", "192.0.2.1", "192.0.2.2", "192.0.2.3", "::1"] {
        reporter.report(ip, "spam").await;
    }
    assert_eq!(consumer.list().await, [""; 0]);
    api.advance(DAY);
    reporter.report("2001:db8::ffff:3", "spam").await;
    assert_eq!(consumer.list().await, ["2001:db8::/64"]);
    let explained = api.detail("2001:db8::99").await["policies"][0].take();
    assert_eq!([&explained["reason"], &explained["prefix"]], ["scored", "2001:db8::/64"]);
    assert_eq!(api.detail("::1").await["policies"][0]["listed"], false);

    let allowance = api.allow("2001:db8::/65").await;
    let explained =
        json!([{ "ip_or_cidr": "2001:db8:0:0:8000::/65", "categories": ["spam"], "score": 0.59, "reason": "scored" }]);
    assert_eq!(consumer.read("/blocklist?format=json").await, explained);
    assert_eq!(consumer.read("/check?ip=2001:db8::99").await["reason"], "allowlisted");
    api.admin.delete(&format!("/allowlist/{allowance}")).await.expect(204);
    assert_leaves_at(&api, &consumer, "2001:db8::99", None).await;
}

#[tokio::test]
async fn reports_past_the_hourly_limit_are_held_on_every_replica_until_someone_decides() {
    let api = Api::start().await;
    let other = api.again(&[]).await;
    let (reporter, consumer) = (api.reporter(1.0).await, api.consumer(PARANOID).await);
    api.admin.patch("/reporters/1", json!({ "hourly_limit": 100 })).await.expect(200);
    let send = async |reporter: &Client, hosts| {
        reporter.post("/report/batch", json!({ "reports": Vec::from_iter(spam(hosts)) })).await.expect(202)
    };
    let elsewhere = reporter.via(&other.nobody);
    let (here, there) = tokio::join!(send(&reporter, 0..80), send(&elsewhere, 80..5100));
    assert_eq!([&here["accepted"], &there["accepted"]], [80, 5020]);
    assert_eq!([here, there].iter().map(|it| it["held"].as_u64().unwrap_or(0)).sum::<u64>(), 5000);

    let report = json!({ "ip": "192.0.2.1", "category": "spam", "event_id": "e" });
    for _ in 0..2 {
        assert_eq!(reporter.post("/report", report.clone()).await.expect(202)["held"], true);
    }
    api.job("recompute-scores", json!({ "full": true })).await.expect(202);
    assert_eq!((consumer.list().await.len(), api.warnings().await), (100, vec!["reports_held".to_owned()]));
    assert_eq!(api.detail("192.0.2.1").await["recent_reports"][0]["held"], true);
    assert_eq!(ever_listed(&api).await, 100);

    // Retracting gives no share of the hour back, and restoring makes a held report held again.
    let retraction = api.admin.post("/retractions", json!({ "reason": "r", "reporter_id": 1 })).await.expect(201);
    assert_eq!((&retraction["reports"], &send(&reporter, 6000..6001).await["held"]), (&json!(5101), &json!(1)));
    assert_eq!(api.admin.post("/reporters/1/held/discard", json!({})).await.expect(200)["reports"], 1);
    api.admin.delete(&format!("/retractions/{}", retraction["id"])).await.expect(204);
    assert_eq!(
        (consumer.list().await.len(), api.admin.read("/reporters/1/held").await["held"].take()),
        (100, json!(5001))
    );

    assert_eq!(api.admin.post("/reporters/1/held/release", json!({})).await.expect(200)["reports"], 5001);
    assert_eq!(consumer.list().await.len(), 5101);
    api.advance(HOUR);
    assert_eq!(send(&reporter, 7000..7100).await, json!({ "accepted": 100, "duplicates": 0, "rejected": [] }));
    let audited = api.admin.read("/audit-log?target_type=reporter").await;
    assert_eq!(column(&audited, "action")[..2], ["reporter.held_released", "reporter.held_discarded"]);
}

#[tokio::test]
async fn a_surge_and_a_suggested_limit_go_by_the_reporters_own_history() {
    let api = Api::start().await;
    let reporter = api.reporter(1.0).await;
    let advice = async || {
        let held = api.admin.read("/reporters/1/held").await;
        json!([
            held["usual_per_hour"],
            held["suggested_hourly_limit"],
            api.warnings().await.contains(&"reporter_surge".to_owned())
        ])
    };
    assert_eq!(advice().await, json!([null, null, false]));
    for count in [150, 120, 200, 150, 1400] {
        api.advance(2 * HOUR);
        reporter.report_all(spam(0..count)).await;
    }
    assert_eq!(advice().await, json!([150, 600, false]));
    reporter.report_all(spam(0..100)).await;
    assert_eq!(advice().await, json!([150, 600, true]));
    api.advance(DAY);
    assert_eq!(advice().await, json!([150, 600, false]));
}

#[tokio::test]
async fn a_list_that_holds_a_callers_own_address_is_warned_of() {
    let api = Api::with(&[("TRUSTED_PROXIES", "10.0.0.1")]).await;
    let (reporter, consumer) = (api.reporter(1.0).await, api.consumer(PARANOID).await);
    let through_the_proxy = |caller: &Client, ip| caller.at("10.0.0.1").header("x-forwarded-for", ip);
    consumer.header("x-forwarded-for", "11.0.0.1").get("/forward-auth").await.expect(204);
    through_the_proxy(&reporter, "11.0.0.2").report("11.0.0.1", "spam").await;
    eventually("the address was stored", async || api.db.count("token_addresses").await == 1).await;
    assert_eq!(api.warnings().await, [""; 0], "a visitor is not the caller");
    api.block("11.0.0.0/24").await;
    let warning = api.admin.read("/stats/dashboard").await["warnings"][0].take();
    assert_eq!(warning["kind"], "own_address_listed");
    assert!(
        text(&warning["message"]).ends_with("calls from 11.0.0.2, which is listed by: paranoid, moderate, strict."),
        "{warning}"
    );

    through_the_proxy(&consumer, "12.0.0.1").list().await;
    eventually("the address was stored", async || api.db.count("token_addresses").await == 2).await;
    api.block("12.0.0.1").await;
    let messages = column(&api.admin.read("/stats/dashboard").await["warnings"], "message");
    assert!(messages.iter().any(|it| it.contains("consumer") && it.contains("calls from 12.0.0.1")), "{messages:?}");
}
