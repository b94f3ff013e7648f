//! The audit log.

use std::collections::BTreeSet;

use crate::support::*;

#[tokio::test]
async fn every_admin_write_leaves_an_audit_entry() {
    let (api, web) = (Api::start().await, Web::start().await);
    let entry = json!({ "ip": "192.0.2.1", "reason": "test" });
    let collections = [
        ("/reporters", json!({ "name": "a" })),
        ("/consumers", json!({ "name": "a", "policy_id": PARANOID })),
        ("/tokens", json!({ "kind": "admin", "role": "viewer" })),
        ("/categories", json!({ "slug": "a", "name": "A", "decay_function": "linear" })),
        ("/policies", json!({ "name": "a" })),
        ("/manual-blocks", entry.clone()),
        ("/allowlist", entry),
        ("/users", json!({ "subject": "a", "display_name": "A" })),
        ("/oidc-role-mappings", json!({ "group_id": "a", "role": "viewer" })),
        ("/feeds", json!({ "name": "a", "url": web.serve("/a", "192.0.2.9\n"), "kind": "block" })),
        ("/webhooks", json!({ "name": "a", "url": web.serve("/hook", "") })),
        ("/category-mappings", json!({ "protocol": "crowdsec", "pattern": "a", "category": null })),
    ];
    // These save nothing.
    let reads = [
        "/policies/{id}/preview",
        "/policies/preview",
        "/category-mappings/preview",
        "/ips/lookup",
        "/policies/{id}/backtest",
    ];
    let mut tried = BTreeSet::from(reads.map(|path| format!("POST {path}")));
    // It audits each record that it changes, as its own tests show.
    tried.insert("PUT /configuration".to_owned());
    let mut write = async |method: &str, pattern: &str, id: &Value, body: String| {
        let before = api.db.count("audit_log").await;
        let reply = api
            .admin
            .send(
                method,
                &pattern.replace("{id}", &text(id)).replace("{name}", "tick").replace("{ip}", "192.0.2.200"),
                body,
            )
            .await;
        assert!(reply.status < 300, "{method} {pattern}: {}", reply.text());
        assert_eq!(api.db.count("audit_log").await, before + 1, "{method} {pattern}");
        tried.insert(format!("{method} {pattern}"));
        reply.expect(reply.status)
    };
    for (path, body) in collections {
        let id = write("POST", path, &Value::Null, body.to_string()).await["id"].take();
        if path == "/feeds" {
            write("POST", "/feeds/{id}/refresh", &id, String::new()).await;
        }
        if path == "/webhooks" {
            write("POST", "/webhooks/{id}/test", &id, String::new()).await;
        }
        for method in ["PATCH", "DELETE"] {
            write(method, &format!("{path}/{{id}}"), &id, "{}".into()).await;
        }
    }
    for method in ["POST", "PATCH", "DELETE"] {
        write(method, "/policies/{id}/thresholds", &json!(PARANOID), r#"{"spam": 2}"#.into()).await;
    }
    write("POST", "/policies/{id}/copy", &json!(PARANOID), String::new()).await;
    for side in ["/manual-blocks", "/allowlist"] {
        let id = write("POST", &format!("{side}/import"), &Value::Null, "192.0.2.7".into()).await["import_id"].take();
        write("DELETE", &format!("{side}/imports/{{id}}"), &id, String::new()).await;
    }
    for preset in ["private", "dns-resolvers", "dns-roots"] {
        write("POST", &format!("/allowlist/presets/{preset}"), &Value::Null, String::new()).await;
    }
    let retraction = json!({ "reason": "r", "ip": "192.0.2.7" }).to_string();
    let id = write("POST", "/retractions", &Value::Null, retraction).await["id"].take();
    write("DELETE", "/retractions/{id}", &id, String::new()).await;
    for decision in ["release", "discard"] {
        write("POST", &format!("/reporters/{{id}}/held/{decision}"), &json!(1), String::new()).await;
    }
    let key =
        write("POST", "/join-keys", &Value::Null, json!({ "name": "a", "policy_id": PARANOID }).to_string()).await;
    api.public(&text(&key["key"])).post("/join", json!({ "name": "host" })).await.expect(201);
    write("DELETE", "/hosts/{id}", &json!(1), String::new()).await;
    write("DELETE", "/join-keys/{id}", &key["id"], String::new()).await;
    write("DELETE", "/category-mappings/unmapped", &Value::Null, String::new()).await;
    write("POST", "/jobs/trigger/{name}", &Value::Null, String::new()).await;
    write("DELETE", "/ips/{ip}", &Value::Null, String::new()).await;

    let routes = irdb_api::server::routes();
    let writes = routes.registered().iter().filter(|route| route.method != "GET");
    let writes = writes.filter_map(|it| Some(format!("{} {}", it.method, it.path.strip_prefix("/api/v1/admin")?)));
    assert_eq!(tried, writes.collect());
}

#[tokio::test]
async fn an_entry_names_the_user_the_browser_and_both_values_but_no_token() {
    let api = Api::start().await;
    let browser = api.admin.header("x-forwarded-for", "203.0.113.5:4711");
    browser.patch("/policies/1", json!({ "name": "wary" })).await.expect(200);
    let entry = &api.admin.read("/audit-log?action=policy.updated").await["items"][0];
    assert_eq!(
        [&entry["actor_kind"], &entry["actor_name"], &entry["ip_address"]],
        ["user", "Local Admin", "203.0.113.5"]
    );
    assert_eq!([&entry["details"]["before"]["name"], &entry["details"]["after"]["name"]], ["paranoid", "wary"]);

    // An admin token's forwarding header counts only from a trusted proxy.
    let token = api.token(json!({ "kind": "admin", "role": "admin" })).await;
    browser.bearer(&token).at("192.0.2.8").patch("/policies/1", json!({})).await.expect(200);
    assert_eq!(column(&api.admin.read("/audit-log?actor_kind=admin-token").await, "ip_address"), ["192.0.2.8"]);
    let everything = api.admin.get("/audit-log/export").await.text();
    assert!(everything.contains(&token[..13]) && !everything.contains(&token) && !everything.contains(SERVICE_TOKEN));
}

#[tokio::test]
async fn a_refused_write_leaves_no_entry_and_filters_narrow_the_log() {
    let api = Api::start().await;
    api.advance(HOUR);
    let since = api.now();
    let ids = [api.block("192.0.2.1").await, api.block("192.0.2.2").await];
    api.admin.post("/manual-blocks", json!({ "ip": "192.0.2.1", "reason": "again" })).await.expect(409);
    let newest_first = [ids[1].to_string(), ids[0].to_string()];
    assert_eq!(
        column(&api.admin.walk(&format!("/audit-log?from={since}&page_size=1")).await, "target_id"),
        newest_first
    );
    let one = api.admin.read(&format!("/audit-log?target_type=manual_block&target_id={}&actor_id=1", ids[0])).await;
    assert_eq!(one["pagination"]["total"], 1);
    let earlier = api.admin.read(&format!("/audit-log?to={}", since - 1)).await;
    assert!(!items(&earlier).is_empty() && !column(&earlier, "target_type").contains(&"manual_block".to_owned()));
}
