//! Search, an address's detail and history, and the dashboard.

use crate::support::*;

#[tokio::test]
async fn search_finds_each_address_once_by_each_filter() {
    let api = Api::start().await;
    let reporter = api.reporter(1.0).await;
    for (ip, category, count) in [
        ("192.0.2.1", "spam", 5),
        ("192.0.2.1", "scanner", 1),
        ("192.0.2.10", "scanner", 4),
        ("192.0.2.200", "spam", 3),
        ("2001:db8::1", "spam", 2),
        ("198.51.100.1", "spam", 1),
    ] {
        reporter.report_all(vec![json!({ "ip": ip, "category": category }); count]).await;
    }
    api.db
        .run(
            "INSERT INTO ip_enrichment (ip_bin, country_code, asn, enriched_at)
            SELECT ip_bin, 'NL', 64496, recomputed_at FROM ip_scores WHERE ip_text IN ('192.0.2.10', '2001:db8::1')",
        )
        .await;
    for (query, expected) in [
        ("", "192.0.2.1 192.0.2.10 192.0.2.200 2001:db8::1 198.51.100.1"),
        ("q=192.0.2.1", "192.0.2.1"),
        ("q=192.0.2.0/25", "192.0.2.1 192.0.2.10"),
        ("q=19", "192.0.2.1 192.0.2.10 192.0.2.200 198.51.100.1"),
        ("q=2001:DB8", "2001:db8::1"),
        ("q=::/1", "2001:db8::1"),
        ("q=%25", ""),
        ("q=19_", ""),
        ("category=scanner", "192.0.2.10 192.0.2.1"),
        ("min_score=3", "192.0.2.1 192.0.2.10 192.0.2.200"),
        ("country=nl", "192.0.2.10 2001:db8::1"),
        ("asn=64496&category=spam&q=2", "2001:db8::1"),
    ] {
        let (page, walked) = (format!("/ips?{query}"), format!("/ips?{query}&page_size=2"));
        assert_eq!(column(&api.admin.walk(&walked).await, "ip").join(" "), expected, "{query}");
        assert_eq!(api.admin.read(&page).await["pagination"]["total"], expected.split_whitespace().count(), "{query}");
    }
    assert_eq!(api.admin.read("/ips").await["items"][0]["categories"], json!(["spam", "scanner"]));
    for (field, value) in
        [("category", "x"), ("country", "NLD"), ("min_score", "inf"), ("cursor", "x"), ("q", "1.2/99")]
    {
        api.admin.get(&format!("/ips?{field}={value}")).await.expect_invalid(field, "");
    }
}

#[tokio::test]
async fn a_long_search_caps_its_total_and_is_walked_and_exported_whole() {
    let api = Api::start().await;
    let ip = |n: usize| format!("2001:db8::{n:x}:1");
    let spam = (1..=20_050).map(|n| json!({ "ip": ip(n), "category": "spam" }));
    let scans = (100..=20_050).step_by(100).flat_map(|n| vec![json!({ "ip": ip(n), "category": "scanner" }); 2]);
    api.reporter(1.0).await.report_all(spam.chain(scans)).await;
    let enrich = "INSERT INTO ip_enrichment (ip_bin, asn, enriched_at)
        SELECT ip_bin, 64496, MAX(recomputed_at) FROM ip_scores WHERE ip_text <> '2001:db8::64:1' GROUP BY ip_bin";
    api.db.run(enrich).await;
    let (scanners, rest): (Vec<_>, Vec<_>) = (1..=20_050).rev().partition(|n| n % 100 == 0);
    let in_order =
        |keep: fn(usize) -> bool| Vec::from_iter(scanners.iter().chain(&rest).copied().filter(|n| keep(*n)).map(ip));
    // The first two have too many matches to rank, and are walked.
    for (query, expected) in [
        ("q=2001:db8", in_order(|_| true)),
        ("asn=64496", in_order(|n| n != 100)),
        ("q=2001:db8::/98", in_order(|n| n < 0x4000)),
    ] {
        let page = api.admin.read(&format!("/ips?{query}&page=30&page_size=100")).await;
        let Value::Object(pagination) = &page["pagination"] else { panic!("{page}") };
        assert_eq!([&pagination["total"], &pagination["total_is_capped"]], [&json!(10_000), &json!(true)], "{query}");
        assert_eq!(column(&page, "ip"), expected[2900..3000], "{query}");
        let next = api.admin.read(&format!("/ips?{query}&cursor={}", pagination["cursor"].as_str().unwrap())).await;
        assert_eq!(column(&next, "ip"), expected[3000..3100], "{query}");
        let exported = api.admin.get(&format!("/ips/export?{query}")).await.text();
        assert!(exported.lines().skip(1).map(|line| line.split(',').next().unwrap()).eq(&expected), "{query}");
    }
    for (query, expected) in [("q=2001:db8", in_order(|_| true)), ("asn=64496", in_order(|n| n != 100))] {
        let page = api.admin.read(&format!("/ips?{query}&sort=reports&page=3&page_size=90")).await;
        assert_eq!(column(&page, "ip"), expected[180..270], "{query}");
    }
    let is_counted = async || api.admin.read("/stats/dashboard").await["policies"][0]["listed"] == 20_050;
    eventually("the dashboard counted the list", is_counted).await;
}

#[tokio::test]
async fn history_merges_reports_with_the_entries_that_cover_the_address() {
    let api = Api::start().await;
    let reporter = api.reporter(1.0).await;
    reporter.report("192.0.2.1", "spam").await;
    reporter.report("192.0.2.1", "scanner").await;
    let block = api.block("192.0.2.0/24").await;
    api.block("192.0.3.0/24").await;
    api.advance(MINUTE);
    api.admin.send("POST", "/allowlist/import?reason=partner", "192.0.2.0/30\n192.0.9.9").await.expect(200);
    api.advance(MINUTE);
    reporter.report("192.0.2.1", "spam").await;
    api.admin.delete(&format!("/manual-blocks/{block}")).await.expect(204);

    let history = api.admin.walk("/ips/192.0.2.1/history?page_size=1").await;
    let actions =
        ["manual_block.deleted", "reported", "allowlist.imported", "manual_block.created", "reported", "reported"];
    assert_eq!(column(&history, "action"), actions);
    assert_eq!(
        [&history[0]["ip_or_cidr"], &history[2]["ip_or_cidr"], &history[2]["reason"]],
        ["192.0.2.0/24", "192.0.2.0/30", "partner"]
    );
    assert_eq!(column(&api.admin.walk("/ips/192.0.2.1/reports?page_size=1").await, "id"), ["3", "2", "1"]);

    let detail = api.detail("192.0.2.1").await;
    assert_eq!((&detail["history"], column(&detail["allowlist"], "reason")), (&history, vec!["partner".to_owned()]));
    assert_eq!(column(&detail["scores"], "report_count_30d"), ["2", "1"]);
    assert_eq!(column(&detail["policies"], "reason"), ["allowlisted"; 3]);
}

#[tokio::test]
async fn history_keeps_an_import_whose_entry_was_changed_moved_or_removed() {
    let api = Api::start().await;
    let file = "192.0.2.1\n192.0.2.2\n192.0.2.3";
    api.admin.send("POST", "/manual-blocks/import?reason=botnet", file).await.expect(200);
    api.admin.patch("/manual-blocks/1", json!({ "reason": "confirmed" })).await.expect(200);
    api.admin.patch("/manual-blocks/2", json!({ "ip": "192.0.2.9" })).await.expect(200);
    api.admin.delete("/manual-blocks/3").await.expect(204);

    let (imported, updated) = ("manual_block.imported", "manual_block.updated");
    for (ip, actions, reasons) in [
        ("192.0.2.1", vec![updated, imported], vec!["confirmed", "botnet"]),
        ("192.0.2.2", vec![updated, imported], vec!["botnet", "botnet"]),
        ("192.0.2.3", vec!["manual_block.deleted", imported], vec!["botnet", "botnet"]),
        ("192.0.2.9", vec![updated], vec!["botnet"]),
    ] {
        let history = api.admin.walk(&format!("/ips/{ip}/history?page_size=1")).await;
        assert_eq!(column(&history, "action"), actions, "{ip}");
        assert_eq!(column(&history, "reason"), reasons, "{ip}");
    }
}

#[tokio::test]
async fn an_unseen_address_has_empty_parts() {
    let api = Api::start().await;
    let detail = api.detail("2001:DB8::9").await;
    assert_eq!([&detail["ip"], &detail["enrichment"]], [&json!("2001:db8::9"), &Value::Null]);
    for part in ["scores", "recent_reports", "manual_blocks", "allowlist", "history"] {
        assert_eq!(detail[part], json!([]));
    }
    api.admin.get("/ips/host.example").await.expect_invalid("ip", "host name");
}

#[tokio::test]
async fn the_dashboard_counts_the_last_day_and_warns_of_what_has_stopped() {
    let api = Api::start().await;
    let dashboard = async || api.admin.read("/stats/dashboard").await;
    assert_eq!(dashboard().await["setup"]["has_reporter"], false);
    let (reporter, consumer) = (api.reporter(1.0).await, api.consumer(PARANOID).await);
    for (ip, seconds) in [("192.0.2.1", HOUR), ("192.0.2.2", 0), ("192.0.2.2", 0)] {
        reporter.report(ip, "spam").await;
        api.advance(seconds);
    }
    consumer.list().await;
    api.job("tick", json!({})).await.expect(202);
    eventually("the pull was stored", async || dashboard().await["setup"]["has_pull"] == true).await;
    let busy = dashboard().await;
    assert_eq!([&busy["reports_24h"], &busy["top_reporters"][0]["reports"]], [3, 3]);
    assert_eq!(column(&busy["reports_by_hour"], "reports"), ["1", "2"]);
    assert_eq!(column(&busy["policies"], "listed"), ["2", "1", "0"]);
    assert_eq!(column(&busy["top_addresses"], "ip"), ["192.0.2.2", "192.0.2.1"]);
    assert_eq!(busy["warnings"], json!([]));

    api.advance(DAY + 1);
    let idle = dashboard().await;
    let mut kinds = column(&idle["warnings"], "kind");
    kinds.dedup();
    assert_eq!(kinds, ["overdue_job", "silent_reporter", "stalled_consumer"]);
    assert_eq!(idle["reports_24h"], 0);
}
