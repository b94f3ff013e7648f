//! Hosts that join with a key, their statuses, and the logins that they tell of.

use futures_util::future::join_all;

use crate::support::*;

async fn join_key(api: &Api, mut fields: Value) -> Client {
    (fields["name"], fields["policy_id"]) = ("servers".into(), MODERATE.into());
    api.public(&text(&api.admin.post("/join-keys", fields).await.expect(201)["key"]))
}

/// Its reporter and its consumer.
async fn join(api: &Api, key: &Client, name: &str) -> (Client, Client) {
    let tokens = key.post("/join", json!({ "name": name })).await.expect(201);
    (api.public(&text(&tokens["reporter_token"])), api.public(&text(&tokens["consumer_token"])))
}

#[tokio::test]
async fn a_key_makes_a_limited_reporter_and_a_consumer_and_takes_over_no_name() {
    let api = Api::start().await;
    let key = join_key(&api, json!({})).await;
    let (reporter, consumer) = join(&api, &key, "web-1").await;
    reporter.report_all([0, 0].map(|_| json!({ "ip": "192.0.2.1", "category": "spam" }))).await;
    assert_eq!(consumer.list().await, ["192.0.2.1"]);
    assert_eq!(api.admin.read("/reporters/1").await["hourly_limit"], 5000);

    api.create("/consumers", json!({ "name": "edge", "policy_id": STRICT })).await;
    for name in ["web-1", "edge"] {
        key.post("/join", json!({ "name": name })).await.expect(409);
    }
    assert_eq!((api.db.count("reporters").await, &api.admin.read("/join-keys/1").await["uses"]), (1, &json!(1)));
    let shown = api.admin.get("/join-keys").await.text() + &api.admin.get("/audit-log/export").await.text();
    assert!(shown.contains(&key.token()[..13]) && !shown.contains(&key.token()));
    assert_eq!(column(&api.admin.read("/audit-log?action=host.created").await, "actor_name"), ["servers"]);

    api.admin.delete("/hosts/1").await.expect(204);
    consumer.get("/blocklist").await.expect(401);
    let (_, consumer) = join(&api, &key, "web-1").await;
    assert_eq!(consumer.list().await, ["192.0.2.1"]);
}

#[tokio::test]
async fn hosts_that_join_at_once_on_two_replicas_get_no_more_uses_than_the_key_has() {
    let api = Api::start().await;
    let key = join_key(&api, json!({ "max_uses": 3 })).await;
    let keys = [key.via(&api.again(&[]).await.nobody), key];
    let replies = join_all((0..10).map(|n| keys[n % 2].post("/join", json!({ "name": format!("web-{n}") })))).await;
    let count = |status: u16| replies.iter().filter(|reply| reply.status == status).count();
    assert_eq!((count(201), count(403), api.db.count("hosts").await), (3, 7, 3));
}

#[tokio::test]
async fn a_status_shows_the_serial_that_the_host_holds_its_drops_and_its_problems() {
    let api = Api::start().await;
    let key = join_key(&api, json!({})).await;
    let ((reporter, consumer), _) = (join(&api, &key, "Web-1").await, join(&api, &key, "mail-1").await);
    let cursor = async || consumer.read("/blocklist/changes").await["cursor"].take();
    let tell = async |cursor: Value, is_watch_only: bool, problems: &[&str]| {
        api.advance(1);
        let status = json!({
            "version": "1.2.3", "cursor": cursor, "entries": 0, "is_watch_only": is_watch_only, "dropped_packets": 5,
            "dropped_bytes": 300, "reports_waiting": 2, "problems": problems,
        });
        reporter.post("/host-status", status).await.expect(204);
        eventually("it is stored", async || api.admin.read("/hosts/1").await["heard_at"] == json!(api.now())).await;
        api.admin.read("/hosts/1").await
    };
    let names = async |query: &str| column(&api.admin.read(&format!("/hosts?{query}")).await, "name");

    let old = cursor().await;
    api.block("192.0.2.1").await;
    let host = tell(cursor().await, false, &[]).await;
    assert!(host["list_serial"].is_i64() && host["list_serial"] == host["latest_serial"]);
    assert_eq!(
        (names("needs_attention=true").await, names("q=wEB").await),
        (vec!["mail-1".into()], vec!["Web-1".into()])
    );

    let host = tell(old, true, &["A log has\nstopped matching."]).await;
    assert!(number(&host["list_serial"]) < number(&host["latest_serial"]));
    assert_eq!((&host["dropped_packets"], &host["problems"]), (&json!(10), &json!(["A log has stopped matching."])));
    assert_eq!(api.admin.read("/stats/dashboard").await["results"]["dropped_packets"], 5);
    assert!(api.warnings().await.contains(&"host_problem".to_owned()));

    tell(Value::Null, false, &[]).await;
    api.advance(6 * MINUTE);
    assert_eq!(names("needs_attention=true").await.len(), 2);
}

#[tokio::test]
async fn a_token_is_warned_of_in_its_last_week() {
    let api = Api::start().await;
    api.token(json!({ "kind": "admin", "role": "viewer", "expires_at": api.now() + 8 * DAY })).await;
    let mut warned = Vec::new();
    for _ in 0..2 {
        warned.push(api.warnings().await.contains(&"expiring_token".to_owned()));
        api.advance(DAY);
    }
    assert_eq!(warned, [false, true]);
}

#[tokio::test]
async fn a_login_cuts_its_address_out_of_a_subnet_for_a_week_and_unlists_nothing_else() {
    let (api, web) = (Api::start().await, Web::start().await);
    api.admin.patch("/policies/1", json!({ "subnet_min_addresses": 2 })).await.expect(200);
    let ((id, token), consumer) = (api.client("reporter", json!({})).await, api.consumer(PARANOID).await);
    let reporter = api.public(&token);
    let dated = |(ip, days)| json!({ "ip": ip, "category": "brute_force", "observed_at": api.now() - days * DAY });
    reporter.report_all([("192.0.2.1", 3), ("192.0.2.2", 1)].map(dated)).await;
    let listed = async || {
        assert_eq!(
            consumer.list().await,
            Vec::from_iter(api.app.full_build(PARANOID).await.unwrap().iter().map(ToString::to_string))
        );
        let is_listed = async |host: u8| consumer.read(&format!("/check?ip=192.0.2.{host}")).await["listed"] == true;
        [is_listed(1).await, is_listed(77).await, is_listed(78).await]
    };
    assert_eq!(listed().await, [true, true, true]);

    let (login, logins) = (api.now(), json!({ "logins": [{ "ip": "192.0.2.1" }, { "ip": "192.0.2.77" }] }));
    reporter.post("/known-good", logins).await.expect(204);
    assert_eq!(listed().await, [true, false, true]);
    let warnings = api.admin.read("/stats/dashboard").await["warnings"].take();
    let of_listed = Vec::from_iter(items(&warnings).iter().filter(|it| it["kind"] == "known_good_listed"));
    assert_eq!(column(&json!(of_listed), "subject"), ["192.0.2.1"]);

    let feed =
        api.create("/feeds", json!({ "name": "f", "kind": "block", "url": web.serve("/f", "192.0.2.77") })).await;
    api.admin.post(&format!("/feeds/{feed}/refresh"), json!({})).await.expect(200);
    assert_eq!(api.admin.read(&format!("/feeds/{feed}/scorecard")).await["known_good_sample"], json!(["192.0.2.77"]));
    api.advance(HOUR);
    let blocked = api.admin.post("/policies/1/backtest", json!({})).await.expect(200)["known_good_blocked"].take();
    assert_eq!(column(&blocked, "ip"), ["192.0.2.1", "192.0.2.77"]);
    assert_eq!((&blocked[1]["at"], &blocked[1]["until"]), (&json!(login - DAY), &json!(login)));

    for (is_active, expected) in [(false, true), (true, false)] {
        api.admin.patch(&format!("/reporters/{id}"), json!({ "is_active": is_active })).await.expect(200);
        assert_eq!(listed().await[1], expected);
    }
    api.set_time(login + 7 * DAY);
    assert_eq!(listed().await, [true, true, true]);
}

#[tokio::test]
async fn a_reporter_keeps_only_its_latest_logins() {
    let api = Api::start().await;
    let reporter = api.reporter(1.0).await;
    for hosts in [0..10_000, 10_000..20_000, 20_000..20_005] {
        api.advance(1);
        let logins = Vec::from_iter(hosts.map(|number| json!({ "ip": host(number) })));
        reporter.post("/known-good", json!({ "logins": logins })).await.expect(204);
    }
    assert_eq!(api.db.count("known_good").await, 20_000);
}
