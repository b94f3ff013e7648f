//! The admin collections.

use crate::support::*;

#[tokio::test]
async fn a_collection_creates_patches_pages_and_refuses_as_the_conventions_say() {
    let api = Api::start().await;
    let created = api.admin.post("/reporters", json!({ "name": " web ", "description": "Front" })).await.expect(201);
    assert_eq!(
        [&created["name"], &created["trust_weight"], &created["created_by_user_id"]],
        [&json!("web"), &json!(1.0), &json!(1)]
    );
    api.admin.post("/reporters", json!({ "name": "web" })).await.expect(409);
    api.admin
        .post("/reporters", json!({ "name": "x", "weight": 1 }))
        .await
        .expect_invalid("weight", "not a known field");
    api.admin
        .post("/reporters", json!({ "name": "x", "trust_weight": 2.1 }))
        .await
        .expect_invalid("trust_weight", "between");
    api.admin.patch("/reporters/1", json!({ "name": null })).await.expect_invalid("name", "string");

    let patched = api.admin.patch("/reporters/1", json!({ "trust_weight": 0.5 })).await.expect(200);
    assert_eq!(patched["description"], "Front");
    let cleared = api.admin.patch("/reporters/1", json!({ "description": null })).await.expect(200);
    assert_eq!([&cleared["description"], &cleared["trust_weight"]], [&Value::Null, &json!(0.5)]);

    // Names differ by case on both engines.
    for name in ["Web", "WEB"] {
        api.create("/reporters", json!({ "name": name })).await;
    }
    let page = api.admin.read("/reporters?page=2&page_size=2").await;
    assert_eq!(column(&page, "name"), ["WEB"]);
    let pagination = json!({
        "page": 2, "page_size": 2, "total": 3, "total_pages": 2, "has_next_page": false, "has_prev_page": true, "cursor": null,
    });
    assert_eq!(page["pagination"], pagination);
    api.admin.get("/reporters?page_size=501").await.expect_invalid("page_size", "500");
    api.admin.get("/reporters?page=0").await.expect_invalid("page", "1");
}

#[tokio::test]
async fn a_record_in_use_is_not_removed() {
    let api = Api::start().await;
    let (reporter, consumer) = (api.reporter(1.0).await, api.consumer(STRICT).await);
    reporter.report("192.0.2.1", "spam").await;
    for path in ["/reporters/1?hard=true", "/policies/3", "/categories/3", "/categories/1"] {
        api.admin.delete(path).await.expect(409);
    }
    api.admin.delete("/reporters/1").await.expect(204);
    assert_eq!(api.admin.read("/reporters/1").await["is_active"], false);
    api.admin.delete("/consumers/1?hard=true").await.expect(204);
    consumer.get("/blocklist").await.expect(401);
    api.admin.delete("/policies/3").await.expect(204);
    assert_eq!(column(&api.again(&[]).await.admin.read("/policies").await, "name"), ["paranoid", "moderate"]);
}

#[tokio::test]
async fn a_token_is_shown_once_and_must_match_its_kind() {
    let api = Api::start().await;
    let created = api.admin.post("/tokens", json!({ "kind": "admin", "role": "viewer" })).await.expect(201);
    let raw = text(&created["raw_token"]);
    assert!(raw.starts_with("irdb_adm_") && raw.len() == 41 && created["prefix"] == raw[..13]);
    assert!(api.admin.read(&format!("/tokens/{}", created["id"])).await.get("raw_token").is_none());
    assert_eq!(api.admin.bearer(&raw).read("/me").await["source"], "admin-token");
    for (body, field) in [
        (json!({ "kind": "reporter" }), "reporter_id"),
        (json!({ "kind": "reporter", "reporter_id": 9 }), "reporter_id"),
        (json!({ "kind": "admin", "role": "admin", "consumer_id": 1 }), "consumer_id"),
        (json!({ "kind": "admin", "role": "admin", "expires_at": api.now() }), "expires_at"),
    ] {
        api.admin.post("/tokens", body).await.expect_invalid(field, "");
    }
}

#[tokio::test]
async fn subnets_are_stored_as_networks_and_wide_ones_need_force() {
    let api = Api::start().await;
    let add = async |cidr: &str, force: bool| {
        api.admin.post("/manual-blocks", json!({ "cidr": cidr, "reason": "100% _sure_", "force": force })).await
    };
    assert_eq!(add("192.0.2.77/24", false).await.expect(201)["cidr"], "192.0.2.0/24");
    assert_eq!(add("2001:db8::1/128", false).await.expect(201)["kind"], "ip");
    add("0.0.0.0/0", true).await.expect_invalid("cidr", "/0");
    add("8.0.0.0/7", false).await.expect_invalid("cidr", "force");
    add("2000::/15", false).await.expect_invalid("cidr", "force");
    add("8.0.0.0/7", true).await.expect(201);
    for (query, found) in [("kind=ip", 1), ("q=192.0.2.9", 1), ("q=2001:", 1), ("q=SURE", 3), ("q=1%25", 0)] {
        assert_eq!(api.admin.read(&format!("/manual-blocks?{query}")).await["pagination"]["total"], found, "{query}");
    }
    let moved = api.admin.patch("/manual-blocks/1", json!({ "ip": "192.0.2.1" })).await.expect(200);
    assert_eq!([&moved["kind"], &moved["reason"]], ["ip", "100% _sure_"]);
}

#[tokio::test]
async fn only_an_admin_adds_or_prolongs_a_very_wide_subnet() {
    let api = Api::start().await;
    let operator = api.public(&api.token(json!({ "kind": "admin", "role": "operator" })).await).under("/api/v1/admin");
    for side in ["/allowlist", "/manual-blocks"] {
        let wide = json!({ "cidr": "128.0.0.0/1", "reason": "r", "force": true, "expires_at": "2100-01-01T00:00:00Z" });
        let refusal = operator.post(side, wide.clone()).await.expect(403);
        assert!(text(&refusal["details"]["cidr"]).contains("only an admin"), "{refusal}");
        let import = format!("{side}/import?force=true");
        let refusal = operator.send("POST", &import, "192.0.2.1\n128.0.0.0 - 255.255.255.255\n").await.expect(403);
        assert!(text(&refusal["details"]["file"]).contains("128.0.0.0/1"), "{refusal}");
        assert_eq!(api.admin.read(side).await["pagination"]["total"], 0);

        let narrow = operator.post(side, json!({ "cidr": "8.0.0.0/8", "reason": "r" })).await.expect(201);
        let widened = json!({ "cidr": "8.0.0.0/7", "force": true });
        operator.patch(&format!("{side}/{}", narrow["id"]), widened).await.expect(403);
        operator.send("POST", &import, "10.1.2.3").await.expect(200);

        let entry = format!("{side}/{}", api.create(side, wide).await);
        operator.patch(&entry, json!({ "expires_at": null })).await.expect(403);
        operator.delete(&entry).await.expect(204);
    }
}

#[tokio::test]
async fn a_copy_of_a_policy_has_its_rules_and_a_name_of_its_own() {
    let (api, web) = (Api::start().await, Web::start().await);
    let feed =
        api.create("/feeds", json!({ "name": "a", "url": web.serve("/a", "192.0.2.9\n"), "kind": "block" })).await;
    let rules = json!({ "name": "shop", "thresholds": { "spam": 3.5 }, "feed_ids": [feed], "subnet_min_addresses": 4 });
    let original = api.admin.post("/policies", rules).await.expect(201);
    let copy = format!("/policies/{}/copy", original["id"]);
    for (body, name) in [("", "shop copy"), ("{}", "shop copy 2"), (r#"{"name": "blog"}"#, "blog")] {
        let made = api.admin.send("POST", &copy, body).await.expect(201);
        let mut expected = original.clone();
        (expected["id"], expected["name"]) = (made["id"].clone(), name.into());
        assert_eq!(made, expected);
    }
    api.admin.post(&copy, json!({ "name": "blog" })).await.expect(409);
}

#[tokio::test]
async fn an_unknown_parameter_is_refused_on_admin_routes_alone() {
    let api = Api::start().await;
    for path in ["/reports?after_id=", "/reports?page=1&after%5Fid=7", "/policies/1?after_id"] {
        api.admin.get(path).await.expect_invalid("after_id", "is not a known parameter");
    }
    api.admin.send("POST", "/allowlist/import?dryrun=true", "192.0.2.1").await.expect_invalid("dryrun", "dry_run");
    assert_eq!(api.admin.read("/allowlist?page=1&q=&").await["pagination"]["total"], 0);
    // Firewalls add their own, to get past caches.
    api.consumer(PARANOID).await.get("/blocklist?format=json&_=1").await.expect(200);
}

#[tokio::test]
async fn the_private_preset_is_safe_to_repeat_and_clears_the_list_of_private_addresses() {
    let api = Api::start().await;
    api.block("10.1.2.3").await;
    let warnings = async || column(&api.admin.read("/stats/dashboard").await["warnings"], "kind");
    assert_eq!(warnings().await, ["private_address_listed"; 3]);
    for added in [20, 0] {
        assert_eq!(api.admin.post("/allowlist/presets/private", json!({})).await.expect(200)["added"], added);
    }
    assert_eq!(warnings().await, [""; 0]);
}

#[tokio::test]
async fn thresholds_are_replaced_merged_and_cleared() {
    let api = Api::start().await;
    let path = "/policies/1/thresholds";
    api.admin.post(path, json!({ "thresholds": { "spam": 1, "scanner": 2 } })).await.expect(200);
    api.admin.patch(path, json!({ "thresholds": { "spam": null, "web_attack": 0.01 } })).await.expect(200);
    assert_eq!(api.admin.read(path).await["thresholds"], json!({ "scanner": 2.0, "web_attack": 0.01 }));
    api.admin.patch(path, json!({ "spam": 0.001 })).await.expect_invalid("thresholds.spam", "0.01");
    api.admin.patch(path, json!({ "nonsense": 1 })).await.expect_invalid("thresholds.nonsense", "no category");
    api.admin.delete(path).await.expect(204);
    assert_eq!(api.admin.read(path).await["thresholds"], json!({}));
}

#[tokio::test]
async fn a_drafts_preview_shows_the_difference_and_saves_nothing() {
    let api = Api::start().await;
    let reporter = api.reporter(1.0).await;
    reporter.report("192.0.2.1", "spam").await;
    reporter.report("192.0.2.2", "spam").await;
    api.block("192.0.2.3").await;
    let draft = json!({ "thresholds": { "spam": 1 }, "include_manual_blocks": false });
    let preview = api.admin.post("/policies/2/preview", draft).await.expect(200);
    assert_eq!([&preview["count"], &preview["added"], &preview["removed"]], [2, 2, 1]);
    let saved = json!({ "count": 1, "sample": ["192.0.2.3"], "awaiting_agreement": 0, "awaiting_sample": [] });
    assert_eq!(api.admin.read("/policies/2/preview").await, saved);
}

#[tokio::test]
async fn the_configuration_is_shown_with_secrets_masked() {
    let api = Api::with(&[("MAXMIND_LICENSE_KEY", "a-key")]).await;
    let config = api.admin.read("/config").await;
    assert_eq!(config["SCORE_REPORT_HARD_CUTOFF_DAYS"], "365");
    for name in ["APP_SECRET", "UI_SERVICE_TOKEN", "INTERNAL_JOB_TOKEN", "MAXMIND_LICENSE_KEY"] {
        assert_eq!(config[name], "********");
    }
}

#[tokio::test]
async fn if_match_keeps_an_old_copy_from_undoing_a_newer_change() {
    let api = Api::start().await;
    let entry = json!({ "ip": "192.0.2.1", "reason": "a" });
    for (collection, record, change) in [
        ("/users", json!({ "subject": "s", "display_name": "S" }), json!({ "is_active": false })),
        ("/reporters", json!({ "name": "r" }), json!({ "trust_weight": 0.5 })),
        ("/consumers", json!({ "name": "c", "policy_id": PARANOID }), json!({ "policy_id": STRICT })),
        ("/policies", json!({ "name": "p" }), json!({ "thresholds": { "spam": 1 } })),
        ("/categories", json!({ "slug": "c", "name": "C", "decay_function": "linear" }), json!({ "name": "D" })),
        (
            "/feeds",
            json!({ "name": "f", "kind": "block", "url": "http://127.0.0.1:1/" }),
            json!({ "is_active": false }),
        ),
        ("/oidc-role-mappings", json!({ "group_id": "g", "role": "viewer" }), json!({ "role": "admin" })),
        ("/manual-blocks", entry.clone(), json!({ "reason": "b" })),
        ("/allowlist", entry, json!({ "reason": "b" })),
    ] {
        let created = api.admin.post(collection, record).await;
        let path = format!("{collection}/{}", created.expect(201)["id"]);
        assert_eq!(api.admin.get(&path).await.header("etag"), created.header("etag"), "{path}");
        let old_copy = api.admin.header("if-match", created.header("etag"));
        let changed = old_copy.patch(&path, change.clone()).await;
        changed.expect(200);

        let before = api.admin.read(&path).await;
        assert_eq!(old_copy.patch(&path, change.clone()).await.expect(412)["error"], "precondition_failed", "{path}");
        old_copy.delete(&path).await.expect(412);
        assert_eq!(api.admin.read(&path).await, before);
        for offered in [format!("W/{}", changed.header("etag")), "*".to_owned()] {
            api.admin.header("if-match", &offered).patch(&path, change.clone()).await.expect(200);
        }
    }
}
