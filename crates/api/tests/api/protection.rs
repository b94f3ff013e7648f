//! What keeps a list from blocking its own side.

use crate::support::*;

const UNROUTABLE: [&str; 9] =
    ["0.0.0.0", "127.0.0.1", "169.254.1.1", "224.0.0.251", "255.255.255.255", "::", "::1", "fe80::1", "ff02::1"];

/// The check, the address's page and the lookup must give the same reason.
async fn assert_reason(api: &Api, consumer: &Client, ip: &str, reason: Option<&str>) {
    let is_listed = matches!(reason, Some("scored" | "manual" | "feed"));
    let looked_up = api.admin.post("/ips/lookup", json!({ "text": ip })).await.expect(200);
    let mut verdicts =
        vec![consumer.read(&format!("/check?ip={ip}")).await, api.detail(ip).await["policies"][0].take()];
    verdicts.extend(items(&looked_up).iter().map(|item| item["policies"][0].clone()));
    for verdict in verdicts {
        assert_eq!(json!([verdict["listed"], verdict["reason"]]), json!([is_listed, reason]), "{ip}");
    }
    let built = api.app.full_build(PARANOID).await.unwrap();
    assert_eq!(consumer.list().await, Vec::from_iter(built.iter().map(ToString::to_string)));
}

#[tokio::test]
async fn an_unroutable_address_is_on_no_list_whatever_the_source() {
    let api = Api::start().await;
    let (reporter, consumer) = (api.reporter(1.0).await, api.consumer(PARANOID).await);
    for ip in UNROUTABLE {
        reporter.report(ip, "spam").await;
        assert_reason(&api, &consumer, ip, Some("unroutable")).await;
        let block = api.admin.post("/manual-blocks", json!({ "ip": ip, "reason": "r" })).await.expect(201);
        assert!(text(&block["warnings"][0]).ends_with("which no list holds"), "{block}");
        assert_reason(&api, &consumer, ip, Some("unroutable")).await;
    }
    assert_eq!((consumer.list().await.len(), api.db.count("reports").await), (0, 9));
    api.block("169.254.0.0/15").await;
    assert_eq!(consumer.list().await, ["169.255.0.0/16"]);
}

#[tokio::test]
async fn a_score_lists_private_space_and_public_services_only_where_a_policy_asks() {
    let api = Api::start().await;
    let (reporter, consumer) = (api.reporter(1.0).await, api.consumer(PARANOID).await);
    for (flag, reason, ips) in [
        ("list_private", "private", ["172.17.0.2", "10.1.2.3", "100.64.0.1", "fd00::1"]),
        ("list_public_services", "public_service", ["8.8.8.8", "198.41.0.4", "162.158.1.1", "2606:4700::1"]),
    ] {
        for ip in ips {
            assert_reason(&api, &consumer, ip, None).await;
            reporter.report(ip, "spam").await;
            assert_reason(&api, &consumer, ip, Some(reason)).await;
        }
        api.block(ips[0]).await;
        assert_reason(&api, &consumer, ips[0], Some("manual")).await;
        api.admin.patch("/policies/1", json!({ flag: true })).await.expect(200);
        for ip in &ips[1..] {
            assert_reason(&api, &consumer, ip, Some("scored")).await;
        }
    }
}

#[tokio::test]
async fn an_import_leaves_private_space_out_unless_it_is_forced() {
    let api = Api::start().await;
    let (consumer, file) = (api.consumer(PARANOID).await, "192.0.2.1\n10.0.0.1\n127.0.0.1\n192.168.0.0/15\n");
    let result = api.admin.send("POST", "/manual-blocks/import", file).await.expect(200);
    assert_eq!([&result["added"], &result["left_out"]], [2, 3]);
    assert!(text(&result["warnings"][0]).ends_with("left out of: 10.0.0.1, 127.0.0.1, 192.168.0.0/15"), "{result}");
    assert_eq!(consumer.list().await, ["192.0.2.1", "192.169.0.0/16"]);
    api.admin.send("POST", "/manual-blocks/import?force=true", file).await.expect(200);
    assert_eq!(consumer.list().await, ["10.0.0.1", "192.0.2.1", "192.168.0.0/15"]);
    assert_eq!(api.admin.send("POST", "/allowlist/import", file).await.expect(200)["added"], 4);
}

#[tokio::test]
async fn no_score_lists_an_address_that_a_reporter_a_consumer_or_a_user_calls_from() {
    let api = Api::start().await;
    let (reporter, consumer) = (api.reporter(2.0).await, api.consumer(PARANOID).await);
    let ips @ [of_reporter, of_consumer, of_user] = ["192.0.2.1", "192.0.2.2", "192.0.2.3"];
    for ip in ips {
        reporter.at(of_reporter).report(ip, "brute_force").await;
    }
    assert_eq!(consumer.at(of_consumer).list().await, [of_user]);
    api.admin.header("x-forwarded-for", of_user).read("/me").await;
    for ip in ips {
        assert_reason(&api, &consumer, ip, Some("own_address")).await;
    }
    assert_eq!(api.warnings().await, ["own_address_reported"; 3]);
    assert_eq!(api.admin.read("/policies/1/changes?ip=192.0.2.1").await["items"], json!([]));
    let other = api.again(&[]).await;
    assert_eq!(consumer.via(&other.nobody).list().await, [""; 0]);
    other.app.close().await;

    let block = api.block(of_user).await;
    assert_reason(&api, &consumer, of_user, Some("manual")).await;
    api.admin.delete(&format!("/manual-blocks/{block}")).await.expect(204);

    // The consumer goes on calling, and the others do not.
    api.advance(4 * DAY);
    consumer.at(of_consumer).list().await;
    let renewed = "token_addresses a JOIN token_addresses b ON a.seen_at > b.seen_at";
    eventually("the call was stored", async || api.db.count(renewed).await == 1).await;
    api.advance(3 * DAY);
    assert_reason(&api, &consumer, of_reporter, Some("scored")).await;
    assert_eq!(consumer.list().await, [of_reporter, of_user]);
    assert_eq!(column(&api.admin.read("/policies/1/changes?ip=192.0.2.1").await, "cause"), ["protection"]);
}

#[tokio::test]
async fn a_token_shields_only_its_latest_few_addresses_and_none_once_it_is_revoked() {
    let api = Api::start().await;
    let (stolen, consumer) = (api.reporter(1.0).await, api.consumer(PARANOID).await);
    api.reporter(1.0).await.report_all(spam(0..80)).await;
    for hosts in [0..40, 40..80] {
        for number in hosts {
            stolen.at(&host(number)).report(&host(0), "spam").await;
        }
        assert_eq!(consumer.list().await.len(), 80 - 32);
        api.advance(HOUR);
    }
    let token = &api.admin.read("/tokens?reporter_id=1").await["items"][0];
    api.admin.delete(&format!("/tokens/{}", token["id"])).await.expect(204);
    assert_eq!(consumer.list().await.len(), 80);
}

#[tokio::test]
async fn an_own_address_is_cut_out_of_a_listed_prefix() {
    let api = Api::start().await;
    api.admin.patch("/policies/1", json!({ "ipv6_prefix_length": 126 })).await.expect(200);
    api.reporter(1.0).await.report("2001:db8::2", "spam").await;
    let consumer = api.consumer(PARANOID).await.at("2001:db8::1");
    assert_eq!(consumer.list().await, ["2001:db8::", "2001:db8::2/127"]);
    assert_reason(&api, &consumer, "2001:db8::1", Some("own_address")).await;
}

#[tokio::test]
async fn abuseipdbs_blacklist_holds_nothing_that_agreement_or_protection_keeps_off_the_list() {
    let api = Api::start().await;
    api.admin.patch("/policies/1", json!({ "min_reporters": 2 })).await.expect(200);
    let (loud, faint) = (api.reporter(2.0).await, [api.reporter(0.2).await, api.reporter(0.2).await]);
    loud.report("192.0.2.1", "spam").await;
    for reporter in &faint {
        reporter.report("192.0.2.2", "spam").await;
        reporter.report("8.8.8.8", "spam").await;
    }
    let client = api.nobody.header("key", &api.consumer(PARANOID).await.token()).under("/api/v2");
    assert_eq!(column(&client.read("/blacklist?confidenceMinimum=25").await["data"], "ipAddress"), ["192.0.2.2"]);
    for (ip, confidence) in [("192.0.2.1", 24), ("192.0.2.2", 80), ("8.8.8.8", 0)] {
        assert_eq!(client.read(&format!("/check?ipAddress={ip}")).await["data"]["abuseConfidenceScore"], confidence);
    }
}
