"""The manual's backup and restore steps, on the Compose stack with each engine."""

import ipaddress
import secrets
import stat

from harness import Client
from shipping.checkout import marked_steps
from shipping.load import Load

BACKUP = {"sqlite": "irdb-backup.sqlite", "mysql": "irdb-backup.sql"}
# Reported twice each, with a blocked subnet less its allowed upper half. The load adds nothing to this list.
MODERATE = ["192.0.2.0/25", "203.0.113.1", "2001:db8::5c00:27"]


def start(stack, engine):
    settings = {"API_RATE_LIMIT_PER_SECOND": "100000"}
    if engine == "mysql":
        settings["COMPOSE_FILE"] = "docker-compose.yml:compose.mysql.yml"
        settings |= {name: secrets.token_hex(16) for name in ("DB_MYSQL_PASSWORD", "DB_MYSQL_ROOT_PASSWORD")}
    stack.init(**settings)
    stack.compose("up -d")


def report(reporter, ip):
    reporter.call("POST", "/api/v1/report", {"ip": ip, "category": "brute_force"})


def new_address(number):
    return {"ip": str(ipaddress.ip_address("198.18.0.0") + number), "category": "scanner"}


def pull(consumer):
    reply = consumer.get("/api/v1/blocklist")
    assert reply.status_code == 200, reply.text
    return reply.text.split(), reply.headers["ETag"]


def refuse_bad_restores(stack, engine):
    backup = stack.folder / BACKUP[engine]
    whole = backup.read_bytes()
    into_live_api = f"docker compose exec -T api irdb-restore < {backup.name}"
    for part in (whole[: len(whole) // 2], b""):
        backup.write_bytes(part)
        if engine == "sqlite":
            assert "not a sound IRDB database" in stack.shell(f"! {into_live_api}").stderr
        else:
            assert stack.shell(marked_steps("doc/operations.md", "restore-mysql"), check=False).returncode != 0
    backup.write_bytes(whole)
    if engine == "sqlite":
        assert "Stop the API first" in stack.shell(f"! {into_live_api}").stderr


def test_a_backup_taken_under_load_restores_the_same_lists(stack, engine):
    start(stack, engine)
    admin = stack.client("admin", "--role", "admin")
    reporter = stack.client("reporter", "--reporter", "sensor")
    paranoid = stack.client("consumer", "--consumer", "edge", "--policy", "paranoid")
    moderate = stack.client("consumer", "--consumer", "core", "--policy", "moderate")
    assert (stack.execute("api", "ls", "/data").count("irdb.sqlite") > 0) == (engine == "sqlite")
    reason = 'it\'s "quoted" \\ für 🛡'
    admin.call("POST", "/api/v1/admin/manual-blocks", {"cidr": "192.0.2.0/24", "reason": reason})
    admin.call("POST", "/api/v1/admin/allowlist", {"cidr": "192.0.2.128/25", "reason": "ours"})
    for ip in MODERATE[1:] * 2:
        report(reporter, ip)
    original = pull(moderate)
    assert original[0] == MODERATE

    with Load(reporter, new_address) as load:
        load.wait_for_more(200)
        before_backup = {sent["ip"] for sent in list(load.accepted)}
        stack.shell(marked_steps("doc/operations.md", f"backup-{engine}"))
        load.wait_for_more(50)
    assert load.failed == []
    assert stat.S_IMODE((stack.folder / BACKUP[engine]).stat().st_mode) == 0o600

    def restore_and_check():
        stack.shell(marked_steps("doc/operations.md", f"restore-{engine}"))
        stack.wait_healthy()
        assert pull(moderate) == original
        if engine == "sqlite":
            assert stack.execute("api", "stat", "--format=%a", "/data/irdb.sqlite") == "600"
        loaded = set(pull(paranoid)[0]) - set(MODERATE)
        assert before_backup <= loaded < {sent["ip"] for sent in load.accepted}
        return loaded

    # Over a database that has moved on since.
    for _ in range(2):
        report(reporter, "203.0.113.99")
    refuse_bad_restores(stack, engine)
    assert "203.0.113.99" in pull(moderate)[0]
    restored = restore_and_check()

    # With nothing left but the backup and .env.
    stack.remove()
    assert restore_and_check() == restored
    assert admin.call("GET", "/api/v1/admin/manual-blocks")["items"][0]["reason"] == reason
    assert Client(stack.ui_url).get("/login").status_code == 200

    # Reports and scores are of one moment, so working the scores out again changes no list.
    stack.execute("api", "irdb-api", "rebuild-scores")
    report(reporter, "203.0.113.100")
    assert set(pull(paranoid)[0]) == {*MODERATE, *restored, "203.0.113.100"}
