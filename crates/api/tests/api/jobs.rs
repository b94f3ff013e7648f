//! Jobs, their locks and their schedule.

use std::{cell::Cell, pin::pin};

use futures_util::FutureExt;
use tokio::task::JoinHandle;

use crate::support::*;

/// Starts `refresh-feeds`, and returns once it is waiting at the server's gate.
async fn held_refresh(api: &Api, web: &Web) -> JoinHandle<Reply> {
    let (scheduler, before) = (api.scheduler.clone(), web.requests().len());
    let call = tokio::spawn(async move { scheduler.post("/jobs/refresh-feeds", json!({})).await });
    eventually("the feed was asked for", async || web.requests().len() > before).await;
    call
}

async fn with_feed() -> (Api, Web) {
    let (api, web) = (Api::start().await, Web::start().await);
    api.create("/feeds", json!({ "name": "f", "kind": "block", "url": web.serve("/f", "192.0.2.1") })).await;
    (api, web)
}

async fn status(api: &Api, job: &str) -> Value {
    items(&api.scheduler.read("/jobs/status").await["jobs"]).iter().find(|it| it["job"] == job).unwrap().clone()
}

async fn tick(api: &Api) -> Vec<String> {
    let reply = api.job("tick", json!({})).await.expect(202);
    assert_eq!(reply["items_processed"], items(&reply["jobs"]).len());
    column(&reply["jobs"], "job")
}

#[tokio::test]
async fn two_calls_at_once_give_one_success_and_one_skip() {
    let (api, web) = with_feed().await;
    let gate = web.gate.write().await;
    let first = held_refresh(&api, &web).await;
    assert_eq!(api.again(&[]).await.job("refresh-feeds", json!({})).await.expect(409)["status"], "skipped_locked");
    assert_eq!(status(&api, "refresh-feeds").await["last_run"]["status"], "running");
    drop(gate);
    assert_eq!(first.await.unwrap().expect(202)["status"], "success");
    assert_eq!((api.db.count("job_runs WHERE triggered_by = 'api'").await, api.db.count("job_locks").await), (2, 0));
}

#[tokio::test]
async fn an_expired_lock_is_taken_over_and_its_old_holder_cannot_release_it() {
    let (api, old_web) = with_feed().await;
    let old_gate = old_web.gate.write().await;
    let old = held_refresh(&api, &old_web).await;

    let (other, new_web) = (api.again(&[]).await, Web::start().await);
    other.admin.patch("/feeds/1", json!({ "url": new_web.serve("/f", "192.0.2.2") })).await.expect(200);
    other.set_time(text(&status(&api, "refresh-feeds").await["lock"]["expires_at"]).parse().unwrap());
    let new_gate = new_web.gate.write().await;
    let new = held_refresh(&other, &new_web).await;
    let lock = status(&other, "refresh-feeds").await["lock"].take();

    drop(old_gate);
    old.await.unwrap();
    assert!(lock.is_object() && status(&other, "refresh-feeds").await["lock"] == lock);
    drop(new_gate);
    new.await.unwrap().expect(202);
    assert_eq!(api.db.count("job_locks").await, 0);
}

#[tokio::test]
async fn a_job_goes_on_when_its_caller_hangs_up() {
    let (api, web) = with_feed().await;
    let gate = web.gate.write().await;
    let call = held_refresh(&api, &web).await;
    call.abort();
    assert!(call.await.unwrap_err().is_cancelled());
    drop(gate);
    eventually("it ended", async || status(&api, "refresh-feeds").await["last_run"]["status"] == "success").await;
}

#[tokio::test]
async fn a_job_stops_at_its_deadline() {
    let (api, web) = with_feed().await;
    api.create("/feeds", json!({ "name": "g", "kind": "block", "url": web.serve("/g", "192.0.2.2") })).await;
    let gate = web.gate.write().await;
    let call = held_refresh(&api, &web).await;
    api.advance(10 * MINUTE);
    drop(gate);
    call.await.unwrap().expect(202);
    assert_eq!(web.requests().len(), 1);
}

#[tokio::test]
async fn a_tick_ends_at_its_deadline_even_while_a_feed_does_not_answer() {
    let (api, web) = with_feed().await;
    let _closed = web.gate.write().await;
    let scheduler = api.scheduler.clone();
    let call = tokio::spawn(async move { scheduler.post("/jobs/tick", json!({})).await });
    eventually("the feed was asked", async || !web.requests().is_empty()).await;
    api.advance(10 * MINUTE);
    call.await.unwrap().expect(202);
    // Had it waited for the fetch's own time-out, that would be the feed's error.
    assert_eq!(api.admin.read("/feeds/1").await["last_error"], Value::Null);
    assert_eq!(status(&api, "cleanup-audit").await["last_success_at"], Value::Null);
}

#[tokio::test]
async fn a_job_that_a_tick_starts_late_has_only_the_rest_of_its_time() {
    let (site, maxmind) = (Web::start().await, Web::start().await);
    let api = Api::with(&[("GEOIP_DOWNLOAD_BASE_URL", &maxmind.url), ("MAXMIND_LICENSE_KEY", "key")]).await;
    api.create("/feeds", json!({ "name": "f", "kind": "block", "url": site.serve("/f", "192.0.2.1") })).await;
    let (slow, _closed) = (site.gate.write().await, maxmind.gate.write().await);
    let scheduler = api.scheduler.clone();
    let call = tokio::spawn(async move { scheduler.post("/jobs/tick", json!({})).await });
    eventually("the feed was asked", async || !site.requests().is_empty()).await;

    api.advance(6 * MINUTE);
    drop(slow);
    eventually("the download has begun", async || !maxmind.requests().is_empty()).await;
    assert_eq!(api.db.count("job_locks").await, 2);
    assert_eq!(api.db.count("job_locks a, job_locks b WHERE a.expires_at > b.expires_at").await, 0);
    api.advance(4 * MINUTE);
    eventually("the tick has ended", async || call.is_finished()).await;
}

#[tokio::test]
async fn tick_runs_only_what_is_due() {
    let (api, _web) = with_feed().await;
    assert_eq!(tick(&api).await, ["recompute-scores", "refresh-feeds", "enrich-pending", "cleanup-audit"]);
    for (minutes, due) in [
        (1, &[][..]),
        (4, &["recompute-scores", "enrich-pending"]),
        (55, &["recompute-scores", "refresh-feeds", "enrich-pending"]),
        (23 * 60, &["recompute-scores", "refresh-feeds", "enrich-pending", "cleanup-audit"]),
    ] {
        api.advance(minutes * MINUTE);
        assert_eq!(tick(&api).await, due);
    }
    assert_eq!(api.db.count("job_runs WHERE triggered_by <> 'schedule'").await, 0);
    let refused = api.admin.post("/jobs/trigger/refresh-geoip", json!({})).await.expect(412);
    assert!(text(&refused["error_message"]).contains("MAXMIND_LICENSE_KEY"));
    assert_eq!(status(&api, "refresh-geoip").await["last_run"]["triggered_by"], "manual");
    api.job("nonsense", json!({})).await.expect(404);
}

#[tokio::test]
async fn a_failing_job_backs_off_and_stops_no_other() {
    let api = Api::with(&[("GEOIP_PROVIDER", "dbip")]).await;
    let first = api.job("tick", json!({})).await.expect(202);
    assert_eq!(column(&first["jobs"], "status"), ["success", "failure", "success", "success"]);
    let mut retried_after = Vec::new();
    for minute in 1..=15 {
        api.advance(MINUTE);
        retried_after.extend(tick(&api).await.contains(&"refresh-geoip".to_owned()).then_some(minute));
    }
    assert_eq!(retried_after, [2, 6, 14]);
}

#[tokio::test]
async fn a_failed_run_does_not_bring_the_next_one_forward() {
    let api = Api::start().await;
    tick(&api).await;
    api.advance(MINUTE);
    api.job("cleanup-audit", json!({})).await.expect(202);
    let last = api.db.count("job_runs").await;
    api.db.run(&format!("UPDATE job_runs SET status = 'failure' WHERE id = {last}")).await;
    api.advance(HOUR);
    assert!(!tick(&api).await.contains(&"cleanup-audit".to_owned()));
    api.advance(DAY);
    assert!(tick(&api).await.contains(&"cleanup-audit".to_owned()));
}

#[tokio::test]
async fn overdue_jobs_show_in_the_status_the_health_and_the_metrics() {
    let api = Api::start().await;
    api.reporter(1.0).await.report("192.0.2.1", "spam").await;
    api.consumer(PARANOID).await.list().await;
    tick(&api).await;
    assert_eq!(api.nobody.read("/healthz").await, json!({ "status": "ok", "db": "ok", "lists": "ok", "jobs": "ok" }));
    api.advance(HOUR);
    assert_eq!(api.nobody.read("/healthz").await["jobs"], "overdue");
    assert_eq!(
        [&status(&api, "tick").await["overdue"], &status(&api, "cleanup-audit").await["overdue"]],
        [true, false]
    );
    let metrics = api.scheduler.get("/metrics").await.text();
    for line in [
        "irdb_reports_total 1",
        "irdb_report_queue_depth 0",
        r#"irdb_http_requests_total{route="/api/v1/report",status="202"} 1"#,
        r#"irdb_blocklist_entries{policy_id="1",policy="paranoid"} 1"#,
        r#"irdb_job_age_seconds{job_name="recompute-scores"} 3600"#,
    ] {
        assert!(metrics.lines().any(|it| it == line), "{line} is not in {metrics}");
    }
}

#[tokio::test]
async fn a_removed_policy_leaves_the_metrics() {
    let api = Api::start().await;
    api.consumer(STRICT).await.list().await;
    let is_shown = async || api.scheduler.get("/metrics").await.text().contains(r#"policy="strict""#);
    assert!(is_shown().await);
    api.admin.patch("/consumers/1", json!({ "policy_id": PARANOID })).await.expect(200);
    api.admin.delete("/policies/3").await.expect(204);
    assert!(!is_shown().await);
}

#[tokio::test]
async fn nothing_is_overdue_while_jobs_are_called_one_by_one_or_are_running() {
    let (api, web) = with_feed().await;
    tick(&api).await;
    api.advance(2 * HOUR);
    for job in ["recompute-scores", "enrich-pending"] {
        api.job(job, json!({})).await.expect(202);
    }
    assert_eq!(api.nobody.read("/healthz").await["jobs"], "overdue");
    let _gate = web.gate.write().await;
    let _call = held_refresh(&api, &web).await;
    assert_eq!(api.nobody.read("/healthz").await["jobs"], "ok");
}

#[tokio::test]
async fn a_cleanup_that_runs_out_of_time_goes_on_within_minutes() {
    let api = Api::start().await;
    let mut call = pin!(api.job("cleanup-audit", json!({})));
    let use_up_its_time = async {
        assert!((&mut call).now_or_never().is_none());
        // The handler is a task on this thread. It sets the deadline, and then waits to record its start.
        tokio::task::yield_now().await;
        api.advance(4 * MINUTE);
    };
    api.db.with_locked("job_runs", use_up_its_time).await;
    assert!(text(&call.await.expect(500)["error_message"]).contains("more to prune"));
    api.advance(2 * MINUTE);
    assert!(tick(&api).await.contains(&"cleanup-audit".to_owned()));
}

#[tokio::test]
async fn cleanup_keeps_each_jobs_last_success() {
    let api = Api::with(&[("JOB_AUDIT_RETENTION_DAYS", "1")]).await;
    let success = json!(api.now());
    api.job("enrich-pending", json!({})).await.expect(202);
    api.advance(2 * DAY);
    api.job("cleanup-audit", json!({})).await.expect(202);
    assert_eq!(status(&api, "enrich-pending").await["last_success_at"], success);
}

#[tokio::test]
async fn a_recompute_takes_the_oldest_rows_up_to_its_cap_and_drops_spent_ones() {
    let api = Api::start().await;
    let reporter = api.reporter(1.0).await;
    for ip in ["192.0.2.1", "192.0.2.2", "192.0.2.3"] {
        reporter.report(ip, "spam").await;
    }
    let recompute = async |options| api.job("recompute-scores", options).await.expect(202)["items_processed"].take();
    assert_eq!(
        [recompute(json!({ "max_rows": 2 })).await, recompute(json!({})).await, recompute(json!({})).await],
        [2, 1, 0]
    );
    api.advance(15 * DAY);
    recompute(json!({})).await;
    assert_eq!(column(&api.admin.read("/ips").await, "score"), ["0.5"; 3]);
    reporter.report("192.0.2.1", "spam").await;
    api.advance(76 * DAY);
    recompute(json!({})).await;
    assert_eq!(column(&api.admin.read("/ips").await, "ip"), ["192.0.2.1"]);
    assert_eq!(api.detail("192.0.2.2").await["scores"][0]["score"], 0.0);
}

#[tokio::test]
async fn a_recompute_loses_no_report_that_arrives_meanwhile() {
    let api = Api::start().await;
    let reporter = api.reporter(1.0).await;
    let report = |host: u32| json!({ "ip": format!("2001:db8::{host:x}"), "category": "brute_force" });
    reporter.report_all((1..=3000).map(report)).await;
    let (done, rounds) = (Cell::new(false), Cell::new(0));
    let recompute = async {
        api.job("recompute-scores", json!({ "full": true })).await.expect(202);
        done.set(true);
    };
    let keep_reporting = async {
        while !done.get() {
            reporter.report_all([1, 1500, 3000].map(report)).await;
            rounds.set(rounds.get() + 1);
        }
    };
    tokio::join!(recompute, keep_reporting);
    assert!(rounds.get() > 2);
    for ip in ["2001:db8::1", "2001:db8::5dc", "2001:db8::bb8"] {
        assert_close(api.score(ip, "brute_force").await, f64::from(rounds.get() + 1));
    }
}

#[tokio::test]
async fn cleanup_prunes_the_logs_but_no_report_that_still_counts() {
    let settings =
        [("REPORT_RETENTION_DAYS", "20"), ("SCORE_REPORT_HARD_CUTOFF_DAYS", "20"), ("JOB_AUDIT_RETENTION_DAYS", "20")];
    let api = Api::with(&settings).await;
    let reporter = api.reporter(1.0).await;
    for (days, reports_left) in [(14, 1), (14, 1)] {
        reporter.report("192.0.2.1", "brute_force").await;
        api.advance(days * DAY);
        api.job("cleanup-audit", json!({})).await.expect(202);
        assert_eq!(api.db.count("reports").await, reports_left);
        assert_close(api.score("192.0.2.1", "brute_force").await, 0.5);
    }
    assert_eq!((api.db.count("audit_log").await, api.db.count("job_runs").await), (0, 2));
    api.advance(30 * DAY);
    api.job("cleanup-audit", json!({})).await.expect(202);
    assert_eq!(api.db.count("reports").await, 0);
    assert_eq!((api.db.count("job_runs").await, api.db.count("job_runs WHERE id = 1").await), (2, 0));
    let enrich = "INSERT INTO ip_enrichment (ip_bin, enriched_at) SELECT ip_bin, recomputed_at FROM ip_scores";
    api.db.run(enrich).await;
    api.job("recompute-scores", json!({})).await.expect(202);
    for table in ["ip_scores", "pairs", "ip_enrichment"] {
        assert_eq!(api.db.count(table).await, 0, "{table} still holds the address");
    }
    let next = reporter.post("/report", json!({ "ip": "192.0.2.1", "category": "spam" })).await.expect(202);
    assert_eq!(next["report_id"], 3);
}

/// Were it worked out again, the missing column would make it fail.
#[tokio::test]
async fn health_asks_the_database_one_short_question_while_nothing_has_changed() {
    let api = Api::start().await;
    api.nobody.read("/healthz").await;
    api.db.run("ALTER TABLE feeds RENAME COLUMN next_attempt_at TO out_of_reach").await;
    assert_eq!(api.nobody.read("/healthz").await["jobs"], "ok");
    api.advance(1);
    api.nobody.get("/healthz").await.expect(503);
}

#[tokio::test]
async fn a_retention_shorter_than_the_cutoff_is_refused() {
    let settings = Database::new().await.settings().into_iter().chain([("REPORT_RETENTION_DAYS".into(), "30".into())]);
    let refusal =
        irdb_api::Config::read(irdb_service::settings::Settings::from_pairs(settings)).err().unwrap().to_string();
    assert!(
        refusal.contains("REPORT_RETENTION_DAYS must be at least SCORE_REPORT_HARD_CUTOFF_DAYS (365)"),
        "{refusal}"
    );
}
