"""The released metrics, by which people's alerts and dashboards go."""

import re

# Each one's type and labels.
METRICS = {
    "irdb_database_up": ("gauge", set()),
    "irdb_database_writes_failing": ("gauge", set()),
    "irdb_reports_total": ("counter", set()),
    "irdb_report_queue_depth": ("gauge", set()),
    "irdb_http_requests_total": ("counter", {"route", "status"}),
    "irdb_http_request_seconds_total": ("counter", {"route", "status"}),
    "irdb_blocklist_entries": ("gauge", {"policy_id", "policy"}),
    "irdb_blocklist_build_seconds": ("gauge", {"policy_id", "policy"}),
    "irdb_job_age_seconds": ("gauge", {"job_name"}),
    "irdb_job_overdue": ("gauge", {"job_name"}),
    "irdb_http_request_duration_seconds": ("histogram", {"route"}),
    "irdb_warnings": ("gauge", {"kind"}),
    "irdb_follower_lag_seconds": ("gauge", {"consumer_id", "consumer"}),
    "irdb_follower_lag_changes": ("gauge", {"consumer_id", "consumer"}),
    "irdb_webhook_outbox_depth": ("gauge", set()),
}


def test_each_metric_keeps_its_name_type_labels_and_meaning(api):
    api.report("192.0.2.1")
    assert api.blocklist() == ["192.0.2.1"]
    api.internal.call("POST", "/jobs/cleanup-audit")
    page = api.internal.get("/metrics").text
    samples = [
        (name, dict(re.findall(r'(\w+)="([^"]*)"', labels)), float(value))
        for name, labels, value in re.findall(r"^(\w+)(\{.*\})? (\S+)$", page, re.MULTILINE)
    ]

    for name, (kind, labels) in METRICS.items():
        assert f"# TYPE {name} {kind}\n" in page
        assert any(found in (name, f"{name}_count") and labels <= set(given) for found, given, _ in samples), name

    def values(name, **labels):
        return [value for found, given, value in samples if found == name and labels.items() <= given.items()]

    assert values("irdb_database_up") == values("irdb_reports_total") == [1]
    assert values("irdb_database_writes_failing") == values("irdb_job_overdue", job_name="cleanup-audit") == [0]
    assert values("irdb_http_requests_total", route="/api/v1/report", status="202") == [1]
    assert values("irdb_blocklist_entries", policy_id="1", policy="paranoid") == [1]
