//! The command line, through the real program.

use std::{os::unix::fs::PermissionsExt, process::Command};

use crate::support::*;

/// Standard output if it succeeded, and standard error if not.
async fn run(db: &Database, line: &str, settings: &[(&str, &str)]) -> Result<String, String> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_irdb-api"));
    command
        .args(line.split(' '))
        .current_dir(db.path(""))
        .env_clear()
        .envs(db.settings())
        .envs(settings.iter().copied());
    // The test's service runs on this thread, and may be in a transaction that the command has to wait for.
    let output = tokio::task::spawn_blocking(move || command.output()).await.unwrap().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

#[tokio::test]
async fn init_writes_a_private_file_once_and_migrate_makes_a_database_for_it() {
    let db = Database::new().await;
    assert!(run(&db, "init", &[]).await.unwrap().contains("Admin password: "));
    let first = std::fs::read(db.path(".env")).unwrap();
    assert_eq!(db.path(".env").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert!(run(&db, "init", &[]).await.unwrap_err().contains("exists already"));
    assert_eq!(std::fs::read(db.path(".env")).unwrap(), first);

    assert!(run(&db, "serve", &[]).await.unwrap_err().contains("irdb-api migrate"));
    for _ in 0..2 {
        run(&db, "migrate", &[]).await.unwrap();
    }
    assert_eq!((db.count("categories").await, db.count("api_tokens WHERE kind = 'service'").await), (5, 1));
    db.run("DELETE FROM policies WHERE name = 'strict'").await;
    assert!(run(&db, "db:seed", &[]).await.unwrap().contains("Added 1 "));

    db.run("UPDATE refinery_schema_history SET version = version + 1000").await;
    for command in ["api", "migrate"] {
        assert!(run(&db, command, &[]).await.unwrap_err().contains("newer than this program"));
    }
}

#[tokio::test]
async fn bad_configuration_is_named_all_at_once() {
    let bad = [("UI_SERVICE_TOKEN", "short"), ("API_LISTEN", "here"), ("FEED_STALE_DAYS", "0")];
    let error = run(&Database::new().await, "serve", &bad).await.unwrap_err();
    assert!(
        ["APP_SECRET", "UI_SERVICE_TOKEN", "API_LISTEN", "FEED_STALE_DAYS"].iter().all(|it| error.contains(it)),
        "{error}"
    );
}

#[tokio::test]
async fn created_tokens_work_and_jobs_run_from_the_command_line() {
    let api = Api::on(Database::new().await, &[], Timestamp::now()).await;
    let token = async |line| api.public(run(&api.db, line, &[]).await.unwrap().trim());
    token("create-token --kind reporter --reporter web --quiet").await.report("192.0.2.1", "spam").await;
    token("auth:create-token --kind reporter --reporter web --quiet").await.report("192.0.2.1", "spam").await;
    let pulled = token("tokens:create --kind consumer --consumer edge --quiet").await.get("/blocklist").await;
    assert_eq!((pulled.text().as_str(), pulled.header("x-blocklist-policy")), ("192.0.2.1\n", "moderate"));
    assert_eq!(
        token("create-token --kind admin --role viewer --quiet").await.read("/admin/me").await["role"],
        "viewer"
    );
    for (line, cause) in [
        ("create-token --kind admin", "--role"),
        ("create-token --kind service", "UI_SERVICE_TOKEN"),
        ("create-token --kind consumer --consumer new --policy lax", "no policy named lax"),
        ("create-token --kind consumer --consumer edge --policy strict", "has the policy moderate"),
        ("run-job refresh-geoip", "MAXMIND_LICENSE_KEY"),
        ("demo", "in use"),
    ] {
        assert!(run(&api.db, line, &[]).await.unwrap_err().contains(cause), "{line}");
    }
    assert_eq!(api.db.count("reporters").await, 1);

    api.db.run("DELETE FROM ip_scores").await;
    for line in ["scores:rebuild", "jobs:run cleanup-audit"] {
        assert!(run(&api.db, line, &[]).await.unwrap().contains("success"));
    }
    assert_eq!((api.db.count("ip_scores").await, api.db.count("job_runs WHERE triggered_by = 'manual'").await), (1, 3));
}

#[tokio::test]
async fn demo_fills_every_list_and_backup_copies_only_sqlite_and_never_over_a_file() {
    let api = Api::on(Database::new().await, &[], Timestamp::now()).await;
    run(&api.db, "demo", &[]).await.unwrap();
    let is_filled = |policy: &Value| number(&policy["listed"]) > 50.0;
    let all_are_filled = async || items(&api.admin.read("/stats/dashboard").await["policies"]).iter().all(is_filled);
    eventually("the running service has every list filled", all_are_filled).await;
    let dashboard = api.admin.read("/stats/dashboard").await;
    assert_eq!(items(&dashboard["top_networks"]).len(), 8);
    assert_eq!(
        api.warnings().await,
        ["stalled_consumer", "reports_held", "reporter_surge", "host_problem", "input_skipped"]
    );

    let backup = run(&api.db, "backup copy.sqlite", &[]).await;
    if api.db.engine() == "mysql" {
        return assert!(backup.unwrap_err().contains("mysqldump"));
    }
    assert!(run(&api.db, "backup copy.sqlite", &[]).await.unwrap_err().contains("exists already"));
    let rebuilt = run(&api.db, "rebuild-scores", &[("DB_SQLITE_PATH", "copy.sqlite")]).await.unwrap();
    assert_eq!(serde_json::from_str::<Value>(&rebuilt).unwrap()["items_processed"], api.db.count("ip_scores").await);
}

#[tokio::test]
async fn the_demos_configuration_moves_to_an_empty_install_and_diff_sees_drift() {
    let (demo, empty) = (Database::new().await, Database::new().await);
    for (db, line) in [(&demo, "migrate"), (&demo, "demo"), (&empty, "migrate")] {
        run(db, line, &[]).await.unwrap();
    }
    for format in ["toml", "yaml"] {
        let export = format!("config export --format {format} --include manual_blocks,allowlist");
        let file = run(&demo, &export, &[]).await.unwrap();
        std::fs::write(empty.path(&format!("irdb.{format}")), &file).unwrap();
        assert_eq!(run(&empty, &format!("config diff irdb.{format}"), &[]).await.is_ok(), format == "yaml");
        run(&empty, &format!("config apply irdb.{format}"), &[]).await.unwrap();
        assert_eq!(run(&empty, &export, &[]).await.unwrap(), file);
    }

    std::fs::write(empty.path("hook.yml"), "webhooks:\n- name: chat\n  url: https://chat.example/${HOOK}\n").unwrap();
    let refusal = run(&empty, "config apply hook.yml", &[]).await.unwrap_err();
    assert!(refusal.contains("webhooks[0].url needs the environment variable HOOK (line 3)"), "{refusal}");
    assert!(run(&empty, "config apply hook.yml", &[("HOOK", "key1")]).await.unwrap().contains("whsec_"));
    assert_eq!(empty.count("webhooks WHERE url = 'https://chat.example/key1'").await, 1);
    assert!(run(&empty, "config diff hook.yml", &[("HOOK", "key1")]).await.unwrap().starts_with("No changes."));
    assert!(run(&empty, "config diff hook.yml", &[("HOOK", "key2")]).await.unwrap_err().contains("differs"));
    assert!(run(&empty, "config diff --prune hook.yml", &[("HOOK", "key1")]).await.unwrap_err().contains("differs"));
}
