//! What an operator asks on a bad day.

use crate::support::*;

#[tokio::test]
async fn a_lookup_tells_of_each_address_in_a_text_where_why_and_since_when() {
    let api = Api::start().await;
    let (reporter, consumer, start) = (api.reporter(1.0).await, api.consumer(PARANOID).await, api.now());
    let next_hour = async || {
        consumer.list().await;
        api.advance(HOUR);
    };
    next_hour().await;
    api.block("198.51.100.0/24").await;
    next_hour().await;
    reporter.report("192.0.2.1", "spam").await;
    next_hour().await;
    api.allow("198.51.100.9").await;

    let pasted =
        "Failed password from 198.51.100.7 port 22; 192.0.2[.]1, 198.51.100.9. And 2001:db8::1 in 198.51.0.0/16";
    let padding = Vec::from_iter((0..60).map(host)).join(" ");
    for pasted in [pasted.to_owned(), format!("{pasted} {padding}")] {
        let found = api.admin.post("/ips/lookup", json!({ "text": pasted, "at": start + HOUR + 1 })).await.expect(200);
        let line = |item: &Value| {
            let paranoid =
                ["reason", "listed_since", "cause", "was_listed"].map(|name| text(&item["policies"][0][name]));
            format!("{} {} {}", text(&item["ip"]), items(&item["listed_in"]).len(), paranoid.join(" "))
        };
        let expected = [
            "198.51.100.7 3 manual 2030-01-15T13:00:00Z manual_block true",
            "192.0.2.1 1 scored 2030-01-15T14:00:00Z reports false",
            "198.51.100.9 0 allowlisted null null true",
            "2001:db8::1 0 null null null false",
        ];
        assert_eq!(Vec::from_iter(items(&found).iter().take(4).map(line)), expected);
        let changes = items(&found).iter().take(4).map(|item| text(&item["policies"][0]["changed_at"]));
        let (reported, allowed) = ("2030-01-15T14:00:00Z", "2030-01-15T15:00:00Z");
        assert_eq!(Vec::from_iter(changes), [allowed, reported, allowed, "null"]);
        assert_eq!(found["subnets"][0]["listed_in"], json!(["paranoid", "moderate", "strict"]));
    }
    let before_the_history = json!({ "text": "192.0.2.1", "at": start - DAY });
    let verdict = api.admin.post("/ips/lookup", before_the_history).await.expect(200)["items"][0]["policies"][0].take();
    assert_eq!([&verdict["was_listed"], &verdict["changed_at"]].map(text), ["null", "2030-01-15T14:00:00Z"]);
    let many = |count| json!({ "text": Vec::from_iter((0..count).map(host)).join(&" ".repeat(500)) });
    assert_eq!(items(&api.admin.post("/ips/lookup", many(1000)).await.expect(200)).len(), 1000);
    api.admin.post("/ips/lookup", many(1001)).await.expect_invalid("text", "at most 1000");
}

#[tokio::test]
async fn a_search_shows_status_counts_all_categories_and_pages_in_each_order() {
    let api = Api::start().await;
    let reporter = api.reporter(1.0).await;
    for (ip, category) in
        [("1", "spam"), ("1", "spam"), ("2", "spam"), ("2", "scanner"), ("2", "web_attack"), ("3", "spam")]
    {
        api.advance(1);
        reporter.report(&format!("192.0.2.{ip}"), category).await;
    }
    api.allow("192.0.2.3").await;
    for (query, expected) in
        [("sort=reports", "2 1 3"), ("sort=last_report", "3 2 1"), ("sort=reports&category=spam", "1 3 2")]
    {
        let found = api.admin.walk(&format!("/ips?{query}&page_size=1")).await;
        assert_eq!(column(&found, "ip").join(" ").replace("192.0.2.", ""), expected, "{query}");
        assert_eq!(api.admin.read(&format!("/ips?{query}&page_size=1&page=3")).await["items"][0], found[2]);
    }
    let found = api.admin.read("/ips?sort=reports").await;
    assert_eq!(column(&found, "report_count_30d"), ["3", "2", "1"]);
    assert_eq!(column(&found, "listed_in"), [r#"["paranoid"]"#, r#"["paranoid","moderate"]"#, "[]"]);
    assert_eq!(column(&found, "allowed"), ["false", "false", "true"]);
}

#[tokio::test]
async fn a_jump_leads_to_its_causes_its_reporter_and_what_only_that_one_lists() {
    let api = Api::start().await;
    let (id, token) = api.client("reporter", json!({})).await;
    api.consumer(PARANOID).await.list().await;
    api.advance(HOUR);
    api.public(&token).report_all(spam(0..70)).await;
    api.block("198.51.100.0/24").await;
    let sources = api.admin.read(&format!("/policies/1/changes/sources?from={}", api.now())).await;
    assert_eq!(
        sources["causes"],
        json!([{ "cause": "reports", "added": 70, "removed": 0 }, { "cause": "manual_block", "added": 1, "removed": 0 }])
    );
    assert_eq!(column(&sources["reporters"], "id"), [id.to_string()]);
    assert_eq!(api.admin.read("/policies/1/changes?cause=manual_block").await["pagination"]["total"], 1);
    assert_eq!(column(&api.admin.read(&format!("/reporters/{id}/activity")).await["hours"], "reports"), ["70"]);
    let only = api.admin.post("/retractions", json!({ "reporter_id": id, "dry_run": true })).await.expect(200);
    assert_eq!(items(&only["policies"][0]["sample"]).len(), 50);

    for (query, total) in
        [("", 71), ("q=198.51.100.77", 1), ("q=11.0.0.", 70), ("q=11.0.0.12", 1), ("q=11.0.0.0/28", 8)]
    {
        assert_eq!(
            api.admin.read(&format!("/policies/1/entries?{query}")).await["pagination"]["total"],
            total,
            "{query}"
        );
    }
    let draft = api
        .admin
        .post("/policies/preview", json!({ "thresholds": { "spam": 0.1 }, "include_manual_blocks": false }))
        .await;
    assert_eq!([&draft.expect(200)["count"], &draft.expect(200)["added"]], [70, 70]);
}

#[tokio::test]
async fn a_follower_that_dies_is_stalled_in_minutes_and_its_last_call_is_known() {
    let api = Api::start().await;
    let (id, token) = api.client("consumer", json!({ "policy_id": PARANOID })).await;
    let path = format!("/consumers/{id}");
    api.public(&token).at("203.0.113.7").header("user-agent", "edge/1").read("/blocklist/changes?wait=1").await;
    eventually("its call was stored", async || api.admin.read(&path).await["is_following"] == true).await;
    let (consumer, tokens) = (api.admin.read(&path).await, api.admin.read("/tokens").await);
    assert_eq!(
        [&consumer["last_address"], &consumer["last_client"], &tokens["items"][0]["last_address"]],
        ["203.0.113.7", "edge/1", "203.0.113.7"]
    );
    let is_stalled = async || api.warnings().await.contains(&"stalled_consumer".to_owned());
    api.advance(15 * MINUTE);
    assert!(!is_stalled().await);
    api.advance(1);
    assert!(is_stalled().await);
    api.admin.patch(&path, json!({ "stalled_after_seconds": HOUR })).await.expect(200);
    assert!(!is_stalled().await);
}

#[tokio::test]
async fn removable_says_what_a_removal_would_and_an_export_keeps_to_its_filter() {
    let api = Api::start().await;
    let (reporter_id, token) = api.client("reporter", json!({ "lookup_policy_id": STRICT })).await;
    api.public(&token).report("192.0.2.1", "spam").await;
    let unused = api.create("/categories", json!({ "slug": "a", "name": "A", "decay_function": "linear" })).await;
    for path in [
        format!("/reporters/{reporter_id}"),
        "/policies/3".into(),
        "/policies/2".into(),
        "/categories/1".into(),
        format!("/categories/{unused}"),
    ] {
        let foreseen = api.admin.read(&format!("{path}/removable")).await;
        let query = if path.starts_with("/reporters") { "?hard=true" } else { "" };
        let status = api.admin.delete(&format!("{path}{query}")).await.status;
        assert_eq!(
            (status, foreseen["reason"].is_string()),
            if foreseen["removable"] == true { (204, false) } else { (409, true) },
            "{path}"
        );
    }
    api.block("192.0.2.1").await;
    api.block("198.51.100.0/24").await;
    let export = api.admin.get("/manual-blocks/export?kind=subnet").await.text();
    assert!(export.contains("198.51.100.0/24") && !export.contains("192.0.2.1"));
}
