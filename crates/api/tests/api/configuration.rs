//! The configuration as one document.

use crate::support::*;

async fn put(api: &Api, query: &str, document: &Value) -> Reply {
    api.admin.send("PUT", &format!("/configuration?{query}"), document.to_string()).await
}

fn changes(result: &Value) -> Vec<String> {
    let told = |it: &Value| format!("{} {} {}", text(&it["action"]), text(&it["section"]), text(&it["name"]));
    items(&result["changes"]).iter().map(told).collect()
}

fn document() -> Value {
    json!({
        "feeds": [
            { "name": "office", "kind": "allow", "url": "https://feeds.example/office", "policies": ["acme"] },
            { "name": "drop", "kind": "block", "url": "https://feeds.example/drop", "headers": { "X-Key": "hunter2" } },
        ],
        "policies": [{ "name": "acme", "thresholds": { "spam": 1 }, "feeds": ["drop"] }],
        "consumers": [{ "name": "edge", "policy": "acme" }],
        "reporters": [{ "name": "web", "lookup_policy": "acme" }],
        "mappings": [{ "protocol": "crowdsec", "pattern": "acme/*", "ignore": true }],
        "role_mappings": [{ "group_id": "noc", "role": "operator" }],
        "webhooks": [{ "name": "chat", "url": "https://chat.example/hunter3", "is_active": false }],
        "allowlist": [{ "ip_or_cidr": "45.1.1.1/32", "reason": "a customer", "policies": ["strict", "acme"] }],
    })
}

#[tokio::test]
async fn a_document_means_the_same_on_any_install_and_applying_it_twice_changes_nothing() {
    let (api, other) = (Api::start().await, Api::start().await);
    // So that ids differ between the two.
    other.create("/feeds", json!({ "name": "a", "kind": "block", "url": "https://feeds.example/a" })).await;
    let result = put(&api, "", &document()).await.expect(200);
    assert_eq!(changes(&result).len(), 9);
    assert!(column(&result["changes"], "secret").iter().any(|secret| secret.starts_with("whsec_")));
    assert_eq!(api.db.count("audit_log WHERE action IN ('feed.created', 'configuration.applied')").await, 3);

    let audited = api.db.count("audit_log").await;
    assert_eq!(changes(&put(&api, "", &document()).await.expect(200)), [""; 0]);
    for format in ["json", "yaml", "toml"] {
        let export = api.admin.get(&format!("/configuration?format={format}&include=allowlist")).await.text();
        assert!(export.contains("a customer") && !export.contains("hunter"), "{export}");
        let result = api.admin.send("PUT", &format!("/configuration?format={format}&prune=true"), export).await;
        assert_eq!(changes(&result.expect(200)), [""; 0]);
    }
    assert_eq!(api.db.count("audit_log").await, audited);

    let mut export = api.admin.read("/configuration?include=allowlist").await;
    export["feeds"][0]["interval_seconds"] = 7200.into();
    assert_eq!(changes(&put(&api, "", &export).await.expect(200)), ["updated feeds drop"]);
    assert_eq!(api.db.count("feeds WHERE headers_json LIKE '%hunter2%'").await, 1);
    put(&other, "", &export).await.expect_invalid("feeds[0].headers.X-Key", "masked");
    let mut with_secret = export.clone();
    with_secret["feeds"][0]["headers"]["X-Key"] = "hunter4".into();
    assert_eq!(changes(&put(&api, "", &with_secret).await.expect(200)), ["updated feeds drop"]);
    put(&other, "prune=true", &with_secret).await.expect(200);
    assert_eq!(other.admin.read("/configuration?include=allowlist").await, export);
    assert_eq!(other.admin.read("/policies/4").await["feed_ids"], json!([2]));
    other.admin.patch("/webhooks/1", json!({ "is_active": true })).await.expect_invalid("url", "masked");
}

#[tokio::test]
async fn a_mistake_names_its_line_and_changes_nothing() {
    let api = Api::start().await;
    let before = api.admin.read("/configuration").await;
    let yaml = "\u{feff}policies:\r\n- name: a\r\nconsumers:\r\n- name: b\r\n  policy: a\r\n- name: c\r\n";
    let toml = "[[policies]]\nname = 'a'\n\n[[policies]]\nname = 'b'\n";
    for (format, file, field, cause) in [
        ("yaml", format!("{yaml}  policy: z"), "consumers[1].policy", "not among the policies (line 7)"),
        ("yaml", format!("{yaml}  policy: a\n  is_activ: true"), "consumers[1].is_activ", "not a known field (line 8)"),
        ("yaml", format!("{yaml}  policy_id: 1"), "consumers[1].policy_id", "(line 7)"),
        ("yaml", yaml.to_owned(), "consumers[1].policy", "is required (line 6)"),
        (
            "yaml",
            format!("{yaml}  policy: a\n- {{name: b, policy: a}}"),
            "consumers[2].name",
            "earlier item's (line 8)",
        ),
        ("yaml", format!("{yaml}  name: d"), "document", "duplicate"),
        ("yaml", format!("{yaml}polices: []"), "polices", "(line 7)"),
        ("yaml", String::new(), "document", "must be a map"),
        (
            "toml",
            format!("{toml}thresholds = {{ spam = 1, ham = 2 }}"),
            "policies[1].thresholds.ham",
            "no category (line 6)",
        ),
        ("toml", format!("{toml}min_reporters = 0"), "policies[1].min_reporters", "between 1 and 100 (line 6)"),
        ("toml", format!("{toml}name"), "document", "at line 6"),
        ("json", "{\"policies\": [\n{\"name\": 1}]}".to_owned(), "policies[0].name", "a string (line 2)"),
    ] {
        api.admin.send("PUT", &format!("/configuration?format={format}"), file).await.expect_invalid(field, cause);
    }
    assert_eq!(api.admin.read("/configuration").await, before);
}

#[tokio::test]
async fn a_dry_run_says_what_each_list_would_gain_and_lose() {
    let api = Api::start().await;
    let (reporter, observed_at) = (api.reporter(1.0).await, api.now() - 10 * DAY);
    reporter
        .report_all(spam(0..3).chain([json!({ "ip": host(3), "category": "spam", "observed_at": observed_at })]))
        .await;
    let mut document = api.admin.read("/configuration").await;
    let spam = items(&document["categories"]).iter().position(|it| it["slug"] == "spam").unwrap();
    document["categories"][spam]["decay_param"] = 15.into();
    document["policies"][0]["thresholds"]["spam"] = 0.1.into();
    document["allowlist"] = json!([{ "ip_or_cidr": host(0), "reason": "r", "policies": ["paranoid"] }]);

    let effect = |it: &Value| json!([it["policy"], it["added"], it["removed_sample"]]);
    let result = put(&api, "dry_run=true", &document).await.expect(200);
    let effects = Vec::from_iter(items(&result["lists"]).iter().map(effect));
    assert_eq!(effects, [json!(["paranoid", 0, [host(0), host(3)]]), json!(["moderate", 4, []])]);
    assert_eq!(api.consumer(PARANOID).await.list().await.len(), 4);

    assert_eq!(put(&api, "", &document).await.expect(200)["changes"], result["changes"]);
    assert_eq!(
        [api.app.full_build(PARANOID).await.unwrap().len(), api.app.full_build(MODERATE).await.unwrap().len()],
        [2, 4]
    );
}

#[tokio::test]
async fn only_prune_removes_and_it_spares_hosts_and_reports() {
    let api = Api::start().await;
    put(&api, "", &document()).await.expect(200);
    let token = api.token(json!({ "kind": "reporter", "reporter_id": 1 })).await;
    api.public(&token).report("45.1.1.1", "spam").await;
    let key = api.admin.post("/join-keys", json!({ "name": "a", "policy_id": PARANOID })).await.expect(201);
    api.public(&text(&key["key"])).post("/join", json!({ "name": "host" })).await.expect(201);

    let emptied = json!({ "reporters": [], "consumers": [] });
    let result = put(&api, "", &emptied).await.expect(200);
    assert_eq!((changes(&result).len(), &result["unpruned"]), (0, &json!(2)));
    let refusal = put(&api, "prune=true", &json!({ "webhooks": [], "policies": [] })).await.expect(409);
    assert!(
        text(&refusal["details"]["policies"]).contains(r#""acme", which cannot be pruned: it is used by a consumer"#)
    );
    assert_eq!(api.db.count("webhooks").await, 1);
    assert_eq!(
        changes(&put(&api, "prune=true", &emptied).await.expect(200)),
        ["deleted consumers edge", "deactivated reporters web"]
    );
    assert_eq!(changes(&put(&api, "prune=true", &emptied).await.expect(200)), [""; 0]);
    assert_eq!(column(&api.admin.read("/consumers").await, "name"), ["host"]);

    let api = Api::start().await;
    api.create("/manual-blocks", json!({ "ip": "45.1.1.1", "reason": "r", "policy_ids": [PARANOID] })).await;
    let result = put(&api, "prune=true&dry_run=true", &json!({ "policies": [] })).await.expect(200);
    assert_eq!(result["notes"], json!(["Blocks and allowlist entries that are deleted with their policies: 1."]));
}
