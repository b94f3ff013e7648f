//! The stream of events.

use std::collections::BTreeSet;

use crate::support::*;

/// Reads until nothing more comes, and moves the cursor on.
async fn drain(admin: &Client, cursor: &mut String, kinds: &str) -> Value {
    let mut all = Vec::new();
    loop {
        let reply = admin.read(&format!("/events?since={cursor}&kinds={kinds}")).await;
        *cursor = text(&reply["cursor"]);
        if items(&reply["events"]).is_empty() {
            return all.into();
        }
        all.extend_from_slice(items(&reply["events"]));
    }
}

#[tokio::test]
async fn events_come_oldest_first_and_a_waiting_reader_gets_the_next() {
    let (api, mut cursor) = (Api::start().await, String::new());
    let reporter = api.reporter(1.0).await;
    assert_eq!(
        BTreeSet::from_iter(column(&drain(&api.admin, &mut cursor, "").await, "kind")),
        ["audit".to_owned()].into()
    );

    api.advance(1);
    reporter.report("45.1.1.1", "spam").await;
    api.consumer(PARANOID).await.list().await;
    api.advance(1);
    api.allow("45.1.1.1").await;
    let events = drain(&api.admin, &mut cursor, "").await;
    assert_eq!(column(&events, "kind"), ["report", "audit", "audit", "listed", "audit", "delisted"]);
    assert_eq!(column(&events, "ip"), ["45.1.1.1", "null", "null", "45.1.1.1", "45.1.1.1", "45.1.1.1"]);
    assert_eq!([&events[5]["policy"], &events[5]["cause"]], ["paranoid", "allowlist"]);

    let path = format!("/events?since={cursor}&wait=60&kinds=listed");
    let (reply, ()) = tokio::join!(api.admin.read(&path), reporter.report("45.1.1.2", "spam"));
    assert_eq!(column(&reply["events"], "ip"), ["45.1.1.2"]);
    api.admin.get("/events?kinds=reports").await.expect_invalid("kinds", "one of: report");
    api.admin.get("/events?since=abc").await.expect_invalid("since", "not a cursor");
}

#[tokio::test]
async fn nothing_is_missed_or_repeated_across_replicas_a_retraction_and_an_erasure() {
    let api = Api::start().await;
    let (other, reporter) = (api.again(&[]).await, api.reporter(1.0).await);
    reporter.report_all(spam(0..2500)).await;
    let retraction = json!({ "reason": "r", "ip": format!("{}/26", host(0)) });
    assert_eq!(api.admin.post("/retractions", retraction).await.expect(201)["reports"], 32);

    // The first reply ends inside a step, from which a change that it had is then erased.
    let first = api.admin.read("/events?kinds=listed,delisted").await;
    api.admin.delete(&format!("/ips/{}", host(40))).await.expect(200);
    let rest = drain(&other.admin, &mut text(&first["cursor"]), "listed,delisted").await;
    let listed = items(&first["events"]).iter().chain(items(&rest)).filter(|it| it["kind"] == "listed");
    assert_eq!(Vec::from_iter(listed.map(|it| text(&it["ip"]))), Vec::from_iter((0..2500).map(host)));
    assert_eq!(items(&rest).iter().filter(|it| it["kind"] == "delisted").count(), 32);

    let reports = drain(&other.admin, &mut String::new(), "report").await;
    assert_eq!(column(&reports, "ip"), Vec::from_iter((0..2500).filter(|it| *it != 40).map(host)));
}

#[tokio::test]
async fn a_cursor_says_when_retention_has_passed_it() {
    let api = Api::with(&[("JOB_AUDIT_RETENTION_DAYS", "1"), ("LIST_HISTORY_RETENTION_DAYS", "1")]).await;
    let (mut old, mut current) = (String::new(), String::new());
    drain(&api.admin, &mut old, "").await;
    for day in 0..6 {
        api.block(&host(day)).await;
        drain(&api.admin, &mut current, "").await;
        api.advance(DAY);
        api.job("cleanup-audit", json!({})).await.expect(202);
    }
    for kinds in ["audit", "listed"] {
        let refusal = api.admin.get(&format!("/events?since={old}&kinds={kinds}")).await.expect(410);
        assert!(text(&refusal["details"]["since"]).contains("too old"));
    }
    api.admin.read(&format!("/events?since={old}&kinds=report")).await;
    assert!(column(&drain(&api.admin, &mut String::new(), "").await, "ip").contains(&host(5)));
    Api::start().await.admin.get(&format!("/events?since={current}")).await.expect(410);
}
