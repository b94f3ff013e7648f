//! AbuseIPDB's protocol. `tests/peers` runs its published clients.

use crate::support::*;

async fn keyed(api: &Api, kind: &str, fields: Value) -> Client {
    api.nobody.header("key", &api.client(kind, fields).await.1).under("/api/v2")
}

async fn check(client: &Client, ip: &str) -> Value {
    client.read(&format!("/check?ipAddress={ip}&verbose")).await["data"].take()
}

async fn bulk(client: &Client, file: &[u8]) -> Reply {
    let head = "--b\r\nContent-Disposition: form-data; name=\"csv\"; filename=\"r.csv\"\r\n\r\n";
    let client = client.header("content-type", "multipart/form-data; boundary=b");
    client.send("POST", "/bulk-report", [head.as_bytes(), file, b"\r\n--b--\r\n"].concat()).await
}

#[tokio::test]
async fn a_call_makes_one_report_for_each_category_however_its_parameters_come() {
    let api = Api::start().await;
    let reporter = keyed(&api, "reporter", json!({ "lookup_policy_id": STRICT })).await;
    let all = Vec::from_iter((1..=23).map(|number| number.to_string())).join(",");
    let form = reporter.send("POST", "/report", format!("comment=cut+%C3&ip=192.0.2.1&categories={all}")).await;
    assert_eq!(form.expect(200), json!({ "data": { "ipAddress": "192.0.2.1", "abuseConfidenceScore": 40 } }));
    assert_eq!(api.db.count("reports").await, 5);
    reporter.send("POST", "/report?ip=192.0.2.2&categories=18,22", ()).await.expect(200);
    api.advance(15 * MINUTE);
    let dated =
        json!({ "ip": "192.0.2.2", "categories": [22], "comment": "\u{1}\"".repeat(2000), "timestamp": api.now() });
    for _ in 0..2 {
        reporter.post("/report", dated.clone()).await.expect(200);
    }
    assert_eq!(api.db.count("reports WHERE ip_text = '192.0.2.2'").await, 2);

    for (query, parameter) in [
        ("categories=18", "ip"),
        ("ip=192.0.2.1", "categories"),
        ("ip=192.0.2.1&categories=99", "categories"),
        ("ip=192.0.2.1&categories=18&timestamp=2099-01-01", "timestamp"),
    ] {
        let refusal = &reporter.send("POST", &format!("/report?{query}"), ()).await.expect(422)["errors"][0];
        assert_eq!((&refusal["status"], &refusal["source"]["parameter"]), (&json!(422), &json!(parameter)));
    }
    assert_eq!(column(&api.admin.read("/category-mappings/unmapped").await, "name"), ["13", "9"]);
}

#[tokio::test]
async fn confidence_follows_the_policy_and_a_comment_is_only_its_writers_to_read() {
    let api = Api::start().await;
    let (writer, other) = (
        keyed(&api, "reporter", json!({ "lookup_policy_id": MODERATE })).await,
        keyed(&api, "reporter", json!({})).await,
    );
    let consumer = keyed(&api, "consumer", json!({ "policy_id": MODERATE })).await;
    writer.send("POST", "/report", "ip=192.0.2.1&categories=22&comment=root+from+here").await.expect(200);
    assert_eq!(check(&consumer, "192.0.2.1").await["abuseConfidenceScore"], 66);
    assert_eq!(
        other.send("POST", "/report", "ip=192.0.2.1&categories=18&comment=theirs").await.expect(200)["data"]["abuseConfidenceScore"],
        0
    );

    let found = check(&writer, "192.0.2.1").await;
    assert_eq!([&found["abuseConfidenceScore"], &found["totalReports"], &found["numDistinctUsers"]], [100, 2, 2]);
    assert_eq!(found["lastReportedAt"], "2030-01-15T12:00:00+00:00");
    assert_eq!(
        (column(&found["reports"], "comment"), column(&found["reports"], "categories")),
        (vec!["".into(), "root from here".into()], vec!["[18]".into(), "[22]".into()])
    );
    let page = &consumer.read("/reports?ipAddress=192.0.2.1&perPage=1&page=2").await["data"];
    assert_eq!(
        (&page["lastPage"], &page["nextPageUrl"], column(&page["results"], "comment")),
        (&json!(2), &Value::Null, vec![String::new()])
    );
    let block = &consumer.read("/check-block?network=192.0.2.77/24").await["data"];
    assert_eq!(
        [&block["netmask"], &block["minAddress"], &block["maxAddress"]],
        ["255.255.255.0", "192.0.2.1", "192.0.2.254"]
    );
    assert_eq!(column(&block["reportedAddress"], "numReports"), ["2"]);

    assert_eq!(writer.delete("/clear-address?ipAddress=192.0.2.1").await.expect(200)["data"]["numReportsDeleted"], 1);
    assert_eq!(check(&consumer, "192.0.2.1").await["totalReports"], 1);
    api.allow("192.0.2.0/24").await;
    let allowed = check(&consumer, "192.0.2.1").await;
    assert_eq!((&allowed["abuseConfidenceScore"], &allowed["isWhitelisted"]), (&json!(0), &json!(true)));
    api.advance(3 * DAY);
    assert_eq!(consumer.read("/check?ipAddress=192.0.2.1&maxAgeInDays=2").await["data"]["totalReports"], 0);
}

#[tokio::test]
async fn the_blacklist_is_the_list_and_under_a_lower_minimum_never_holds_an_allowed_address() {
    let api = Api::start().await;
    let reporter = api.reporter(1.0).await;
    let consumer = keyed(&api, "consumer", json!({ "policy_id": MODERATE, "expand_ranges_up_to": 2 })).await;
    for ip in ["192.0.2.1", "192.0.2.1", "192.0.2.9", "2001:db8::1", "2001:db8::1", "192.0.2.5"] {
        api.advance(1);
        reporter.report(ip, "spam").await;
    }
    api.allow("192.0.2.5").await;
    api.block("198.51.100.0/31").await;
    for (query, expected) in [
        ("", "198.51.100.0 198.51.100.1 2001:db8::1 192.0.2.1"),
        ("&limit=3&ipVersion=4", "198.51.100.0 198.51.100.1 192.0.2.1"),
        ("&confidenceMinimum=66&ipVersion=4", "198.51.100.0 198.51.100.1 192.0.2.1 192.0.2.9"),
        ("&confidenceMinimum=67&limit=1", "198.51.100.0"),
    ] {
        let (text, json) = (
            consumer.get(&format!("/blacklist?plaintext{query}")).await,
            consumer.read(&format!("/blacklist?{query}")).await,
        );
        assert_eq!(text.text(), expected.replace(' ', "\n") + "\n", "{query}");
        assert_eq!(column(&json["data"], "ipAddress").join(" "), expected, "{query}");
    }
    assert_eq!(consumer.get("/blacklist?limit=1").await.header("x-blocklist-truncated"), "3");
    assert!(consumer.get("/blacklist?onlyCountries=SE").await.expect(422).to_string().contains("GeoIP"));
}

#[tokio::test]
async fn a_bulk_report_names_its_bad_rows_however_the_file_was_saved() {
    let rows = "IP,Categories,ReportDate,Comment\n192.0.2.1,\"18,14\",2030-01-15T11:00:00+00:00,\"said \"\"hi\"\"\"\n\
        nonsense,18,,\n192.0.2.2,99,,\n192.0.2.3,18,yesterday,\n192.0.2.1,\"18,14\",2030-01-15T11:00:00+00:00,\"said \"\"hi\"\"\"\n192.0.2.4,22,,\n";
    let utf16 = Vec::from_iter("\u{feff}".encode_utf16().chain(rows.encode_utf16()).flat_map(u16::to_le_bytes));
    let european = rows.replace(',', ";").replace("18;14", "18,14").replace('\n', "\r\n");
    let api = Api::start().await;
    for file in
        [rows.into(), utf16, format!("\u{feff}{european}").into(), rows.replace("\"\"hi\"\"", "\\\"hi\\\"").into()]
    {
        let receipt = bulk(&keyed(&api, "reporter", json!({})).await, &file).await.expect(200)["data"].take();
        assert_eq!(receipt["savedReports"], 2, "{receipt}");
        assert_eq!(
            column(&receipt["invalidReports"], "error"),
            ["Invalid IP", "Invalid Category", "Invalid Report Date", "Duplicate IP"]
        );
        assert_eq!(column(&receipt["invalidReports"], "rowNumber"), ["3", "4", "5", "6"]);
    }
    assert_eq!(api.db.count("reports").await, 4 * 3);
    let reporter = keyed(&api, "reporter", json!({})).await;
    assert!(bulk(&reporter, b"192.0.2.1,18\n").await.expect(422).to_string().contains("header"));
    let long = format!("IP,Categories\n{}", "192.0.2.1,18\n".repeat(10_001));
    assert!(bulk(&reporter, long.as_bytes()).await.expect(422).to_string().contains("10000 rows"));
}

#[tokio::test]
async fn every_reply_has_the_rate_limit_and_a_consumers_key_works_in_a_url_only_if_allowed() {
    let api = Api::with(&[("API_RATE_LIMIT_PER_SECOND", "1")]).await;
    let (_, key) = api.client("reporter", json!({})).await;
    let path = format!("/api/v2/report?key={key}&ip=192.0.2.1&categories=18");
    for (status, remaining) in [(200, "1"), (200, "0"), (429, "0")] {
        let reply = api.nobody.send("POST", &path, ()).await;
        assert_eq!(
            (reply.status, reply.header("x-ratelimit-limit"), reply.header("x-ratelimit-remaining")),
            (status, "2", remaining)
        );
        assert_eq!(
            reply.headers.contains_key("retry-after") && reply.headers.contains_key("x-ratelimit-reset"),
            status == 429
        );
    }
    for (allowed, status) in [(false, 401), (true, 200)] {
        let (_, key) = api.client("consumer", json!({ "policy_id": PARANOID, "allow_url_token": allowed })).await;
        let reply = api.nobody.get(&format!("/api/v2/check?ipAddress=192.0.2.1&key={key}")).await;
        assert_eq!((reply.status, reply.headers.contains_key("x-ratelimit-limit")), (status, true));
    }
}

#[tokio::test]
async fn one_address_counts_once_in_a_quarter_of_an_hour_for_each_reporter() {
    let api = Api::start().await;
    let (one, other) = (keyed(&api, "reporter", json!({})).await, keyed(&api, "reporter", json!({})).await);
    for (reporter, pause, stored) in
        [(&one, 0, 1), (&one, 1, 1), (&other, 0, 2), (&one, 15 * MINUTE - 2, 2), (&one, 1, 3)]
    {
        api.advance(pause);
        reporter.send("POST", "/report", "ip=192.0.2.1&categories=18").await.expect(200);
        assert_eq!(api.db.count("reports").await, stored);
    }
}
