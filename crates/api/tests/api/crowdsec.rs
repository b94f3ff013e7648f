//! CrowdSec's protocol. `tests/peers` runs the real bouncers and the real agent.

use std::collections::BTreeSet;

use irdb_core::Network;

use crate::support::*;

/// A bouncer's set of bans, which holds each reply to the protocol's rules.
struct Bouncer {
    client: Client,
    bans: BTreeSet<String>,
}

impl Bouncer {
    async fn start(api: &Api, token: &str) -> Self {
        let mut bouncer = Self { client: api.nobody.header("x-api-key", token).under("/v1"), bans: BTreeSet::new() };
        bouncer.pull("?startup=true").await;
        bouncer
    }

    /// Returns the new values and the deleted ones.
    async fn pull(&mut self, query: &str) -> (Vec<String>, Vec<String>) {
        let reply = self.client.read(&format!("/decisions/stream{query}")).await;
        let (new, deleted) = (column(&reply["new"], "value"), column(&reply["deleted"], "value"));
        assert_eq!(BTreeSet::from_iter(new.iter().chain(&deleted)).len(), new.len() + deleted.len(), "{reply}");
        self.bans.retain(|ban| !deleted.contains(ban));
        self.bans.extend(new.clone());
        (new, deleted)
    }
}

fn network(text: &str) -> Network {
    text.parse().unwrap()
}

async fn agent(api: &Api, token: &str) -> Client {
    let login = api.nobody.post("/v1/watchers/login", json!({ "machine_id": "web", "password": token })).await;
    api.nobody.bearer(&text(&login.expect(200)["token"])).under("/v1")
}

fn alert(scenario: &str, scope: &str, value: &str, at: Timestamp) -> Value {
    json!({ "scenario": scenario, "source": { "scope": scope, "value": value }, "start_at": at - 9, "stop_at": at, "decisions": null })
}

#[tokio::test]
async fn a_bouncer_holds_its_list_through_changes_of_policy_and_expansion_on_either_replica() {
    let (api, mut random) = (Api::start().await, fastrand::Rng::with_seed(3));
    let other = api.again(&[]).await;
    let reporter = api.reporter(1.0).await;
    let (id, token) = api.client("consumer", json!({ "policy_id": PARANOID })).await;
    let (mut bouncer, mut most, mut entries) = (Bouncer::start(&api, &token).await, 1, Vec::new());
    for step in 0..150 {
        let host = random.u8(..32);
        let subnet = format!("192.0.2.{host}/{}", random.u8(28..=32));
        match random.u8(..9) {
            0 | 1 => reporter.report(&format!("192.0.2.{host}"), "spam").await,
            2..=4 => {
                let side = if random.bool() { "/manual-blocks" } else { "/allowlist" };
                let reply = api.admin.post(side, json!({ "cidr": subnet, "reason": "test" })).await;
                entries.extend((reply.status == 201).then(|| format!("{side}/{}", reply.expect(201)["id"])));
            }
            5 | 6 if !entries.is_empty() => {
                drop(api.admin.delete(&entries.swap_remove(random.usize(..entries.len()))).await)
            }
            _ => {
                most = [1, 4, 16][random.usize(..3)];
                let fields =
                    json!({ "policy_id": random.i64(1..=2), "expand_ranges_up_to": (most > 1).then_some(most) });
                api.admin.patch(&format!("/consumers/{id}"), fields).await.expect(200);
            }
        }
        if random.u8(..3) == 0 {
            continue;
        }
        let mut expected = BTreeSet::new();
        let listed = api.public(&token).list().await;
        for entry in listed.iter().cloned() {
            let network = network(&entry);
            let (first, last) = (network.first().number() as u8, network.last().number() as u8);
            let hosts = (first..=last).map(|host| format!("192.0.2.{host}"));
            expected.extend(if last - first < most { hosts.collect() } else { vec![entry] });
        }
        bouncer.client = bouncer.client.via(&api.nobody);
        api.advance(random.i64(0..60));
        other.set_time(api.now());
        bouncer.pull("").await;
        // Its other bans are those of entries inside a range.
        let is_inside = |ban: &String| listed.iter().any(|entry| network(entry).contains(network(ban)));
        assert!(bouncer.bans.is_superset(&expected) && bouncer.bans.iter().all(is_inside), "step {step}");
        let expected = BTreeSet::from_iter(match bouncer.client.read("/decisions").await {
            Value::Null => Vec::new(),
            decisions => column(&decisions, "value"),
        });
        assert_eq!(bouncer.bans, expected, "step {step}");
        let restarted = api.again(&[]).await;
        let anew = bouncer.client.via(&restarted.nobody).read("/decisions").await;
        assert_eq!(anew.as_array().map_or(0, Vec::len), expected.len(), "step {step}, built from nothing");
        restarted.app.close().await;
        if step % 25 == 0 {
            let mut there = Bouncer { client: bouncer.client.via(&other.nobody), bans: bouncer.bans.clone() };
            // The position and the token reach the other replica a moment later.
            tokio::time::sleep(std::time::Duration::from_millis(400)).await;
            there.pull("").await;
            assert_eq!(there.bans, expected, "step {step}, on the other replica");
        }
    }
}

#[tokio::test]
async fn the_cursor_is_kept_for_each_address_across_a_restart_and_head_leaves_it() {
    let api = Api::start().await;
    let (_, token) = api.client("consumer", json!({ "policy_id": PARANOID })).await;
    let block = api.block("192.0.2.1").await;
    let mut bouncer = Bouncer::start(&api, &token).await;
    api.admin.delete(&format!("/manual-blocks/{block}")).await.expect(204);
    api.block("198.51.100.0/24").await;
    assert_eq!(bouncer.client.send("HEAD", "/decisions/stream", ()).await.expect(200), Value::Null);
    let mut neighbour = Bouncer { client: bouncer.client.at("10.0.0.2"), bans: BTreeSet::new() };
    eventually("the position was stored", async || {
        api.db.count("bouncers WHERE position_json LIKE '%step_id%'").await == 1
    })
    .await;
    // It may be the same bouncer at a new address.
    assert_eq!(neighbour.pull("").await, (vec!["198.51.100.0/24".into()], vec!["192.0.2.1".into()]));
    api.app.close().await;

    let restarted = api.again(&[]).await;
    bouncer.client = bouncer.client.via(&restarted.nobody);
    assert_eq!(bouncer.pull("").await, (vec!["198.51.100.0/24".into()], vec!["192.0.2.1".into()]));
    restarted.advance(2 * MINUTE);
    bouncer.pull("").await;
    assert_eq!(bouncer.client.get("/decisions/stream").await.text(), r#"{"deleted":[],"new":[]}"#);
}

#[tokio::test]
async fn a_bouncer_is_told_to_delete_the_list_of_a_policy_that_is_gone() {
    let api = Api::start().await;
    api.reporter(1.0).await.report("192.0.2.1", "spam").await;
    let (id, token) = api.client("consumer", json!({ "policy_id": PARANOID })).await;
    let mut bouncer = Bouncer::start(&api, &token).await;
    api.admin.patch(&format!("/consumers/{id}"), json!({ "policy_id": STRICT })).await.expect(200);
    api.admin.delete("/policies/1").await.expect(204);
    api.job("cleanup-audit", json!({})).await.expect(202);
    assert_eq!(bouncer.pull("").await, (vec![], vec!["192.0.2.1".into()]));
}

#[tokio::test]
async fn a_scenario_that_bans_nobody_in_crowdsec_reports_nobody() {
    let api = Api::start().await;
    let agent = agent(&api, &api.client("reporter", json!({})).await.1).await.header("user-agent", "crowdsec/v1.7.8");
    let scenarios = ["ssh-test", "ssh-bf", "anomaly score out-of-band"];
    let mut alerts = json!(scenarios.map(|scenario| alert(scenario, "Ip", "192.0.2.1", api.now())));
    // The WAF's alerts for the OWASP rules have no scenario file.
    alerts[2]["scenario_hash"] = "".into();
    (alerts[0]["scenario_hash"], alerts[1]["scenario_hash"], alerts[1]["remediation"]) =
        (json!("a1"), json!("b2"), json!(true));
    assert_eq!(agent.post("/alerts", alerts).await.expect(201), json!(["0", "1", "0"]));
    eventually("the arrivals are stored", async || api.db.count("arrivals").await > 0).await;
    assert_eq!(api.warnings().await, [""; 0]);
}

#[tokio::test]
async fn a_ban_is_announced_again_before_it_runs_out() {
    let api = Api::start().await;
    api.block("192.0.2.1").await;
    let mut bouncer = Bouncer::start(&api, &api.client("consumer", json!({ "policy_id": PARANOID })).await.1).await;
    let mut days_with_a_renewal = Vec::new();
    for day in 1..=30 {
        api.advance(DAY);
        days_with_a_renewal.extend((!bouncer.pull("").await.0.is_empty()).then_some(day));
        api.advance(2 * MINUTE);
        bouncer.pull("").await;
    }
    assert!((2..=6).contains(&days_with_a_renewal.len()) && days_with_a_renewal[0] <= 12, "{days_with_a_renewal:?}");
}

#[tokio::test]
async fn lookups_take_crowdsecs_filters_and_answer_null_for_nothing() {
    let api = Api::start().await;
    api.reporter(1.0).await.report("192.0.2.1", "spam").await;
    api.create("/manual-blocks", json!({ "cidr": "198.51.100.0/24", "reason": "r", "expires_at": api.now() + 3725 }))
        .await;
    api.block("2001:db8::1").await;
    let client = Bouncer::start(&api, &api.client("consumer", json!({ "policy_id": PARANOID })).await.1).await.client;
    let found = client.read("/decisions?ip=198.51.100.9&banned=true").await;
    let id = &found[0]["id"];
    let decision = json!({
        "id": id, "duration": "1h2m5s", "origin": "irdb", "scenario": "irdb/manual", "scope": "Range", "type": "ban",
        "value": "198.51.100.0/24",
    });
    assert_eq!(found, json!([decision]));
    for (query, expected) in [
        ("", "192.0.2.1 198.51.100.0/24 2001:db8::1"),
        ("ip=192.0.2.2", ""),
        ("ip=192.0.2.1&type=captcha", ""),
        ("scope=Country&value=FR", ""),
        ("scopes=ip&value=198.51.100.9", ""),
        ("scopes=Ip&value=192.0.2.1", "192.0.2.1"),
        ("scope=range", "198.51.100.0/24"),
        ("range=198.51.100.0/25", "198.51.100.0/24"),
        ("range=192.0.0.0/8", ""),
        ("range=192.0.0.0/8&contains=false", "192.0.2.1"),
        ("origins=crowdsec,cscli", "192.0.2.1 198.51.100.0/24 2001:db8::1"),
        ("origins=crowdsec", "192.0.2.1"),
        ("origins=CAPI,lists", ""),
        ("origins=cscli&ip=192.0.2.1", ""),
        ("scenarios_containing=SPAM", "192.0.2.1"),
        ("scenarios_not_containing=spam&limit=1&offset=1", "2001:db8::1"),
        (&format!("id_gt={id}"), "2001:db8::1"),
    ] {
        let reply = client.get(&format!("/decisions?{query}")).await;
        let values = if reply.text() == "null" { String::new() } else { column(&reply.expect(200), "value").join(" ") };
        assert_eq!((values.as_str(), reply.text() == "null"), (expected, expected.is_empty()), "{query}");
    }
    assert!(text(&client.get("/decisions?ip=nonsense").await.expect(400)["message"]).starts_with("ip "));
}

#[tokio::test]
async fn an_alert_counts_once_at_its_own_time_and_what_is_skipped_shows() {
    let api = Api::start().await;
    let agent = agent(&api, &api.client("reporter", json!({})).await.1).await;
    let at = api.now() - HOUR;
    let mut simulated = alert("crowdsecurity/ssh-bf", "Ip", "192.0.2.2", at);
    simulated["simulated"] = true.into();
    let alerts = json!([
        alert("crowdsecurity/ssh-bf", "Ip", "192.0.2.1", at),
        simulated,
        alert("local/odd", "Ip", "192.0.2.3", at + DAY),
        alert("crowdsecurity/http-probing", "Country", "FR", at),
    ]);
    assert_eq!(agent.post("/alerts", alerts.clone()).await.expect(201), json!(["1", "0", "2", "0"]));
    let again = agent.send("POST", "/alerts", gzip(alerts.to_string().as_bytes())).await;
    assert_eq!(again.expect(201), json!(["1", "0", "2", "0"]));
    let reports = api.admin.read("/reports").await;
    assert_eq!(column(&reports, "category"), ["scanner", "brute_force"]);
    assert_eq!(column(&reports, "observed_at"), [api.now().to_string(), at.to_string()]);
    assert_eq!(reports["items"][1]["metadata"]["scenario"], "crowdsecurity/ssh-bf");

    let unmapped = api.admin.read("/category-mappings/unmapped").await;
    assert_eq!(
        (column(&unmapped, "name"), column(&unmapped["skipped"], "example")),
        (vec!["local/odd".into()], vec!["FR".into()])
    );
    assert_eq!(api.warnings().await, ["input_skipped"]);
    let mapping = json!({ "protocol": "crowdsec", "pattern": "LOCAL/*", "category": "spam" });
    assert_eq!(
        column(&api.admin.post("/category-mappings/preview", mapping.clone()).await.expect(200)["moved"], "name"),
        ["local/odd"]
    );
    api.create("/category-mappings", mapping).await;
    agent.post("/alerts", json!([alert("local/odd", "Ip", "192.0.2.4", api.now())])).await.expect(201);
    assert_close(api.score("192.0.2.4", "spam").await, 1.0);
    assert_eq!(api.admin.read("/category-mappings/unmapped").await["items"], json!([]));
}

#[tokio::test]
async fn decisions_become_reports_and_a_request_with_none_that_can_is_refused() {
    let api = Api::start().await;
    let agent = agent(&api, &api.client("reporter", json!({})).await.1).await;
    let import = |decisions: &[(&str, &str, &str)]| {
        let mut alert = alert("import: 3 IPs", "", "", api.now());
        let decision = |(scope, value, kind): &(&str, &str, &str)| json!({ "scope": scope, "value": value, "type": kind, "scenario": "spam" });
        alert["decisions"] = decisions.iter().map(decision).collect();
        json!([alert])
    };
    let unusable = [("Range", "198.51.100.0/24", "ban"), ("Ip", "192.0.2.9", "allow")];
    let refusal = agent.post("/alerts", import(&unusable)).await.expect(400);
    assert!(text(&refusal["message"]).contains("198.51.100.0/24 is not taken, as it is a range"), "{refusal}");
    agent
        .post("/alerts", import(&[unusable[0], ("Ip", "192.0.2.1", "ban"), ("Range", "192.0.2.2/32", "ban")]))
        .await
        .expect(201);
    assert_eq!(api.consumer(PARANOID).await.list().await, ["192.0.2.1", "192.0.2.2"]);
    agent.send("POST", "/alerts", gzip(&vec![b' '; 65 << 20])).await.expect(413);
}

#[tokio::test]
async fn an_agents_session_ends_with_its_hour_and_with_its_token_and_cannot_be_forged() {
    let api = Api::start().await;
    let (id, token) = api.client("reporter", json!({})).await;
    let first = agent(&api, &token).await;
    first.get("/heartbeat").await.expect(200);
    let elsewhere = api.again(&[("APP_SECRET", "another-secret-0123456789012345678")]).await;
    first.via(&elsewhere.nobody).get("/heartbeat").await.expect(401);
    api.advance(HOUR);
    assert_eq!(first.get("/heartbeat").await.expect(401)["code"], 401);
    let second = agent(&api, &token).await;
    api.admin.delete(&format!("/reporters/{id}")).await.expect(204);
    second.get("/heartbeat").await.expect(403);
}

#[tokio::test]
async fn dropped_packets_add_up_and_a_range_too_large_to_expand_is_warned_of() {
    let api = Api::start().await;
    let (id, token) = api.client("consumer", json!({ "policy_id": PARANOID, "expand_ranges_up_to": 256 })).await;
    let client = Bouncer::start(&api, &token).await.client;
    let item = |name, value, unit| json!({ "name": name, "value": value, "unit": unit });
    let items = [item("dropped", 7, "packet"), item("dropped", 420, "byte"), item("processed", 99, "packet")];
    for _ in 0..2 {
        let metrics = json!({ "remediation_components": [{ "metrics": [{ "items": items }] }] });
        client.post("/usage-metrics", metrics).await.expect(201);
    }
    let consumer = api.admin.read(&format!("/consumers/{id}")).await;
    assert_eq!([&consumer["dropped_packets"], &consumer["dropped_bytes"]], [14, 840]);
    api.block("198.51.100.0/24").await;
    assert_eq!(api.warnings().await, [""; 0]);
    api.block("11.0.0.0/23").await;
    assert_eq!(api.warnings().await, ["range_too_large"]);
}

#[tokio::test]
async fn an_address_inside_a_blocked_range_is_still_banned_by_itself() {
    let api = Api::start().await;
    let reporter = api.reporter(1.0).await;
    reporter.report("192.0.2.1", "spam").await;
    let (_, token) = api.client("consumer", json!({ "policy_id": PARANOID })).await;
    let mut bouncer = Bouncer::start(&api, &token).await;
    api.block("192.0.2.0/24").await;
    assert_eq!(bouncer.pull("").await.1, [""; 0]);
    reporter.report("192.0.2.2", "spam").await;
    api.block("192.0.2.3").await;
    bouncer.pull("").await;
    assert_eq!(Vec::from_iter(&bouncer.bans), ["192.0.2.0/24", "192.0.2.1", "192.0.2.2", "192.0.2.3"]);
    assert_eq!(Bouncer::start(&api, &token).await.bans, bouncer.bans);
    assert_eq!(column(&bouncer.client.read("/decisions?scopes=ip&ip=192.0.2.2").await, "value"), ["192.0.2.2"]);
    assert_eq!(api.public(&token).list().await, ["192.0.2.0/24"]);

    api.advance(60 * DAY);
    bouncer.pull("").await;
    assert_eq!(Vec::from_iter(&bouncer.bans), ["192.0.2.0/24", "192.0.2.3"]);
    api.admin.get("/policies/-1/preview").await.expect(404);
}

#[tokio::test]
async fn bouncers_that_share_a_key_and_an_address_each_get_every_change() {
    let api = Api::start().await;
    let (_, token) = api.client("consumer", json!({ "policy_id": PARANOID })).await;
    let mut bouncers = [Bouncer::start(&api, &token).await, Bouncer::start(&api, &token).await];
    let mut block = api.block(&host(0)).await;
    for (round, pause) in (1..).zip([5, 10, 10, 60, 10, 600, 600, 10]) {
        api.admin.delete(&format!("/manual-blocks/{block}")).await.expect(204);
        block = api.block(&host(round)).await;
        for bouncer in &mut bouncers {
            api.advance(pause);
            bouncer.pull("").await;
            assert_eq!(Vec::from_iter(bouncer.bans.clone()), [host(round)]);
        }
    }
    api.advance(2 * MINUTE);
    bouncers[0].pull("").await;
    assert_eq!(bouncers[0].pull("").await, (vec![], vec![]));

    api.reporter(1.0).await.report_all(spam(100..10_101)).await;
    for expected in [10_001, 10_001, 10_001, 10_001, 0] {
        assert_eq!(items(&bouncers[0].client.read("/decisions/stream").await["new"]).len(), expected);
    }
}

#[tokio::test]
async fn a_bouncer_that_names_origins_follows_those_sources_of_an_address() {
    let (api, web) = (Api::start().await, Web::start().await);
    let url = web.serve("/", "192.0.2.1\n198.51.100.0/24\n203.0.113.1");
    let feed = api.create("/feeds", json!({ "name": "f", "kind": "block", "url": url })).await;
    api.admin.patch("/policies/1", json!({ "feed_ids": [feed] })).await.expect(200);
    api.job("refresh-feeds", json!({})).await.expect(202);
    let mut bouncer = Bouncer::start(&api, &api.client("consumer", json!({ "policy_id": PARANOID })).await.1).await;
    bouncer.bans.clear();
    let mut own_bans = async || {
        bouncer.pull("?origins=crowdsec,cscli").await;
        Vec::from_iter(bouncer.bans.clone())
    };
    api.reporter(1.0).await.report("192.0.2.1", "spam").await;
    api.block("198.51.100.0/25").await;
    assert_eq!(own_bans().await, ["192.0.2.1", "198.51.100.0/25"]);
    api.admin.post("/retractions", json!({ "category": "spam", "reason": "r" })).await.expect(201);
    assert_eq!(own_bans().await, ["198.51.100.0/25"]);
}

#[tokio::test]
async fn an_agent_is_given_the_allowlist_and_can_send_a_backlog_of_50_mib() {
    let api = Api::start().await;
    let agent = agent(&api, &api.client("reporter", json!({})).await.1).await;
    api.allow("192.0.2.0/24").await;
    api.allow("2001:db8::1").await;
    let lists = agent.read("/allowlists?with_content=true").await;
    assert_eq!(column(&lists[0]["items"], "value"), ["192.0.2.0/24", "2001:db8::1"]);
    assert_eq!(agent.read("/allowlists/check/192.0.2.7").await["allowlisted"], true);

    let mut alert = alert("crowdsecurity/ssh-bf", "Ip", "198.51.100.1", api.now());
    alert["events"] = json!([{ "meta": [{ "key": "line", "value": "x".repeat(1 << 20) }] }]);
    let backlog = format!("[{}]", vec![alert.to_string(); 50].join(","));
    assert_eq!(items(&agent.send("POST", "/alerts", backlog).await.expect(201)).len(), 50);
}

#[tokio::test]
async fn the_scenarios_of_one_attack_are_one_report_and_a_later_attack_is_another() {
    let api = Api::start().await;
    let (agent, strict) = (agent(&api, &api.client("reporter", json!({})).await.1).await, api.consumer(STRICT).await);
    let fire = |scenario: &str| alert(&format!("crowdsecurity/{scenario}"), "Ip", "192.0.2.1", api.now());
    let ids = agent.post("/alerts", json!([fire("ssh-bf"), fire("ssh-bf_user-enum")])).await.expect(201);
    api.advance(40);
    let later = agent.post("/alerts", json!([fire("ssh-slow-bf"), fire("ssh-slow-bf_user-enum")])).await.expect(201);
    assert_eq!([ids, later], [json!(["1", "1"]), json!(["1", "1"])]);
    assert!(strict.list().await.is_empty());
    api.advance(HOUR / 3);
    assert_eq!(agent.post("/alerts", json!([fire("ssh-bf")])).await.expect(201), json!(["2"]));
}

#[tokio::test]
async fn an_alert_bans_for_four_hours_and_a_decision_for_its_own_duration() {
    let api = Api::start().await;
    let (agent, moderate) =
        (agent(&api, &api.client("reporter", json!({})).await.1).await, api.consumer(MODERATE).await);
    let other = moderate.via(&api.again(&[]).await.nobody);
    let until =
        async |consumer: &Client, ip: &str| consumer.read(&format!("/check?ip={ip}")).await["listed_until"].take();
    let decide = async |ip: &str, kind: &str, duration: &str| {
        let decisions = [json!({ "scope": "Ip", "value": ip, "type": kind, "duration": duration })];
        agent
            .post("/alerts", json!([{ "scenario": "ssh", "stop_at": api.now(), "decisions": decisions }]))
            .await
            .expect(201);
    };
    agent.post("/alerts", json!([alert("crowdsecurity/ssh-bf", "Ip", "192.0.2.1", api.now())])).await.expect(201);
    assert_eq!(until(&moderate, "192.0.2.1").await, json!(api.now() + 4 * HOUR));

    // It repeats the alert, and so only makes the ban longer.
    decide("192.0.2.1", "ban", "24h").await;
    assert_eq!((until(&moderate, "192.0.2.1").await, api.db.count("reports").await), (json!(api.now() + DAY), 1));
    eventually("the other replica knows", async || until(&other, "192.0.2.1").await == json!(api.now() + DAY)).await;

    let durations = [("3h59m58.5s", 4 * HOUR - 2), ("2d", 2 * DAY), ("8760h0m0s", 30 * DAY), ("soon", 4 * HOUR)];
    for (number, (duration, seconds)) in (0..).zip(durations) {
        decide(&host(number), "ban", duration).await;
        assert_eq!(until(&moderate, &host(number)).await, json!(api.now() + seconds), "{duration}");
    }
    decide("192.0.2.2", "captcha", "4h").await;
    decide("192.0.2.3", "ban", "-1s").await;
    assert_eq!(moderate.list().await.len(), 5);
}

#[tokio::test]
async fn a_bouncer_that_cannot_enforce_a_range_keeps_the_addresses_of_a_listed_subnet() {
    let api = Api::start().await;
    api.admin.patch("/policies/1", json!({ "subnet_min_addresses": 2 })).await.expect(200);
    let (reporter, token) = (api.reporter(1.0).await, api.client("consumer", json!({ "policy_id": PARANOID })).await.1);
    reporter.report("192.0.2.1", "brute_force").await;
    let mut bouncer = Bouncer::start(&api, &token).await;
    api.advance(DAY);
    reporter.report("192.0.2.2", "brute_force").await;
    bouncer.pull("").await;
    assert_eq!(Vec::from_iter(&bouncer.bans), ["192.0.2.0/24", "192.0.2.1", "192.0.2.2"]);
}
