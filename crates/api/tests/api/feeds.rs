//! Feeds, from a server on loopback.

use crate::support::*;

fn hosts(count: u32) -> String {
    (0..count).map(|host| format!("198.51.100.{}\n", host * 2)).collect()
}

/// Adds a block feed to the first policy.
async fn subscribe(api: &Api, url: &str) -> String {
    let id = api.create("/feeds", json!({ "name": unique("feed"), "kind": "block", "url": url })).await;
    let mut ids = api.admin.read("/policies/1").await["feed_ids"].take();
    ids.as_array_mut().unwrap().push(id.into());
    api.admin.patch("/policies/1", json!({ "feed_ids": ids })).await.expect(200);
    format!("/feeds/{id}")
}

async fn refresh(api: &Api, feed: &str, force: bool) -> Value {
    api.admin.post(&format!("{feed}/refresh?force={force}"), json!({})).await.expect(200)
}

#[tokio::test]
async fn a_feed_that_goes_bad_keeps_its_last_good_copy_and_the_others_go_on() {
    let (api, web) = (Api::start().await, Web::start().await);
    let consumer = api.consumer(PARANOID).await;
    let feed = subscribe(&api, &web.serve("/a", hosts(40))).await;
    subscribe(&api, &web.serve("/b", "203.0.113.0")).await;
    api.job("refresh-feeds", json!({})).await.expect(202);

    let bomb = gzip(&vec![b'\n'; 65 << 20]);
    let half = &gzip(hosts(120).as_bytes())[..100];
    let failures: [(&dyn Fn(), &str); 9] = [
        (&|| drop(web.serve("/a", "<html><body>Moved. Your address is 192.0.2.1</body></html>")), "web page"),
        (&|| drop(web.serve("/a", "")), "no entries"),
        (&|| web.cut_off("/a", hosts(60).as_bytes()), "cut off"),
        (&|| drop(web.serve("/a", half)), "cut off"),
        (&|| drop(web.serve("/a", &bomb)), "64 MiB"),
        (&|| web.redirect("/a", "/a"), "loop"),
        (&|| drop(web.reply("/a", "503 Service Unavailable", "", b"192.0.2.1")), "503"),
        (&|| drop(web.serve("/a", hosts(3))), "under a tenth"),
        (&|| drop(web.serve("/a", (20..40).map(|it| format!("{it}.0.0.0/8\n")).collect::<String>())), "over 5%"),
    ];
    for (round, (spoil, cause)) in failures.into_iter().enumerate() {
        spoil();
        let other = format!("203.0.113.{round}");
        web.serve("/b", &other);
        api.advance(12 * HOUR);
        assert_eq!(api.job("refresh-feeds", json!({})).await.expect(202)["items_processed"], 1);
        let record = api.admin.read(&feed).await;
        assert!(text(&record["last_error"]).contains(cause), "{cause} is not in {record}");
        assert_eq!(consumer.list().await.join("\n"), hosts(40) + &other);
    }
    assert!(column(&api.admin.read("/stats/dashboard").await["warnings"], "kind").contains(&"failing_feed".to_owned()));
    let forced = refresh(&api, &feed, true).await;
    assert_eq!([&forced["entry_count"], &forced["last_error"]], [&json!(20), &Value::Null]);
}

#[tokio::test]
async fn a_block_feed_loses_private_and_too_wide_space_and_stops_counting_when_stale() {
    let (api, web) = (Api::start().await, Web::start().await);
    let consumer = api.consumer(PARANOID).await;
    let feed =
        subscribe(&api, &web.serve("/a", "10.0.0.0/7\n224.0.0.0/3\n127.0.0.1\n32.0.0.0/6\n192.0.2.1\nfe80::1")).await;
    assert_eq!(refresh(&api, &feed, false).await["skipped_count"], 1);
    api.advance(14 * DAY - 1);
    assert_eq!(consumer.list().await, ["11.0.0.0/8", "192.0.2.1"]);
    assert_eq!(api.consumer(MODERATE).await.list().await, [""; 0]);
    api.advance(1);
    assert_eq!((consumer.list().await.len(), api.admin.read(&feed).await["is_stale"].take()), (0, json!(true)));
    api.admin.delete(&feed).await.expect(409);
}

#[tokio::test]
async fn a_feed_with_a_long_interval_is_fetched_before_it_goes_stale() {
    let (api, web) = (Api::start().await, Web::start().await);
    let feed = subscribe(&api, &web.serve("/a", "192.0.2.1")).await;
    api.admin.patch(&feed, json!({ "interval_seconds": 30 * DAY })).await.expect(200);
    refresh(&api, &feed, false).await;

    let api = api.again(&[("FEED_STALE_DAYS", "4")]).await;
    let consumer = api.consumer(PARANOID).await;
    for day in 1..=6 {
        api.advance(DAY);
        api.job("tick", json!({})).await.expect(202);
        assert_eq!(consumer.list().await, ["192.0.2.1"], "day {day}");
        assert_eq!(web.requests().len(), 1 + day / 2, "day {day}");
    }
}

#[tokio::test]
async fn a_block_inside_an_allow_feed_is_warned_of() {
    let (api, web) = (Api::start().await, Web::start().await);
    let id =
        api.create("/feeds", json!({ "name": "cdn", "kind": "allow", "url": web.serve("/a", "192.0.2.0/24") })).await;
    refresh(&api, &format!("/feeds/{id}"), false).await;
    let block = async |ip: &str| {
        let body = json!({ "kind": "ip", "ip": ip, "reason": "abuse" });
        api.admin.post("/manual-blocks", body).await.expect(201)["warnings"].take()
    };
    assert_eq!(
        block("192.0.2.7").await,
        json!(["192.0.2.7 overlaps the allow feed entry 192.0.2.0/24; the allowlist wins"])
    );
    assert_eq!(items(&block("198.51.100.7").await).len(), 0);
    let imported = api.admin.send("POST", "/manual-blocks/import", "192.0.2.8\n198.51.100.8").await.expect(200);
    assert_eq!(imported["warnings"], json!(["The allowlist wins over part or all of: 192.0.2.8"]));
}

#[tokio::test]
async fn fetches_are_conditional_and_credentials_are_sent_but_never_shown() {
    let (api, web) = (Api::start().await, Web::start().await);
    let url = web.reply("/a?api_key=k3y", "200 OK", "ETag: \"v1\"\r\n", b"192.0.2.1").replace("//", "//name:pa55@");
    let feed = subscribe(&api, &url).await;
    let shown = refresh(&api, &feed, false).await["url"].take();
    api.admin.patch(&feed, json!({ "url": shown, "name": "renamed" })).await.expect(200);
    web.reply("/a?api_key=k3y", "304 Not Modified", "", b"");
    api.advance(HOUR);
    let record = refresh(&api, &feed, false).await;
    assert_eq!([&record["entry_count"], &record["last_success_at"]], [&json!(1), &json!(api.now())]);
    assert!(web.requests()[1].contains("if-none-match: \"v1\"") && web.requests()[1].contains("Basic bmFtZTpwYTU1"));
    let everything = record.to_string() + &api.admin.get("/audit-log/export").await.text();
    assert!(!everything.contains("pa55") && !everything.contains("k3y"));
}

#[tokio::test]
async fn by_default_a_feed_on_a_private_address_is_not_fetched() {
    let (api, web) = (Api::with(&[("FEED_ALLOW_PRIVATE_URLS", "")]).await, Web::start().await);
    let feed = subscribe(&api, &web.serve("/a", "192.0.2.1")).await;
    assert!(text(&refresh(&api, &feed, false).await["last_error"]).contains("FEED_ALLOW_PRIVATE_URLS"));
    assert_eq!(web.requests(), [""; 0]);
    api.admin.patch(&feed, json!({ "url": "ftp://feeds.example/a" })).await.expect_invalid("url", "http");
}

#[tokio::test]
async fn a_viewer_finds_no_secret_of_a_feed_even_in_an_echoed_error() {
    let (api, web) = (Api::start().await, Web::start().await);
    let echo = "host,peer\n192.0.2.1,192.0.2.2\n".replace("host", "pathsecret").replace("peer", "headersecret");
    let url = web.serve("/pathsecret/list?k=querysecret", echo).replace("//", "//usersecret:passsecret@");
    let feed = json!({ "name": "f", "kind": "block", "url": url, "headers": { "X-Key": "Bearer headersecret" } });
    let created = api.admin.post("/feeds", feed).await.expect(201);
    assert_eq!(created["headers"], json!({ "X-Key": "********" }));
    assert!(text(&refresh(&api, "/feeds/1", false).await["last_error"]).contains("********"));
    assert_eq!(api.db.count("audit_log WHERE details_json LIKE '%secret%'").await, 0);

    let viewer = api.admin.bearer(&api.token(json!({ "kind": "admin", "role": "viewer" })).await);
    for (path, sign) in
        [("/audit-log", "127.0.0.1"), ("/audit-log/export", "127.0.0.1"), ("/stats/dashboard", "failing")]
    {
        let shown = viewer.get(path).await.text();
        assert!(shown.contains(sign) && !shown.contains("secret"), "{shown}");
    }
}

#[tokio::test]
async fn headers_go_only_to_the_feeds_own_server() {
    let api = Api::with(&[("FEED_CONTACT", "noc@example.org")]).await;
    let (own, other) = (Web::start().await, Web::start().await);
    own.redirect("/a", &format!("{}/b", own.url));
    own.redirect("/b", &format!("{}/c", other.url));
    other.redirect("/c", &own.serve("/d", "192.0.2.1"));
    let feed = subscribe(&api, &format!("{}/a", own.url).replace("//", "//name:pa55@")).await;
    let shown = api.admin.patch(&feed, json!({ "headers": { "X-Key": "k3y" } })).await.expect(200);
    api.admin.patch(&feed, json!({ "headers": shown["headers"], "name": "renamed" })).await.expect(200);
    assert_eq!(refresh(&api, &feed, false).await["entry_count"], 1);

    let has = |web: &Web, part: &str| Vec::from_iter(web.requests().iter().map(|request| request.contains(part)));
    for secret in ["x-key: k3y", "Basic bmFtZTpwYTU1"] {
        assert_eq!((has(&own, secret), has(&other, secret)), (vec![true, true, false], vec![false]), "{secret}");
    }
    assert_eq!(has(&other, "(noc@example.org)"), [true]);
    for (headers, field, cause) in [
        (json!({ "Host": "a" }), "headers.Host", "IRDB itself"),
        (json!({ "X-Key": "a\r\nb: c" }), "headers.X-Key", "one line"),
        (json!({ "X-New": "********" }), "headers.X-New", "masked"),
    ] {
        api.admin.patch(&feed, json!({ "headers": headers })).await.expect_invalid(field, cause);
    }

    api.admin.patch(&feed, json!({ "url": own.serve("/e", "192.0.2.2") })).await.expect(200);
    let moved = other.serve("/f", "192.0.2.3");
    api.admin.patch(&feed, json!({ "url": moved })).await.expect_invalid("headers.X-Key", "another server");
    api.admin.patch(&feed, json!({ "url": moved, "headers": { "X-Key": "n3w" } })).await.expect(200);
    refresh(&api, &feed, false).await;
    assert_eq!(has(&other, "x-key: n3w"), [false, true]);
}

#[tokio::test]
async fn growth_in_ipv6_is_challenged_and_a_new_url_is_not_judged_against_the_old_list() {
    let (api, web) = (Api::start().await, Web::start().await);
    let feed = subscribe(&api, &web.serve("/a", hosts(40) + "2a00:1::/32\n2a00:2::/32")).await;
    refresh(&api, &feed, false).await;
    web.serve("/a", (0x2a00..0x2f00).map(|first| format!("{first:x}::/16\n")).collect::<String>());
    let record = refresh(&api, &feed, false).await;
    assert!(record["entry_count"] == 42 && text(&record["last_error"]).contains("IPv6"), "{record}");

    api.admin.patch(&feed, json!({ "url": web.serve("/b", "192.0.2.1") })).await.expect(200);
    api.job("refresh-feeds", json!({})).await.expect(202);
    assert_eq!(api.consumer(PARANOID).await.list().await, ["192.0.2.1"]);
}

#[tokio::test]
async fn a_failing_feed_is_tried_less_and_less_often_and_never_before_its_server_asks() {
    let (api, web) = (Api::start().await, Web::start().await);
    let feed = subscribe(&api, &format!("{}/a", web.url)).await;
    // Lets the next attempt fail, and says after how many minutes the one after it is due.
    let fail = async || {
        let due: Timestamp = text(&api.admin.read(&feed).await["next_attempt_at"]).parse().unwrap();
        let asked = web.requests().len();
        for (time, requests) in [(due - 1, asked), (due, asked + 1)] {
            api.set_time(time);
            api.job("refresh-feeds", json!({})).await.expect(202);
            assert_eq!(web.requests().len(), requests);
        }
        (text(&api.admin.read(&feed).await["next_attempt_at"]).parse::<Timestamp>().unwrap() - due) / MINUTE
    };
    for minutes in [15, 30, 60, 120, 240, 480, 720, 720] {
        assert_eq!(fail().await, minutes);
    }
    web.serve("/a", "192.0.2.1");
    assert_eq!(fail().await, 60);
    web.reply("/a", "429 Too Many Requests", "Retry-After: 7200\r\n", b"");
    assert_eq!(fail().await, 120);
    let until = (api.now() + 5 * HOUR).to_datetime().format("%a, %d %b %Y %T GMT");
    web.reply("/a", "503 Service Unavailable", &format!("Retry-After: {until}\r\n"), b"");
    assert_eq!(fail().await, 180);
    api.admin.patch(&feed, json!({ "interval_seconds": DAY })).await.expect(200);
    api.advance(3 * HOUR);
    refresh(&api, &feed, false).await;
    assert_eq!(fail().await, 24 * 60);
}

#[tokio::test]
async fn an_entry_ends_at_its_own_expiry_with_no_fetch() {
    let (api, web) = (Api::start().await, Web::start().await);
    let (consumer, [soon, later]) = (api.consumer(PARANOID).await, [MINUTE, 2 * MINUTE].map(|it| api.now() + it));
    let blocked = format!("ip,expires_at\n192.0.2.0/24,{soon}\n192.0.2.1,{soon}\n192.0.2.1,{later}\n198.51.100.1,\n");
    refresh(&api, &subscribe(&api, &web.serve("/a", blocked)).await, false).await;
    let allowed = web.serve("/b", format!("ip,expires_at\n198.51.100.1,{soon}\n"));
    let id = api.create("/feeds", json!({ "name": "cdn", "kind": "allow", "url": allowed })).await;
    refresh(&api, &format!("/feeds/{id}"), false).await;

    for (time, list, reasons) in [
        (soon - 1, &["192.0.2.0/24"][..], ["feed", "allowlisted"]),
        (soon, &["192.0.2.1", "198.51.100.1"], ["feed", "feed"]),
        (later, &["198.51.100.1"], ["null", "feed"]),
    ] {
        api.set_time(time);
        for (ip, reason) in ["192.0.2.1", "198.51.100.1"].into_iter().zip(reasons) {
            assert_eq!(text(&consumer.read(&format!("/check?ip={ip}")).await["reason"]), reason, "{ip} at {time}");
            assert_eq!(text(&api.detail(ip).await["policies"][0]["reason"]), reason, "{ip} at {time}");
        }
        assert_eq!(consumer.list().await, list);
        assert_eq!(json!(api.app.full_build(PARANOID).await.unwrap()), json!(list));
        assert_eq!(consumer.via(&api.again(&[]).await.nobody).list().await, list);
    }
}

#[tokio::test]
async fn a_feed_that_has_ended_all_its_entries_blocks_nothing() {
    let (api, web) = (Api::start().await, Web::start().await);
    let consumer = api.consumer(PARANOID).await;
    let feed = subscribe(&api, &web.serve("/a", "")).await;
    let indicator = json!({ "type": "indicator", "pattern": "[ipv4-addr:value = '192.0.2.1']", "revoked": true });
    let revoked = json!({ "type": "bundle", "objects": [indicator] }).to_string();
    for ended in ["ip,expires_at\n192.0.2.1,2029-01-01\n", "ip,enabled\n192.0.2.1,false\n", &revoked] {
        for (file, entries) in [("192.0.2.1", 1), (ended, 0)] {
            web.serve("/a", file);
            assert_eq!(refresh(&api, &feed, false).await["last_error"], Value::Null, "{file}");
            assert_eq!(consumer.list().await.len(), entries, "{file}");
        }
    }
}

#[tokio::test]
async fn an_empty_list_is_applied_with_force_or_after_an_hour_but_an_error_never_is() {
    let (api, web) = (Api::start().await, Web::start().await);
    let consumer = api.consumer(PARANOID).await;
    let feed = subscribe(&api, &web.serve("/a", "")).await;
    let entries_after = async |file: &str, wait: i64, force: bool| {
        web.serve("/a", file);
        api.advance(wait);
        refresh(&api, &feed, force).await;
        consumer.list().await.len()
    };
    for empty in ["", "# 0 entries\n", "ip,reason\n", r#"{"data": []}"#] {
        assert_eq!([entries_after("192.0.2.1", 0, false).await, entries_after(empty, 0, true).await], [1, 0]);
        assert_eq!([entries_after("192.0.2.1", 0, false).await, entries_after(empty, HOUR, false).await], [1, 1]);
        assert_eq!([entries_after(empty, HOUR - 1, false).await, entries_after(empty, 1, false).await], [1, 0]);
    }
    entries_after("192.0.2.1", 0, false).await;
    for error in
        ["<html></html>", "Rate limit exceeded", r#"{"message": "Forbidden"}"#, r#"{"error": "x", "data": []}"#]
    {
        assert_eq!(
            [entries_after(error, 0, true).await, entries_after(error, 2 * HOUR, false).await],
            [1, 1],
            "{error}"
        );
    }
}
