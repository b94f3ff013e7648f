//! What later releases have to keep: the routes of `v1`, and stored data.

mod openapi;

use std::path::{Path, PathBuf};

use crate::support::*;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");
const LAST_RELEASE: &str = "0.3.0";

/// The folders that `scripts/lib/record_fixture.py` wrote.
fn releases() -> Vec<PathBuf> {
    let folders = std::fs::read_dir(FIXTURES).unwrap().map(|entry| entry.unwrap().path());
    let releases: Vec<_> = folders.collect();
    assert!(!releases.is_empty());
    releases
}

/// `irdb-api openapi > crates/api/tests/openapi.yaml` renews the snapshot.
#[tokio::test]
async fn the_openapi_document_matches_its_snapshot() {
    let document = Api::start().await.nobody.get("/api/v1/openapi.yaml").await.text();
    assert!(!document.contains("/internal") && !document.contains("/api/v1/auth/"));
    let snapshot = include_str!("../openapi.yaml");
    let first_difference = document.lines().zip(snapshot.lines()).enumerate().find(|(_, (new, old))| new != old);
    assert!(document == snapshot, "the document has changed: {first_difference:?}");
}

#[tokio::test]
async fn the_openapi_document_only_adds_to_that_of_the_last_release() {
    let parse = |yaml: String| yaml_serde::from_str::<Value>(&yaml).unwrap();
    let current = parse(Api::start().await.nobody.get("/api/v1/openapi.yaml").await.text());
    let released = parse(std::fs::read_to_string(Path::new(FIXTURES).join(LAST_RELEASE).join("openapi.yaml")).unwrap());
    assert!(released["paths"]["/api/v1/blocklist"].is_object());
    let breaks = openapi::breaks(&released, &current);
    assert!(breaks.is_empty(), "{}", breaks.join("\n"));
}

fn is_of_summary(path: &str, field: &str) -> bool {
    ["items", "top_addresses"].iter().any(|list| path.ends_with(&format!(".{list}.{field}")))
}

/// A later release may add fields.
fn assert_holds(found: &Value, expected: &Value, path: &str) {
    match expected {
        Value::Object(fields) => {
            fields.iter().for_each(|(name, it)| assert_holds(&found[name], it, &format!("{path}.{name}")))
        }
        Value::Array(expected) => {
            assert_eq!(items(found).len(), expected.len(), "{path}");
            items(found).iter().zip(expected).for_each(|(found, expected)| assert_holds(found, expected, path));
        }
        // In a list of addresses, 0.1.0 gave these two for the highest-scoring category alone.
        Value::Number(_) if is_of_summary(path, "report_count_30d") => {
            assert!(number(found) >= number(expected), "{path}")
        }
        Value::String(last) if is_of_summary(path, "last_report_at") => assert!(text(found) >= *last, "{path}"),
        Value::Number(_) => {
            // In 0.1.0, floating-point error could round down a score that lies exactly halfway.
            let rounded_up = if path.contains("format=json") && path.ends_with(".score") { 0.01 } else { 0.0 };
            let is_close =
                found.as_f64().is_some_and(|found| (-1e-7..rounded_up + 1e-7).contains(&(found - number(expected))));
            assert!(is_close, "{path}: {found} is not {expected}");
        }
        // 0.1.0 showed viewers a feed's path and query, which may be its key.
        Value::String(url) if path.contains(".details.") && path.ends_with(".url") => {
            assert_eq!(
                text(found),
                format!("{}/********", url::Url::parse(url).unwrap().origin().ascii_serialization())
            );
        }
        _ => assert_eq!(found, expected, "{path}"),
    }
}

/// A database as a release left it, and what that release knew of it.
async fn restore(folder: &Path) -> (Database, Value) {
    let db = Database::new().await;
    let read = |extension| std::fs::read_to_string(folder.join(db.engine()).with_extension(extension)).unwrap();
    db.run(&read("sql")).await;
    let known = serde_json::from_str(&read("json")).unwrap();
    (db, known)
}

/// Migrates and serves, with the clock where it stood then.
async fn open(db: Database, known: &Value) -> Api {
    let api = Api::on(db, &[], text(&known["now"]).parse().unwrap()).await;
    for (table, rows) in known["rows"].as_object().unwrap() {
        assert!(api.db.count(table).await >= rows.as_i64().unwrap(), "{table} has lost rows");
    }
    api
}

async fn assert_no_table_is_empty(db: &Database, known: &Value) {
    let all_tables = match db.engine() {
        "mysql" => "information_schema.tables WHERE table_schema = DATABASE()",
        _ => "sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'",
    };
    let tables = known["rows"].as_object().unwrap();
    assert_eq!(db.count(all_tables).await, tables.len() as i64, "a table was not recorded");
    for table in tables.keys() {
        assert!(db.count(table).await > 0, "{table} is empty");
    }
}

async fn assert_replies_as_recorded(api: &Api, known: &Value, recorded: &Value) {
    let caller = match recorded["token"].as_str() {
        Some(name) => api.nobody.bearer(&text(&known["tokens"][name])),
        None => api.admin.under(""),
    };
    let reply = caller.get(&text(&recorded["path"])).await;
    let body = if recorded["body"].is_string() { reply.text().into() } else { reply.expect(reply.status) };
    let request = format!("{} with the token {}", recorded["path"], recorded["token"]);
    assert_eq!(recorded["status"], reply.status, "{request}: {body}");
    assert_holds(&body, &recorded["body"], &request);
}

async fn assert_only_a_new_event_counts(api: &Api, known: &Value) {
    let reporter = api.public(&text(&known["tokens"]["reporter"]));
    let before = api.score("192.0.2.1", "spam").await;
    for event in ["first", "new"] {
        reporter.post("/report", json!({ "ip": "192.0.2.1", "category": "spam", "event_id": event })).await.expect(202);
    }
    assert_close(api.score("192.0.2.1", "spam").await, before + 1.0);
}

#[tokio::test]
async fn a_database_of_each_release_opens_whole() {
    for release in releases() {
        let (db, known) = restore(&release).await;
        assert_no_table_is_empty(&db, &known).await;
        let api = open(db, &known).await;

        let statuses = api.admin.read("/jobs/status").await;
        for (job, recorded) in known["jobs"].as_object().unwrap() {
            let status = items(&statuses["jobs"]).iter().find(|it| it["job"] == *job);
            assert_holds(status.unwrap_or(&Value::Null), recorded, job);
        }
        for recorded in items(&known["replies"]) {
            api.set_time(text(&recorded["at"]).parse().unwrap());
            assert_replies_as_recorded(&api, &known, recorded).await;
        }

        // The reports alone must give the same lists as the stored scores did.
        api.job("recompute-scores", json!({ "full": true })).await.expect(202);
        let lists = items(&known["replies"]).iter().filter(|it| it["path"] == "/api/v1/blocklist?format=text");
        assert!(lists.clone().count() > 0);
        for recorded in lists {
            assert_replies_as_recorded(&api, &known, recorded).await;
        }
        assert_only_a_new_event_counts(&api, &known).await;
    }
}

#[tokio::test]
async fn the_upgrade_masks_the_feed_urls_that_the_first_release_audited() {
    let (db, known) = restore(&Path::new(FIXTURES).join("0.1.0")).await;
    let url = "https://secret:********@feeds.example:8443/secret/a@b?next=https://secret/";
    let details = json!({ "before": { "url": url }, "after": { "url": "http://[2001:db8::1]/secret" } });
    db.run(&format!("UPDATE audit_log SET details_json = '{details}' WHERE action = 'feed.created'")).await;
    let api = open(db, &known).await;
    assert_eq!(api.db.count("audit_log WHERE details_json LIKE '%secret%'").await, 0);
    let details = api.admin.read("/audit-log?action=feed.created").await["items"][0]["details"].take();
    assert_eq!(details["before"]["url"], "https://feeds.example:8443/********");
    assert_eq!(details["after"]["url"], "http://[2001:db8::1]/********");
}

/// A cursor as 0.2.0 spelt it, of the last step that it had recorded for `paranoid` when the bouncer called.
async fn cursor_of_the_bouncer(db: &Database) -> String {
    let stored = &db.texts("SELECT position_json FROM bouncers").await[0];
    let cursor = serde_json::from_str::<Value>(stored).unwrap()["cursor"].take();
    ["policy_id", "step_id", "tag"].map(|part| format!("{:016x}", cursor[part].as_i64().unwrap())).concat()
}

#[tokio::test]
async fn a_follower_a_bouncer_and_the_history_carry_on_from_the_last_release() {
    let (db, known) = restore(&Path::new(FIXTURES).join(LAST_RELEASE)).await;
    let (cursor, token) = (cursor_of_the_bouncer(&db).await, text(&known["tokens"]["paranoid"]));
    let api = open(db, &known).await;
    api.public(&text(&known["tokens"]["reporter"])).report("192.0.2.99", "spam").await;

    // 0.2.0 recorded two more changes after that cursor. A manual block and an allowance ran out while nothing ran.
    let (added, removed) =
        (["192.0.2.11", "192.0.2.99", "198.51.100.2/31"], ["198.51.100.3", "198.51.100.20", "203.0.113.200"]);
    let changes = api.public(&token).read(&format!("/blocklist/changes?since={cursor}")).await;
    assert_eq!(
        (&changes["reset"], &changes["add"], &changes["remove"]),
        (&false.into(), &json!(added), &json!(removed))
    );
    let stream = api.nobody.header("x-api-key", &token).read("/v1/decisions/stream").await;
    assert_eq!(column(&stream["deleted"], "value"), removed);
    assert_eq!(column(&stream["new"], "value"), added);

    let history = api.admin.read("/policies/1/changes?ip=192.0.2.9").await;
    assert_eq!(column(&history, "cause"), ["retraction", "reports"]);
    let all = api.admin.walk("/policies/1/changes?page_size=500").await;
    for count in items(&api.admin.read("/policies/1/changes/sources").await["causes"]) {
        let of_cause = api.admin.walk(&format!("/policies/1/changes?cause={}", text(&count["cause"]))).await;
        assert!(items(&all).iter().filter(|it| it["cause"] == count["cause"]).eq(items(&of_cause)), "{count}");
        for action in ["added", "removed"] {
            assert_eq!(count[action], items(&of_cause).iter().filter(|it| it["action"] == action).count(), "{count}");
        }
    }
}
