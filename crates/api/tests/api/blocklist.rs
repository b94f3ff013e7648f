//! The list that a consumer pulls, and the live checks.

use std::io::Read;

use crate::support::*;

#[tokio::test]
async fn a_list_is_sorted_without_overlaps_and_has_the_allowlist_cut_out() {
    let api = Api::start().await;
    let (reporter, consumer) = (api.reporter(1.0).await, api.consumer(PARANOID).await);
    for ip in ["2001:db8::1", "203.0.113.10", "203.0.113.9", "203.0.113.8", "198.51.100.3", "192.0.2.7"] {
        reporter.report(ip, "spam").await;
    }
    api.block("198.51.100.5/29").await;
    api.block("198.51.100.4/30").await;
    api.allow("192.0.2.0/24").await;
    let allowed = api.admin.post("/allowlist", json!({ "ip": "198.51.100.1", "reason": "ours" })).await.expect(201);
    assert!(text(&allowed["warnings"][0]).contains("198.51.100.0/29"));
    // It spans ::ffff:0:0/96, and must allow no IPv4 address.
    api.allow("::/64").await;

    let reply = consumer.get("/blocklist").await;
    let expected =
        "198.51.100.0\n198.51.100.2/31\n198.51.100.4/30\n203.0.113.8\n203.0.113.9\n203.0.113.10\n2001:db8::1\n";
    assert_eq!(reply.text(), expected);
    assert!(reply.header("content-type").starts_with("text/plain"));
    assert_eq!([reply.header("x-blocklist-entries"), reply.header("x-blocklist-policy")], ["7", "paranoid"]);
    assert_eq!(reply.header("x-blocklist-generated-at"), api.now().to_string());
    assert_close(api.score("192.0.2.7", "spam").await, 1.0);
}

#[tokio::test]
async fn entries_expire_and_a_policy_may_leave_manual_blocks_out() {
    let api = Api::start().await;
    let consumer = api.consumer(PARANOID).await;
    api.create("/manual-blocks", json!({ "ip": "192.0.2.1", "reason": "a", "expires_at": api.now() + 20 })).await;
    api.create("/allowlist", json!({ "ip": "192.0.2.1", "reason": "b", "expires_at": api.now() + 10 })).await;
    for (seconds, entries) in [(9, 0), (1, 1), (9, 1), (1, 0)] {
        api.advance(seconds);
        assert_eq!(consumer.list().await.len(), entries);
    }
    api.block("192.0.2.1").await;
    assert_eq!(consumer.list().await, ["192.0.2.1"]);
    api.admin.patch("/policies/1", json!({ "include_manual_blocks": false })).await.expect(200);
    assert_eq!(consumer.list().await, [""; 0]);
}

#[tokio::test]
async fn the_etag_and_last_modified_move_only_with_the_content() {
    let api = Api::start().await;
    let (reporter, consumer) = (api.reporter(1.0).await, api.consumer(PARANOID).await);
    reporter.report("192.0.2.1", "spam").await;
    let (first, first_json) = (consumer.get("/blocklist").await, consumer.get("/blocklist?format=json").await);
    let etag = first.header("etag");
    api.advance(DAY);
    for offered in [etag.to_owned(), format!("W/{etag}"), format!("\"other\", {etag}")] {
        let reply = consumer.header("if-none-match", &offered).get("/blocklist").await;
        assert_eq!((reply.status, reply.header("last-modified")), (304, first.header("last-modified")));
    }
    assert!(first_json.header("etag").starts_with("W/"));
    consumer.header("if-none-match", first_json.header("etag")).get("/blocklist?format=json").await.expect(304);
    assert_eq!(consumer.via(&api.again(&[]).await.nobody).get("/blocklist").await.header("etag"), etag);
    let rekeyed = api.again(&[("APP_SECRET", "another-app-secret-012345678901234")]).await;
    assert_ne!(consumer.via(&rekeyed.nobody).get("/blocklist").await.header("etag"), etag);

    reporter.report("192.0.2.2", "spam").await;
    let changed = consumer.header("if-none-match", etag).get("/blocklist").await;
    assert_eq!((changed.status, changed.header("last-modified")), (200, "Wed, 16 Jan 2030 12:00:00 GMT"));
    let head = consumer.send("HEAD", "/blocklist", ()).await;
    assert_eq!(
        (head.body.len(), head.header("content-length"), head.header("etag")),
        (0, "20", changed.header("etag"))
    );
}

#[tokio::test]
async fn json_explains_each_entry_and_either_form_is_gzipped_on_request() {
    let api = Api::start().await;
    let (reporter, consumer) = (api.reporter(1.0).await, api.consumer(PARANOID).await);
    for (ip, category) in
        [("192.0.2.1", "spam"), ("192.0.2.1", "spam"), ("192.0.2.1", "scanner"), ("192.0.2.2", "spam")]
    {
        reporter.report(ip, category).await;
    }
    api.block("192.0.2.2").await;
    api.block("198.51.100.0/24").await;
    let expected = json!([
        { "ip_or_cidr": "192.0.2.1", "categories": ["scanner", "spam"], "score": 2.0, "reason": "scored" },
        { "ip_or_cidr": "192.0.2.2", "categories": ["spam"], "score": 1.0, "reason": "manual" },
        { "ip_or_cidr": "198.51.100.0/24", "categories": [], "score": null, "reason": "manual" },
    ]);
    assert_eq!(consumer.read("/blocklist?format=json").await, expected);
    for path in ["/blocklist", "/blocklist?format=json"] {
        let (packed, mut unpacked) = (consumer.header("accept-encoding", "br, gzip").get(path).await, Vec::new());
        flate2::read::GzDecoder::new(&packed.body[..]).read_to_end(&mut unpacked).unwrap();
        assert_eq!((packed.header("content-encoding"), unpacked), ("gzip", consumer.get(path).await.body));
    }
}

#[tokio::test]
async fn if_modified_since_gets_a_304_only_for_the_very_list_that_had_that_date() {
    let api = Api::start().await;
    let consumer = api.consumer(PARANOID).await;
    let mut dates = vec![consumer.get("/blocklist").await.header("last-modified").to_owned()];
    let status =
        async |consumer: &Client, date: &str| consumer.header("if-modified-since", date).get("/blocklist").await.status;
    // All within one second.
    for host in 1..=15 {
        api.block(&format!("192.0.2.{host}")).await;
        let date = consumer.get("/blocklist").await.header("last-modified").to_owned();
        assert_eq!(status(&consumer, dates.last().unwrap()).await, 200, "change {host}");
        assert_eq!(status(&consumer, &date).await, if host < 10 { 304 } else { 200 }, "change {host}");
        dates.push(date);
    }
    assert!(dates.is_sorted() && dates[15] == "Tue, 15 Jan 2030 12:00:10 GMT", "{dates:?}");

    // The same after a restart, and with a clock that was set back.
    api.advance(-HOUR);
    let api = api.again(&[]).await;
    let consumer = consumer.via(&api.nobody);
    api.block("192.0.2.99").await;
    assert_eq!(consumer.get("/blocklist").await.header("last-modified"), "Tue, 15 Jan 2030 11:00:00 GMT");
    assert_eq!(status(&consumer, &dates[15]).await, 200);

    api.advance(2 * HOUR);
    api.block("192.0.2.100").await;
    for (date, expected) in [
        ("Tue, 15 Jan 2030 12:59:59 GMT", 200),
        ("Tue, 15 Jan 2030 13:00:00 GMT", 304),
        ("Tuesday, 15-Jan-30 13:00:01 GMT", 304),
        ("Tue Jan 15 13:00:00 2030", 304),
        ("yesterday", 200),
    ] {
        assert_eq!(status(&consumer, date).await, expected, "{date}");
    }
    assert_eq!(status(&consumer.header("if-none-match", "\"other\""), "Tue, 15 Jan 2030 13:00:00 GMT").await, 200);

    // Another policy's list is news, however old it is.
    api.admin.patch("/consumers/1", json!({ "policy_id": STRICT })).await.expect(200);
    assert_eq!(status(&consumer, "Tue, 15 Jan 2030 13:00:00 GMT").await, 200);
}

#[tokio::test]
async fn a_report_and_an_admins_change_show_at_once() {
    let api = Api::start().await;
    let (reporter, consumer) = (api.reporter(1.0).await, api.consumer(PARANOID).await);
    let is_listed = async || consumer.read("/check?ip=192.0.2.1").await["listed"] == true;
    assert_eq!((is_listed().await, consumer.list().await.len()), (false, 0));
    reporter.report("192.0.2.1", "spam").await;
    assert_eq!((is_listed().await, consumer.list().await.len()), (true, 1));
    api.allow("192.0.2.1").await;
    assert_eq!((is_listed().await, consumer.list().await.len()), (false, 0));
}

#[tokio::test]
async fn a_list_that_cannot_be_built_is_a_5xx_and_never_a_short_one() {
    let api = Api::start().await;
    let (reporter, consumer) = (api.reporter(1.0).await, api.consumer(PARANOID).await);
    reporter.report("192.0.2.1", "spam").await;
    reporter.report("192.0.2.2", "spam").await;
    api.app.close().await;
    api.db.run("UPDATE ip_scores SET state = x'00' WHERE ip_text = '192.0.2.2'").await;

    let api = api.again(&[]).await;
    let consumer = consumer.via(&api.nobody);
    for path in ["/blocklist", "/blocklist/changes"] {
        assert_eq!(consumer.get(path).await.expect(500), json!({ "error": "internal_error" }));
    }
    consumer.header("x-forwarded-for", "192.0.2.2").get("/forward-auth").await.expect(503);
    consumer.header("x-forwarded-for", "192.0.2.1").get("/forward-auth").await.expect(403);
    api.job("recompute-scores", json!({ "full": true })).await.expect(202);
    assert_eq!(consumer.list().await.len(), 2);
}

#[tokio::test]
async fn forward_auth_judges_the_last_hop_and_keeps_403_for_the_listed() {
    let api = Api::start().await;
    let consumer = api.consumer(PARANOID).await;
    api.block("192.0.2.1").await;
    for (header, status) in [
        ("192.0.2.1", 403),
        ("192.0.2.2, 192.0.2.1:443", 403),
        ("::ffff:192.0.2.1", 403),
        ("192.0.2.1, 192.0.2.2", 204),
        ("192.0.2.1, unknown", 503),
    ] {
        assert_eq!(consumer.header("x-forwarded-for", header).get("/forward-auth").await.status, status, "{header}");
    }
    consumer.header("x-real-ip", "192.0.2.1").get("/forward-auth").await.expect(503);
}

#[tokio::test]
async fn a_pull_is_noted_on_its_consumer_and_its_token() {
    let api = Api::start().await;
    api.consumer(PARANOID).await.list().await;
    let now = json!(api.now());
    eventually("the pull was stored", async || api.admin.read("/consumers/1").await["last_pulled_at"] == now).await;
    assert_eq!(api.admin.read("/tokens").await["items"][0]["last_used_at"], now);
}

#[tokio::test]
async fn forward_auth_never_judges_a_proxy_in_the_place_of_the_visitor() {
    let api = Api::with(&[("TRUSTED_PROXIES", "10.0.0.1")]).await;
    api.block("192.0.2.1").await;
    // The asking proxy is at 198.51.100.1, and the one in front of IRDB has added that.
    let relayed = api.consumer(PARANOID).await.header("x-forwarded-for", "192.0.2.1, 198.51.100.1");
    let untrusted = relayed.header("host", "irdb.example").header("x-forwarded-host", "irdb.example");
    for relayed in [relayed.at("10.0.0.1"), untrusted] {
        assert!(relayed.get("/forward-auth").await.expect(503).to_string().contains("came through a proxy"));
        relayed.header("x-real-ip", "198.51.100.1").get("/forward-auth/x-real-ip").await.expect(503);
        relayed.header("x-real-ip", "192.0.2.1").get("/forward-auth/x-real-ip").await.expect(403);
        relayed.get("/forward-auth/192.0.2.1").await.expect(403);
    }
}
