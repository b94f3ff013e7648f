"""Alerts, from a condition in the running API to a receiver that checks them with the Standard Webhooks library."""

import json

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from cluster.receiver import Receiver
from harness import wait_until

ALLOW_PRIVATE = {"WEBHOOK_ALLOW_PRIVATE_URLS": "true"}
SECRET_PATH = "/services/T0/the-key-in-the-path"


@pytest.fixture
def receiver(cleanup):
    receiver = Receiver()
    cleanup.callback(receiver.close)
    return receiver


@pytest.fixture
def api(make_api):
    return make_api(env=ALLOW_PRIVATE)


def add_webhook(api, receiver, name="ops", **fields):
    return api.admin.call(
        "POST", "/webhooks", {"name": name, "url": receiver.url + SECRET_PATH, "format": "json"} | fields
    )


def deliveries(api, webhook):
    return api.admin.call("GET", f"/webhooks/{webhook['id']}/deliveries")["items"]


def wait_delivered(api, webhook):
    def settled():
        found = deliveries(api, webhook)
        return {it["status"] for it in found} == {"delivered"} and found

    return wait_until(settled, "the outbox to empty", 90)


def verified(webhook, request):
    return Webhook(webhook["secret"]).verify(request.body, request.headers)


def retract_a_report(api, reason="A mistake"):
    api.report("203.0.113.5")
    api.admin.call("POST", "/retractions", {"ip": "203.0.113.5", "reason": reason})


def flood(api, name="noisy"):
    """Starts the warning `reports_held`, and gives the reporter's id."""
    reporter = api.admin.call("POST", "/reporters", {"name": name, "hourly_limit": 1})
    client = api.client(api.reporter_token(name))
    for number in range(10):
        client.call("POST", "/api/v1/report", {"ip": f"198.51.100.{number}", "category": "spam"})
    return reporter["id"]


def test_a_delivery_is_signed_and_its_secrets_are_shown_once(make_api, receiver):
    api = make_api(env=ALLOW_PRIVATE | {"LOG_LEVEL": "debug"})
    webhook, other = add_webhook(api, receiver), add_webhook(api, receiver, "other", events=["failing_feed"])
    assert api.admin.call("POST", f"/webhooks/{webhook['id']}/test")["status"] == "delivered"

    (request,) = receiver.requests
    body = verified(webhook, request)
    assert (request.path, request.headers["content-type"]) == (SECRET_PATH, "application/json")
    assert (body["type"], body["data"]["event"], body["data"]["state"]) == ("test", "test", "happened")
    with pytest.raises(WebhookVerificationError):
        verified(other, request)

    retract_a_report(api)
    (retraction,) = receiver.wait_for("retraction")
    assert verified(webhook, retraction)["data"]["state"] == "happened"
    assert retraction.headers["webhook-id"] != request.headers["webhook-id"]
    assert deliveries(api, other) == [], "it did not ask for that event"

    receiver.status = 500
    assert "500" in api.admin.call("POST", f"/webhooks/{webhook['id']}/test")["last_error"]
    paths = ["/webhooks", f"/webhooks/{webhook['id']}/deliveries", "/audit-log", "/audit-log/export"]
    replies = [api.admin.get(path) for path in paths]
    assert {reply.status_code for reply in replies} == {200}
    for text in [api.log_text(), *(reply.text for reply in replies)]:
        assert "the-key" not in text and webhook["secret"].removeprefix("whsec_") not in text


def test_a_failed_delivery_is_retried_under_its_id_and_no_redirect_is_followed(api, receiver):
    webhook = add_webhook(api, receiver, events=["retraction"])
    receiver.status = 307
    retract_a_report(api)
    wait_until(lambda: receiver.requests, "the first attempt")
    receiver.status = 503
    wait_until(lambda: receiver.requests[-1].status == 503, "the second attempt")
    (pending,) = deliveries(api, webhook)
    assert (pending["status"], pending["delivered_at"]) == ("pending", None)
    for is_active, depth in [(False, 0), (True, 1)]:
        api.admin.call("PATCH", f"/webhooks/{webhook['id']}", {"is_active": is_active})
        assert f"irdb_webhook_outbox_depth {depth}" in api.internal.get("/metrics").text.splitlines()
    receiver.status = 204

    (delivery,) = wait_delivered(api, webhook)
    assert delivery["attempts"] == len(receiver.requests) >= 3
    assert len({(it.path, it.headers["webhook-id"], it.body) for it in receiver.requests}) == 1
    assert {verified(webhook, it)["type"] for it in receiver.requests} == {"retraction"}


def test_an_alert_survives_a_kill(api, receiver):
    """The API dies once before it can have looked, and once while it waits for the receiver's answer."""
    webhook = add_webhook(api, receiver, events=["retraction"])
    receiver.answering.clear()
    retract_a_report(api)
    api.kill()
    api.start()
    receiver.wait_for("retraction")
    api.kill()
    unanswered = len(receiver.requests)
    receiver.answering.set()
    api.start()

    assert len(wait_delivered(api, webhook)) == 1
    assert len(receiver.requests) > unanswered
    assert len({it.headers["webhook-id"] for it in receiver.requests}) == 1
    assert verified(webhook, receiver.requests[-1])["type"] == "retraction"


def test_two_replicas_send_one_alert_when_a_condition_starts_and_one_when_it_clears(make_api, receiver, cleanup):
    first = make_api("mysql", env=ALLOW_PRIVATE)
    second = first.replica()
    cleanup.callback(second.kill)
    second.start()
    webhook = add_webhook(first, receiver, events=["reports_held", "retraction"])
    reporter_id = flood(first)
    receiver.wait_for("reports_held", "started")

    # The warning's text changes, and a replica starts anew: neither is a new condition.
    second.client(first.reporter_token("noisy")).call("POST", "/api/v1/report", {"ip": "192.0.2.1", "category": "spam"})
    first.restart()
    retract_a_report(second)
    receiver.wait_for("retraction")
    second.admin.call("POST", f"/reporters/{reporter_id}/held/discard")
    receiver.wait_for("reports_held", "cleared")

    assert len(wait_delivered(first, webhook)) == 3
    # A replica finishes its deliveries before it stops, so none can still come.
    assert [first.stop(), second.stop()] == [0, 0]
    alerts = [verified(webhook, request)["data"] for request in receiver.requests]
    assert [(it["event"], it["state"]) for it in alerts] == [
        ("reports_held", "started"),
        ("retraction", "happened"),
        ("reports_held", "cleared"),
    ]
    assert alerts[0]["subject"] == alerts[2]["subject"] == "noisy"


def test_the_alert_of_a_dead_scheduler_needs_no_scheduler(api, receiver):
    add_webhook(api, receiver, events=["overdue_job"])
    api.sql("UPDATE markers SET value = value - 3600 WHERE name = 'installed_at'")

    def jobs(state):
        return [request.alert["subject"] for request in receiver.of("overdue_job", state)]

    wait_until(lambda: "recompute-scores" in jobs("started"), "the alert")
    assert api.sql("SELECT COUNT(*) FROM job_runs") == [(0,)]
    api.internal.call("POST", "/jobs/recompute-scores")
    wait_until(lambda: "recompute-scores" in jobs("cleared"), "the all-clear")
    assert jobs("started").count("recompute-scores") == 1


def test_a_list_that_jumps_is_one_alert(api, receiver):
    webhook = add_webhook(api, receiver, events=["list_size_changed"])
    api.blocklist()
    reports = [{"ip": f"198.18.{number}.1", "category": "spam"} for number in range(200)]
    api.reporter.call("POST", "/api/v1/report/batch", {"reports": reports})
    (request,) = receiver.wait_for("list_size_changed")
    assert request.alert["subject"] == "paranoid"
    assert "200" in request.alert["message"]
    assert len(wait_delivered(api, webhook)) == 1


def test_a_name_mentions_nobody_in_any_chat(api, receiver):
    for name in ("slack", "discord", "teams", "ntfy"):
        add_webhook(api, receiver, name, format=name, url=f"{receiver.url}/{name}", events=["reports_held"])
    flood(api, "<!channel> @everyone [here](x) <at>all</at>")
    wait_until(lambda: len(receiver.requests) == 4, "an alert in each format")
    bodies = {request.path[1:]: request.body.decode() for request in receiver.requests}
    print(bodies)

    assert "&lt;!channel&gt;" in bodies["slack"] and "<!channel>" not in bodies["slack"]
    discord = json.loads(bodies["discord"])
    assert discord["allowed_mentions"] == {"parse": []}
    assert "here" in bodies["discord"] and "[here](x)" not in bodies["discord"]
    # A card's TextBlock is Markdown, and a TextRun is not.
    blocks = json.loads(bodies["teams"])["attachments"][0]["content"]["body"]
    assert {block["type"] for block in blocks if "[here](x)" in json.dumps(block)} == {"RichTextBlock"}
    assert "<at>" not in bodies["teams"]
    assert "[here](x)" in bodies["ntfy"]


def test_private_addresses_are_refused_by_default(api, receiver):
    """Every address here is the receiver's."""
    earlier = add_webhook(api, receiver)
    api.restart(WEBHOOK_ALLOW_PRIVATE_URLS="")

    for host in ("127.0.0.1", "localhost", "2130706433", "[::ffff:127.0.0.1]"):
        fields = {"name": "refused", "format": "json", "url": f"http://{host}:{receiver.port}/"}
        for reply in (
            api.admin.post("/webhooks", json=fields),
            api.admin.patch(f"/webhooks/{earlier['id']}", json=fields),
        ):
            assert (reply.status_code, "WEBHOOK_ALLOW_PRIVATE_URLS" in reply.text) == (400, True), (host, reply.text)

    delivery = api.admin.call("POST", f"/webhooks/{earlier['id']}/test")
    assert delivery["status"] != "delivered" and "private" in delivery["last_error"]
    assert receiver.requests == []


def test_a_name_is_checked_when_it_is_looked_up(make_api, receiver, tmp_path):
    """In the API's own /etc/hosts, a name that looks public is the receiver's."""
    hosts = tmp_path / "hosts"
    hosts.write_text("127.0.0.1 hooks.irdb.test\n")
    prefix = ["unshare", "--mount", "sh", "-c", 'mount --bind "$0" /etc/hosts && exec "$@"', str(hosts)]
    api = make_api(prefix=prefix)
    webhook = add_webhook(api, receiver, url=f"http://hooks.irdb.test:{receiver.port}/")

    assert "private" in api.admin.call("POST", f"/webhooks/{webhook['id']}/test")["last_error"]
    assert receiver.requests == []
    api.restart(**ALLOW_PRIVATE)
    assert api.admin.call("POST", f"/webhooks/{webhook['id']}/test")["status"] == "delivered"
