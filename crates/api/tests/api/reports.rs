//! Taking reports in.

use futures_util::future::join_all;

use crate::support::*;

#[tokio::test]
async fn a_report_is_stored_in_canonical_form_with_its_reporters_weight() {
    let api = Api::start().await;
    let reporter = api.reporter(1.5).await;
    for (sent, canonical) in [(" 2001:DB8:0:0::1 ", "2001:db8::1"), ("::ffff:192.0.2.1", "192.0.2.1")] {
        let body = json!({ "ip": sent, "category": "spam", "metadata": { "note": "naïve 🙂 ' \"" } });
        let receipt = reporter.post("/report", body.clone()).await.expect(202);
        assert_eq!([&receipt["ip"], &receipt["received_at"]], [canonical, &api.now().to_string()]);
        assert_eq!(api.detail(canonical).await["recent_reports"][0]["metadata"], body["metadata"]);
    }
    api.admin.patch("/reporters/1", json!({ "trust_weight": 0.25 })).await.expect(200);
    reporter.report("192.0.2.1", "spam").await;
    assert_close(api.score("192.0.2.1", "spam").await, 1.75);
}

#[tokio::test]
async fn a_bad_report_names_its_cause_and_stores_nothing() {
    let api = Api::start().await;
    let reporter = api.reporter(1.0).await;
    api.admin.patch("/categories/4", json!({ "is_active": false })).await.expect(200);
    for (field, value, cause) in [
        ("ip", json!("192.0.2.1:22"), "port"),
        ("ip", json!("[2001:db8::1]:22"), "port"),
        ("ip", json!("fe80::1%eth0"), "zone"),
        ("ip", json!("host.example"), "host name"),
        ("ip", json!("192.0.2.0/24"), "CIDR"),
        ("ip", json!("192.0.2.01"), "zero"),
        ("ip", json!(7), "must"),
        ("category", json!("nonsense"), "not a known"),
        ("category", json!("scanner"), "inactive"),
        ("metadata", json!([1]), "object"),
        ("metadata", json!({ "a": "x".repeat(4089) }), "4096"),
        ("observed_at", json!(api.now() + 301), "five minutes"),
        ("observed_at", json!("yesterday"), "RFC 3339"),
        ("event_id", json!("e".repeat(129)), "128"),
    ] {
        let mut body = json!({ "ip": "192.0.2.1", "category": "spam" });
        body[field] = value;
        reporter.post("/report", body).await.expect_invalid(field, cause);
    }
    reporter.post("/report", json!({ "ip": "192.0.2.1" })).await.expect_invalid("category", "required");
    reporter.send("POST", "/report", r#"{"ip": "192."#).await.expect_invalid("body", "broken");
    reporter.send("POST", "/report", " ".repeat(65_537)).await.expect(413);
    let report = json!({ "ip": "192.0.2.1", "category": "spam" });
    reporter.post("/report/batch", json!({ "reports": vec![report.clone(); 10_001] })).await.expect(413);
    for wrong in [api.public("irdb_rep_unknown"), api.consumer(PARANOID).await, api.admin.under("/api/v1")] {
        wrong.post("/report", report.clone()).await.expect(401);
    }
    assert_eq!((api.db.count("reports").await, api.db.count("ip_scores").await), (0, 0));

    let at_the_limits = json!({
        "ip": "192.0.2.1", "category": "spam", "metadata": { "a": "x".repeat(4088) },
        "observed_at": api.now() + 300, "event_id": "é".repeat(128),
    });
    reporter.post("/report", at_the_limits).await.expect(202);
    assert_eq!(api.detail("192.0.2.1").await["scores"][0]["last_report_at"], json!(api.now()));
}

#[tokio::test]
async fn a_repeated_event_gets_the_first_answer_and_counts_once() {
    let api = Api::start().await;
    let (reporter, other) = (api.reporter(1.0).await, api.reporter(1.0).await);
    let event = |id: &str| json!({ "ip": "192.0.2.1", "category": "spam", "event_id": id });
    let answers = join_all((0..8).map(|_| reporter.post("/report", event("a")))).await;
    api.advance(MINUTE);
    let again = reporter.post("/report", event("a")).await.expect(202);
    assert!(answers.iter().all(|answer| answer.expect(202) == again));
    other.post("/report", event("a")).await.expect(202);

    let reports = [event("a"), event("A"), json!({ "ip": "x" }), event("a "), event("A"), json!(5)];
    let receipt = reporter.post("/report/batch", json!({ "reports": reports })).await.expect(202);
    assert_eq!([&receipt["accepted"], &receipt["duplicates"]], [2, 2]);
    assert_eq!(column(&receipt["rejected"], "index"), ["2", "5"]);
    assert_eq!(api.db.count("reports").await, 4);
}

#[tokio::test]
async fn simultaneous_reports_on_two_replicas_all_count() {
    let api = Api::start().await;
    let (here, other) = (api.reporter(1.0).await, api.again(&[]).await);
    let there = here.via(&other.nobody);
    join_all((0..200).map(|index| if index % 2 == 0 { &here } else { &there }.report("192.0.2.1", "brute_force")))
        .await;
    assert_close(api.score("192.0.2.1", "brute_force").await, 200.0);
}

#[tokio::test]
async fn the_frameworks_own_errors_use_the_envelope_and_carry_a_request_id() {
    let api = Api::start().await;
    for (reply, status, code) in [
        (api.nobody.get("/nowhere").await, 404, "not_found"),
        (api.nobody.delete("/api/v1/report").await, 405, "method_not_allowed"),
        (api.admin.get("/policies/abc").await, 404, "not_found"),
    ] {
        assert_eq!(reply.expect(status), json!({ "error": code }));
        assert_eq!(reply.header("x-request-id").len(), 16);
    }
}

#[tokio::test]
async fn a_reporter_is_told_of_a_report_that_is_too_old_to_count() {
    let api = Api::start().await;
    let reporter = api.reporter(1.0).await;
    let report = |days: i64| json!({ "ip": "192.0.2.1", "category": "spam", "observed_at": api.now() - days * DAY });
    assert_eq!(reporter.post("/report", report(1)).await.expect(202).get("too_old"), None);
    assert_eq!(reporter.post("/report", report(400)).await.expect(202)["too_old"], true);
    let batch = reporter.post("/report/batch", json!({ "reports": [report(1), report(400)] })).await.expect(202);
    assert_eq!([&batch["accepted"], &batch["too_old"]], [2, 1]);
}
