//! Exporting and erasing an address, and the retention of metadata.

use irdb_core::Ip;

use crate::support::*;

const IP: &str = "45.133.201.77";
const EMAIL: &str = "ada@customer.example";

/// The address, its metadata, or its four bytes.
fn has_a_trace(stored: &[u8]) -> bool {
    let traces = [IP.as_bytes(), EMAIL.as_bytes(), &IP.parse::<Ip>().unwrap().to_bin()[12..]];
    traces.iter().any(|trace| stored.windows(trace.len()).any(|part| part == *trace))
}

/// Gets the address into as many tables as it can be in.
async fn leave_traces(api: &Api, web: &Web) {
    api.create("/webhooks", json!({ "name": "a", "url": web.serve("/hook", "") })).await;
    let (limited_id, token) = api.client("reporter", json!({ "hourly_limit": 0 })).await;
    let (reporter, report) =
        (api.reporter(2.0).await, json!({ "ip": IP, "category": "spam", "metadata": { "log": EMAIL } }));
    reporter.report_all(spam(0..300).chain([report.clone()]).chain(spam(300..600))).await;
    api.admin.post("/retractions", json!({ "ip": IP, "reason": format!("{IP} is a customer") })).await.expect(201);
    reporter.report_all([report.clone(), json!({ "ip": host(0), "category": "spam", "metadata": { "to": IP } })]).await;
    api.public(&token).post("/report", report).await.expect(202);
    assert_eq!(api.admin.read(&format!("/reporters/{limited_id}/held")).await["held"], 1);
    reporter.post("/known-good", json!({ "logins": [{ "ip": IP }] })).await.expect(204);
    eventually("an alert names it", async || web.requests().iter().any(|it| it.contains(IP))).await;
    let id = api.allow(IP).await;
    api.admin.delete(&format!("/allowlist/{id}")).await.expect(204);
    api.create("/manual-blocks", json!({ "ip": IP, "reason": "r", "expires_at": api.now() + 1 })).await;
    api.advance(1);
}

#[tokio::test]
async fn an_erased_address_is_nowhere_in_the_database_and_followers_stay_right() {
    let (api, web) = (Api::start().await, Web::start().await);
    leave_traces(&api, &web).await;
    let (consumer, mut near, mut far) = (api.consumer(PARANOID).await, Follower::default(), Follower::default());
    for follower in [&mut near, &mut far] {
        follower.follow(&consumer).await;
        assert!(follower.entries.contains(IP));
    }
    let bouncer = api.nobody.header("x-api-key", &api.consumer(PARANOID).await.token());
    bouncer.read("/v1/decisions/stream?startup=true").await;

    let export = api.admin.read(&format!("/ips/{IP}/export")).await;
    assert_eq!(column(&export["reports"], "metadata"), vec![json!({ "log": EMAIL }).to_string(); 3]);
    assert_eq!(
        (column(&export["visits"], "kind"), items(&export["manual_blocks"]).len()),
        (vec!["login".to_owned()], 1)
    );
    for table in ["audit_log", "reports", "retractions", "webhook_deliveries"] {
        assert!(column(&export["mentions"], "table").contains(&table.to_owned()), "{table}");
    }
    assert!(column(&export["list_changes"], "policy_id").contains(&PARANOID.to_string()));
    assert!(has_a_trace(&api.db.all_bytes()));

    let erasure = api.admin.delete(&format!("/ips/{IP}")).await.expect(200);
    assert_eq!((&erasure["reports"], &erasure["left"]), (&json!(3), &json!([])));
    assert!(!has_a_trace(&api.db.all_bytes()));
    assert_eq!(api.admin.read("/audit-log?action=address.erased").await["items"][0]["details"]["after"]["reports"], 3);

    assert_eq!(near.follow(&consumer).await["remove"], json!([IP]));
    assert_eq!(column(&bouncer.read("/v1/decisions/stream").await["deleted"], "value"), [IP]);
    // After a restart, nothing remembers the address.
    let again = api.again(&[]).await;
    assert_eq!(far.follow(&consumer.via(&again.nobody)).await["reset"], true);
    assert_eq!((far.entries.len(), &far.entries), (600, &near.entries));
    assert_eq!(near.follow(&consumer.via(&again.nobody)).await["reset"], false);
    assert_eq!(items(&again.admin.walk("/policies/1/changes?page_size=500").await).len(), 600);

    // Its retraction now selects nothing, and so cannot take over the reports of one that is restored.
    api.admin.delete("/retractions/1").await.expect(204);
    assert_eq!(consumer.list().await.len(), 600);
    api.app.close().await;
    assert!(!has_a_trace(&api.db.all_bytes()));
}

#[tokio::test]
async fn what_blocks_allows_or_protects_an_address_is_left_and_named() {
    let api = Api::start().await;
    api.reporter(1.0).await.at(IP).report(IP, "spam").await;
    api.block(IP).await;
    api.allow("45.133.201.0/24").await;
    let erasure = api.admin.delete(&format!("/ips/{IP}")).await.expect(200);
    assert_eq!(column(&erasure["left"], "kind"), ["manual_block", "allowlist", "own_address"]);
    let detail = api.detail(IP).await;
    assert_eq!([&detail["scores"], &detail["recent_reports"]], [&json!([]); 2]);
    assert_eq!(column(&detail["manual_blocks"], "ip"), [IP]);
}

#[tokio::test]
async fn old_metadata_is_dropped_and_reports_are_exported_by_a_filter() {
    let api = Api::with(&[("REPORT_METADATA_RETENTION_DAYS", "2")]).await;
    let reporter = api.reporter(1.0).await;
    for day in 0..4 {
        reporter
            .report_all(
                [IP.to_owned(), host(day)]
                    .map(|ip| json!({ "ip": ip, "category": "spam", "metadata": { "day": day } })),
            )
            .await;
        reporter.post("/retractions", json!({ "ip": host(day) })).await.expect(200);
        api.advance(DAY);
        api.job("tick", json!({})).await;
    }
    let score = api.score(IP, "spam").await;
    api.job("cleanup-audit", json!({})).await.expect(202);
    assert_close(api.score(IP, "spam").await, score);
    let kept = column(&api.admin.read("/reports").await, "metadata");
    assert_eq!(kept, [[r#"{"day":3}"#; 2], [r#"{"day":2}"#; 2], ["null"; 2], ["null"; 2]].concat());

    let export = api.admin.get(&format!("/reports/export?state=retracted&ip={}", host(3))).await.text();
    let row = format!(r#"8,{},spam,"#, host(3));
    assert!(
        export.lines().count() == 2 && export.contains(&row) && export.ends_with(",\"{\"\"day\"\":3}\"\r\n"),
        "{export}"
    );
}
