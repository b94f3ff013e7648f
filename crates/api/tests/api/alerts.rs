//! Webhooks. `tests/cluster` checks their signatures with the scheme's own library, and kills the API under them.

use crate::support::*;

/// The bodies that were sent to a path.
fn bodies(web: &Web, path: &str) -> Vec<String> {
    let posts = web.requests().into_iter().filter(|request| request.starts_with(&format!("POST {path} ")));
    posts.map(|request| request.split_once("\r\n\r\n").unwrap().1.to_owned()).collect()
}

/// Each as its event, its state and its subject.
async fn await_alerts(web: &Web, count: usize) -> Vec<String> {
    eventually("the alerts came", async || bodies(web, "/hook").len() >= count).await;
    let data = |body: &String| serde_json::from_str::<Value>(body).unwrap()["data"].take();
    bodies(web, "/hook")
        .iter()
        .map(data)
        .map(|it| ["event", "state", "subject"].map(|name| text(&it[name])).join(" "))
        .collect()
}

#[tokio::test]
async fn a_bad_day_is_told_once_as_it_starts_and_as_it_is_undone() {
    let (api, web) = (Api::start().await, Web::start().await);
    let reporter_id = api.create("/reporters", json!({ "name": "web" })).await;
    let reporter = api.public(&api.token(json!({ "kind": "reporter", "reporter_id": reporter_id })).await);
    api.create("/webhooks", json!({ "name": "all", "url": web.serve("/hook", "") })).await;
    api.create("/webhooks", json!({ "name": "few", "url": web.serve("/few", ""), "events": ["retraction"] })).await;
    api.block("10.0.0.1").await;
    assert_eq!(await_alerts(&web, 3).await.len(), 3);

    reporter.report_all(spam(0..1500)).await;
    assert_eq!(await_alerts(&web, 5).await[3..], ["reporter_surge started web", "list_size_changed happened paranoid"]);
    api.admin.post("/retractions", json!({ "reporter_id": reporter_id, "reason": "stolen" })).await.expect(201);
    let mut later = await_alerts(&web, 8).await.split_off(5);
    later.sort();
    assert_eq!(
        later,
        ["list_size_changed happened paranoid", "reporter_surge cleared web", "retraction happened retraction 1"]
    );
    assert_eq!(bodies(&web, "/few").len(), 1);
    assert!(bodies(&web, "/hook").concat().contains("has shrunk from 1501 to 1 entries"));
}

#[tokio::test]
async fn a_refused_alert_is_sent_again_before_its_end_is_told_and_a_failing_webhook_is_warned_of() {
    let (api, web) = (Api::start().await, Web::start().await);
    let url = web.reply("/hook", "503 Unavailable", "", b"");
    let id = api.create("/webhooks", json!({ "name": "chat", "url": url, "events": ["reports_held"] })).await;
    let (reporter_id, token) = api.client("reporter", json!({ "hourly_limit": 0 })).await;
    api.public(&token).report("192.0.2.1", "spam").await;
    let deliveries = async || api.admin.read(&format!("/webhooks/{id}/deliveries")).await;
    eventually("it failed", async || {
        column(&deliveries().await, "last_error") == ["the server answered 503 Service Unavailable"]
    })
    .await;
    api.admin.post(&format!("/reporters/{reporter_id}/held/discard"), json!({})).await.expect(200);
    eventually("its end waits", async || column(&deliveries().await, "attempts") == ["0", "1"]).await;

    api.advance(5 * MINUTE);
    assert_eq!(api.warnings().await, ["failing_webhook"]);
    web.serve("/hook", "");
    api.advance(HOUR);
    eventually("both came", async || {
        api.advance(1);
        column(&deliveries().await, "status") == ["delivered", "delivered"]
    })
    .await;
    let states = Vec::from_iter(bodies(&web, "/hook").iter().map(|body| body.contains("cleared")));
    assert_eq!(states.iter().position(|is_cleared| *is_cleared), Some(states.len() - 1));
}

#[tokio::test]
async fn a_name_stays_text_in_each_chat_and_the_url_stays_secret() {
    let (api, web) = (Api::start().await, Web::start().await);
    let name = "<!channel> @everyone [a](http://b) <at>c</at> *d*";
    for (format, expected) in [
        ("slack", "&lt;!channel&gt; @\u{200b}everyone"),
        ("discord", "\\\\<!channel\\\\> @\u{200b}everyone \\\\[a\\\\]"),
        ("teams", "\"text\":\"This is a test of the webhook <\u{200b}!channel> @\u{200b}everyone"),
        ("ntfy", "This is a test of the webhook <!channel>"),
    ] {
        let (path, mut fields) = (format!("/key-{format}"), json!({ "name": name, "format": format }));
        fields["url"] = web.serve(&path, "").into();
        let created = api.admin.post("/webhooks", fields).await.expect(201);
        let one = format!("/webhooks/{}", created["id"]);
        let kept = api.admin.patch(&one, json!({ "url": created["url"] })).await.expect(200);
        assert!(text(&created["secret"]).starts_with("whsec_") && kept.get("secret").is_none());
        assert_eq!(api.admin.post(&format!("{one}/test"), json!({})).await.expect(200)["status"], "delivered");
        assert!(bodies(&web, &path)[0].contains(expected), "{:?}", bodies(&web, &path));
        let shown = api.admin.get("/audit-log/export").await.text() + &api.admin.get("/webhooks").await.text();
        assert!(!shown.contains("key-") && !shown.contains("whsec_"));
        api.admin.delete(&one).await.expect(204);
    }
    assert!(bodies(&web, "/key-discord")[0].contains(r#""allowed_mentions":{"parse":[]}"#));
}

#[tokio::test]
async fn a_private_address_is_refused_when_it_is_given_and_when_it_is_used() {
    let (lax, web) = (Api::start().await, Web::start().await);
    let hook = json!({ "name": "a", "url": web.serve("/hook", "") });
    let id = lax.create("/webhooks", hook.clone()).await;
    let api = lax.again(&[("WEBHOOK_ALLOW_PRIVATE_URLS", "false")]).await;
    api.admin.post("/webhooks", hook).await.expect_invalid("url", "WEBHOOK_ALLOW_PRIVATE_URLS");
    let delivery = api.admin.post(&format!("/webhooks/{id}/test"), json!({})).await.expect(200);
    assert!(text(&delivery["last_error"]).contains("WEBHOOK_ALLOW_PRIVATE_URLS") && web.requests().is_empty());
}

#[tokio::test]
async fn a_429_pauses_the_whole_webhook_for_as_long_as_it_asks() {
    let (api, web) = (Api::start().await, Web::start().await);
    let url = web.reply("/hook", "429 Too Many Requests", "Retry-After: 600\r\n", b"");
    let id = api.create("/webhooks", json!({ "name": "chat", "url": url })).await;
    api.create("/webhooks", json!({ "name": "other", "url": web.serve("/other", "") })).await;
    // Each of the three policies warns of it.
    api.block("10.0.0.1").await;
    let deliveries = async || api.admin.read(&format!("/webhooks/{id}/deliveries")).await;
    eventually("one failed", async || column(&deliveries().await, "last_error").iter().any(|it| it.contains("429")))
        .await;
    api.advance(599);
    api.reporter(1.0).await.report("192.0.2.1", "spam").await;
    api.admin.post("/retractions", json!({ "category": "spam", "reason": "r" })).await.expect(201);
    eventually("the other webhook has all", async || bodies(&web, "/other").concat().contains("retraction 1")).await;
    assert_eq!(bodies(&web, "/hook").len(), 1);

    web.serve("/hook", "");
    api.advance(1);
    eventually("all came", async || column(&deliveries().await, "status").iter().all(|it| it == "delivered")).await;
}
