//! Who may call what.

use std::collections::{BTreeMap, BTreeSet};

use data_encoding::BASE64;

use crate::support::*;

/// Who each route is for, written apart from the code. `~` is `/api/v1/admin`.
const ROUTES: &str = "
    anyone    GET /healthz /api/v1/openapi.yaml /api/docs /api/docs/ /api/docs/swagger-ui.css
    anyone    GET /api/docs/swagger-ui-bundle.js /api/docs/swagger-ui-standalone-preset.js /api/docs/swagger-initializer.js
    reporter  POST /api/v1/report /api/v1/report/batch /api/v1/retractions /api/v1/known-good /api/v1/host-status
    joiner    POST /api/v1/join
    consumer  GET /api/v1/blocklist /api/v1/blocklist/changes /api/v1/check /api/v1/forward-auth
    consumer  GET /api/v1/forward-auth/{ip} /api/v1/forward-auth/x-real-ip
    service   POST /api/v1/auth/users/upsert-oidc /api/v1/auth/users/upsert-local
    service   GET /api/v1/auth/users/{id}
    scheduler GET /internal/jobs/status /internal/metrics
    scheduler POST /internal/jobs/{name}
    viewer    GET ~/me ~/geoip ~/stats/dashboard ~/jobs/status ~/audit-log ~/audit-log/export
    viewer    GET ~/ips ~/ips/export ~/ips/{ip} ~/ips/{ip}/reports ~/ips/{ip}/history ~/ips/{ip}/score-series
    viewer    GET ~/manual-blocks ~/manual-blocks/{id} ~/manual-blocks/export ~/allowlist ~/allowlist/{id} ~/allowlist/export
    viewer    GET ~/categories ~/categories/{id} ~/categories/{id}/curve ~/policies ~/policies/{id} ~/policies/{id}/thresholds
    viewer    GET ~/policies/{id}/changes ~/policies/{id}/listed ~/policies/{id}/sizes
    viewer    GET,POST ~/policies/{id}/preview
    viewer    GET ~/reports ~/retractions ~/retractions/{id}
    operator  GET ~/policies/{id}/consumers ~/reporters/{id}/held
    operator  POST ~/retractions ~/reporters/{id}/held/release ~/reporters/{id}/held/discard
    operator  POST ~/allowlist/presets/dns-resolvers ~/allowlist/presets/dns-roots
    operator  DELETE ~/retractions/{id} ~/manual-blocks/imports/{id} ~/allowlist/imports/{id}
    operator  POST ~/manual-blocks ~/manual-blocks/import ~/allowlist ~/allowlist/import ~/allowlist/presets/private
    operator  PATCH,DELETE ~/manual-blocks/{id} ~/allowlist/{id}
    admin     POST ~/categories ~/policies ~/policies/{id}/copy ~/feeds/{id}/refresh ~/jobs/trigger/{name}
    admin     PATCH,DELETE ~/categories/{id} ~/policies/{id}
    admin     POST,PATCH,DELETE ~/policies/{id}/thresholds
    viewer    GET ~/policies/{id}/entries ~/policies/{id}/changes/sources
    viewer    GET ~/category-mappings ~/category-mappings/{id} ~/category-mappings/unmapped
    viewer    POST ~/policies/{id}/backtest ~/ips/lookup ~/policies/preview ~/category-mappings/preview
    operator  GET ~/reporters ~/consumers ~/reporters/{id} ~/consumers/{id} ~/reporters/{id}/activity
    admin     POST ~/reporters ~/consumers ~/category-mappings ~/webhooks/{id}/test
    admin     PATCH,DELETE ~/reporters/{id} ~/consumers/{id} ~/category-mappings/{id}
    admin     DELETE ~/category-mappings/unmapped
    admin     GET ~/categories/{id}/removable ~/reporters/{id}/removable ~/policies/{id}/removable ~/feeds/{id}/removable
    admin     GET ~/feeds/{id}/scorecard ~/geoip/preview ~/webhooks/{id}/deliveries
    admin     GET,POST ~/webhooks ~/tokens ~/users ~/oidc-role-mappings ~/feeds
    admin     GET,PATCH,DELETE ~/webhooks/{id} ~/users/{id} ~/oidc-role-mappings/{id} ~/feeds/{id}
    admin     GET,PATCH,DELETE ~/tokens/{id}
    admin     GET ~/config
    admin     GET,PUT ~/configuration
    anyone    GET /api/v1/configuration.schema.json
    viewer    GET ~/events ~/reports/export ~/ips/{ip}/export
    admin     DELETE ~/ips/{ip}
    operator  GET ~/hosts ~/hosts/{id}
    admin     DELETE ~/hosts/{id}
    admin     GET,POST ~/join-keys
    admin     GET,DELETE ~/join-keys/{id}
";
/// The same for the other protocols. A `component` is a bouncer or an agent, and who `looks` needs a policy.
const FOREIGN_ROUTES: &str = "
    anyone    GET /health
    anyone    POST /v1/watchers/login /v1/watchers
    bouncer   GET /v1/decisions /v1/decisions/stream
    component POST /v1/usage-metrics
    agent     GET /v1/heartbeat /v1/alerts /v1/allowlists /v1/allowlists/check/{ip}
    agent     POST /v1/alerts /v1/allowlists/check
    agent     DELETE /v1/alerts /v1/decisions /v1/decisions/{id}
    reports   POST /api/v2/report /api/v2/bulk-report
    reports   DELETE /api/v2/clear-address
    looks     GET /api/v2/check /api/v2/check-block /api/v2/reports /api/v2/blacklist
";
const ROLES: [&str; 3] = ["viewer", "operator", "admin"];

/// By method and path.
fn table(routes: &'static str) -> BTreeMap<(String, String), &'static str> {
    let mut table = BTreeMap::new();
    for line in routes.trim().lines() {
        let words: Vec<&str> = line.split_whitespace().collect();
        for (method, path) in words[1].split(',').flat_map(|method| words[2..].iter().map(move |path| (method, path))) {
            table.insert((method.to_owned(), path.replace('~', "/api/v1/admin")), words[0]);
        }
    }
    table
}

struct Caller {
    name: String,
    client: Client,
    /// `reporter`, `consumer`, `admin`, `service`, `scheduler`, `joiner` or nothing that is known.
    kind: &'static str,
    /// The answer wherever its kind is right, if it is not let in.
    refusal: Option<u16>,
    /// Its role's rank on admin routes, or their answer to it.
    role: Result<usize, u16>,
}

impl Caller {
    /// `None` if it is let in.
    fn expected(&self, audience: &str) -> Option<u16> {
        match ROLES.iter().position(|role| *role == audience) {
            None if audience == "anyone" => None,
            None if audience == self.kind => self.refusal,
            Some(needed) if ["admin", "service"].contains(&self.kind) => {
                self.refusal.or(self.role.map_or_else(Some, |rank| (rank < needed).then_some(403)))
            }
            _ => Some(401),
        }
    }
}

async fn callers(api: &Api) -> Vec<Caller> {
    let mut callers = Vec::new();
    let mut add = |name: &str, client: Client, kind, refusal, role| {
        callers.push(Caller { name: format!("{name} {kind}"), client: client.under(""), kind, refusal, role });
    };
    add("no token", api.nobody.clone(), "", None, Err(401));
    add("unknown token", api.nobody.bearer("irdb_adm_AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"), "", None, Err(401));
    add("the", api.scheduler.clone(), "scheduler", None, Err(401));
    let acting = |id: i64| api.service.header("x-acting-user-id", &id.to_string());
    add("no user", api.service.clone(), "service", None, Err(400));
    add("unknown user", acting(999), "service", None, Err(404));
    let disabled = json!({ "subject": "off", "display_name": "Off", "role_override": "admin", "is_active": false });
    add("disabled user", acting(api.create("/users", disabled).await), "service", None, Err(403));
    for (rank, role) in ROLES.into_iter().enumerate() {
        let user = api.create("/users", json!({ "subject": role, "display_name": role, "role_override": role })).await;
        add(role, acting(user), "service", None, Ok(rank));
        let token = api.token(json!({ "kind": "admin", "role": role })).await;
        // The header names the local admin, and must be ignored.
        add(role, api.admin.bearer(&token), "admin", None, Ok(rank));
    }
    for (kind, collection) in [("reporter", "/reporters"), ("consumer", "/consumers"), ("admin", "")] {
        for (state, refusal) in
            [("live", None), ("expired", Some(401)), ("revoked", Some(403)), ("inactive", Some(403))]
        {
            let mut body = json!({ "kind": kind, "expires_at": api.now() + if state == "expired" { 1 } else { DAY } });
            let mut owner = json!({ "name": state, "is_active": state != "inactive" });
            match kind {
                "admin" if state == "inactive" => continue,
                "admin" => body["role"] = "admin".into(),
                _ => {
                    if kind == "consumer" {
                        owner["policy_id"] = PARANOID.into();
                    }
                    body[format!("{kind}_id")] = api.create(collection, owner).await.into();
                }
            }
            let token = api.admin.post("/tokens", body).await.expect(201);
            if state == "revoked" {
                api.admin.delete(&format!("/tokens/{}", token["id"])).await.expect(204);
            }
            add(state, api.public(&text(&token["raw_token"])), kind, refusal, Ok(2));
        }
    }
    for (state, refusal) in [("live", None), ("expired", Some(401)), ("revoked", Some(403))] {
        let expires_at = api.now() + if state == "expired" { 1 } else { DAY };
        let key = json!({ "name": state, "policy_id": PARANOID, "expires_at": expires_at });
        let key = api.admin.post("/join-keys", key).await.expect(201);
        if state == "revoked" {
            api.admin.delete(&format!("/join-keys/{}", key["id"])).await.expect(204);
        }
        add(state, api.public(&text(&key["key"])), "joiner", refusal, Err(401));
    }
    api.advance(1);
    callers
}

#[tokio::test]
async fn every_route_answers_every_caller_as_the_table_says() {
    let (table, foreign) = (table(ROUTES), table(FOREIGN_ROUTES));
    let routes = irdb_api::server::routes();
    // The scripts have a test of their own.
    let routes = routes.registered().iter().filter(|it| !it.path.starts_with("/api/v1/scripts/"));
    let registered: BTreeSet<_> = routes.map(|it| (it.method.to_string(), it.path.clone())).collect();
    let listed: BTreeSet<_> = table.keys().chain(foreign.keys()).cloned().collect();
    assert_eq!(registered.symmetric_difference(&listed).collect::<Vec<_>>(), [] as [&(String, String); 0]);

    let api = Api::start().await;
    for caller in callers(&api).await {
        for ((method, pattern), audience) in &table {
            // Whoever is let in gets an answer that no guard gives: 2xx, or a refusal of this input.
            let path = pattern.replace("{id}", "999").replace("{ip}", "192.0.2.1").replace("{name}", "cleanup-audit");
            let reply = caller.client.header("x-forwarded-for", "192.0.2.1").header("x-real-ip", "192.0.2.1");
            let reply = if path.contains("forward-auth") { reply } else { caller.client.clone() };
            let reply = reply.send(method, &path, "{}").await;
            let what = format!("{} on {method} {path}: {}", caller.name, reply.status);
            match caller.expected(audience) {
                Some(_) if path.contains("forward-auth") => assert_eq!(reply.status, 503, "{what}"),
                Some(401) => assert_eq!(reply.expect(401), json!({ "error": "unauthorized" }), "{what}"),
                Some(403) => assert_eq!(reply.expect(403), json!({ "error": "forbidden" }), "{what}"),
                Some(status) => assert_eq!(reply.status, status, "{what}"),
                None if pattern.contains("{id}") => assert!([400, 404].contains(&reply.status), "{what}"),
                None if reply.status == 400 => assert!(!reply.text().contains("X-Acting"), "{what}"),
                None => assert!((200..300).contains(&reply.status), "{what}"),
            }
        }
    }
}

#[tokio::test]
async fn every_route_of_another_protocol_answers_every_caller_as_its_table_says() {
    let api = Api::start().await;
    for caller in callers(&api).await {
        let token = caller.client.token();
        let login = api.nobody.post("/v1/watchers/login", json!({ "machine_id": "m", "password": token })).await;
        assert_eq!(login.status, caller.expected("reporter").unwrap_or(200), "{} signs in", caller.name);
        let session = text(&login.expect(login.status)["token"]);
        for ((method, pattern), audience) in table(FOREIGN_ROUTES) {
            let (client, expected) = match audience {
                "anyone" => (api.nobody.clone(), None),
                "agent" => (api.nobody.bearer(&session), caller.expected("reporter").and(Some(401))),
                "component" if login.status == 200 => (api.nobody.bearer(&session), None),
                "bouncer" | "component" => {
                    (api.nobody.header("x-api-key", &token), caller.expected("consumer").and(Some(403)))
                }
                "looks" if caller.kind == "reporter" => {
                    (api.nobody.header("key", &token), caller.refusal.or(Some(403)))
                }
                "looks" => (api.nobody.header("key", &token), caller.expected("consumer")),
                _ => (api.nobody.header("key", &token), caller.expected("reporter")),
            };
            let path = pattern.replace("{id}", "999").replace("{ip}", "192.0.2.1");
            let reply = client.send(&method, &format!("{path}?ipAddress=192.0.2.1&network=192.0.2.0/24"), "{}").await;
            let allowed = expected.map_or(vec![200, 201, 400, 422], |status| vec![status]);
            assert!(allowed.contains(&reply.status), "{} on {method} {path}: {}", caller.name, reply.status);
        }
    }
}

#[tokio::test]
async fn each_example_script_is_served_to_anyone_as_it_is() {
    let (api, root) = (Api::start().await, std::path::Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts")));
    let (mut folders, mut served) = (vec![root.to_owned()], 0);
    while let Some(folder) = folders.pop() {
        for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                folders.extend(Some(path).filter(|path| !path.ends_with("__pycache__")));
                continue;
            }
            let url = format!("/api/v1/scripts/{}", path.strip_prefix(root).unwrap().display());
            assert_eq!(api.nobody.get(&url).await.body, std::fs::read(&path).unwrap(), "{url}");
            served += 1;
        }
    }
    assert!(served > 20);
}

#[tokio::test]
async fn revoking_works_at_once_here_and_within_five_seconds_elsewhere() {
    let api = Api::start().await;
    let (here, other) = (api.consumer(PARANOID).await, api.again(&[]).await);
    let there = here.via(&other.nobody);
    assert_eq!((here.get("/blocklist").await.status, there.get("/blocklist").await.status), (200, 200));
    let id = &column(&api.admin.read("/tokens").await, "id")[0];
    api.admin.delete(&format!("/tokens/{id}")).await.expect(204);
    here.get("/blocklist").await.expect(403);
    other.advance(5);
    there.get("/blocklist").await.expect(403);
}

#[tokio::test]
async fn a_new_service_token_retires_the_old_one_and_neither_is_listed() {
    let api = Api::start().await;
    let restarted = api.again(&[("UI_SERVICE_TOKEN", "another-service-token-01234567890123")]).await;
    api.admin.via(&restarted.nobody).get("/me").await.expect(401);
    assert_eq!(restarted.admin.read("/tokens").await["items"], json!([]));
    restarted.admin.delete("/tokens/2").await.expect(404);
    restarted.admin.post("/tokens", json!({ "kind": "service" })).await.expect_invalid("kind", "service");
}

#[tokio::test]
async fn the_rate_limit_is_a_bucket_for_each_token() {
    let api = Api::with(&[("API_RATE_LIMIT_PER_SECOND", "2")]).await;
    let (first, second, consumer) = (api.reporter(1.0).await, api.reporter(1.0).await, api.consumer(PARANOID).await);
    let report = json!({ "ip": "192.0.2.1", "category": "spam" });
    for allowed in [4, 2] {
        for _ in 0..allowed {
            first.report("192.0.2.1", "spam").await;
        }
        let refused = first.post("/report", report.clone()).await;
        assert_eq!((refused.expect(429), refused.header("retry-after")), (json!({ "error": "rate_limited" }), "1"));
        api.advance(1);
    }
    // A batch of any size takes at most a full bucket.
    second.report_all(vec![report.clone(); 1000]).await;
    second.post("/report", report).await.expect(429);
    for _ in 0..20 {
        consumer.read("/check?ip=192.0.2.1").await;
        api.admin.read("/me").await;
    }
}

#[tokio::test]
async fn a_batch_that_waits_as_long_as_it_is_told_gets_in() {
    let api = Api::with(&[("API_RATE_LIMIT_PER_SECOND", "1")]).await;
    let reporter = api.reporter(1.0).await;
    let reports = vec![json!({ "ip": "192.0.2.1", "category": "spam" }); 200];
    reporter.report_all(reports.clone()).await;
    api.advance(1);
    let refused = reporter.post("/report/batch", json!({ "reports": reports })).await;
    refused.expect(429);
    api.advance(refused.header("retry-after").parse().unwrap());
    reporter.report_all(reports).await;
}

#[tokio::test]
async fn consumers_may_use_basic_auth_and_a_url_token_only_where_it_is_switched_on() {
    let api = Api::start().await;
    let id = api.create("/consumers", json!({ "name": "edge", "policy_id": PARANOID })).await;
    let token = api.token(json!({ "kind": "consumer", "consumer_id": id })).await;
    let basic = format!("Basic {}", BASE64.encode(format!("anyone:{token}").as_bytes()));
    api.nobody.header("authorization", &basic).get("/api/v1/blocklist").await.expect(200);
    let in_url = format!("/api/v1/blocklist?token={token}");
    assert!(api.nobody.get(&in_url).await.header("www-authenticate").starts_with("Basic"));
    api.admin.patch(&format!("/consumers/{id}"), json!({ "allow_url_token": true })).await.expect(200);
    api.nobody.get(&in_url).await.expect(200);
}

#[tokio::test]
async fn internal_routes_are_hidden_from_outsiders_and_untrusted_proxies() {
    let api = Api::with(&[("TRUSTED_PROXIES", "10.0.0.1")]).await;
    for (peer, forwarded, status) in [
        ("192.168.1.5", None, 200),
        ("::1", None, 200),
        ("203.0.113.9", None, 404),
        ("10.0.0.2", Some("10.0.0.3"), 404),
        ("10.0.0.1", Some("10.0.0.3:5000"), 200),
        ("10.0.0.1", Some("10.0.0.3, 203.0.113.9"), 404),
    ] {
        let client = forwarded.map_or(api.scheduler.clone(), |it| api.scheduler.header("x-forwarded-for", it)).at(peer);
        assert_eq!(client.get("/jobs/status").await.status, status, "{peer} {forwarded:?}");
    }
    api.scheduler.at("203.0.113.9").delete("/metrics").await.expect(404);
    api.scheduler.bearer("wrong").get("/jobs/status").await.expect(401);
    let tokenless = api.again(&[("INTERNAL_JOB_TOKEN", "")]).await;
    tokenless.scheduler.bearer("").get("/jobs/status").await.expect(401);
}

#[tokio::test]
async fn cors_allows_the_uis_origin_alone() {
    let api = Api::with(&[("UI_ORIGIN", "https://ui.example/")]).await;
    let ask = async |origin| {
        let client = api.nobody.header("origin", origin).header("access-control-request-method", "PATCH");
        client.send("OPTIONS", "/api/v1/admin/policies/1", ()).await
    };
    let allowed = ask("https://ui.example").await;
    assert_eq!(allowed.header("access-control-allow-origin"), "https://ui.example");
    assert_eq!(allowed.header("access-control-allow-credentials"), "true");
    assert!(allowed.header("access-control-allow-headers").contains("x-acting-user-id"));
    assert!(!ask("https://other.example").await.headers.contains_key("access-control-allow-origin"));
}

#[tokio::test]
async fn a_firewalls_route_answers_a_browser_as_it_answers_a_firewall() {
    let api = Api::with(&[("UI_ORIGIN", "https://ui.example/")]).await;
    let (firewall, path) = (api.consumer(PARANOID).await, "/check?ip=192.0.2.1");
    let (plain, from_browser) =
        (firewall.get(path).await, firewall.header("origin", "https://ui.example").get(path).await);
    assert_eq!((plain.status, &plain.body), (200, &from_browser.body));
    assert_eq!(from_browser.header("access-control-allow-origin"), "https://ui.example");
    assert!(!plain.headers.contains_key("access-control-allow-origin"));
    for name in ["vary", "content-type", "cache-control", "x-content-type-options"] {
        assert_eq!(plain.header(name), from_browser.header(name), "{name}");
    }
    assert_eq!(firewall.send("HEAD", path, ()).await.status, 200);
    assert_eq!(firewall.send("DELETE", path, ()).await.status, 405);
}
