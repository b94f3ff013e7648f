"""The curl, Bash and Python reporters."""

import json

import pytest

from harness.lab import EXAMPLES, Handler

HOSTILE = r"""a"b'c\ $(touch /run/ran) `id` %s "},"ip":"192.0.2.99 é"""
IP = "2001:db8::7"
# The arguments and standard input with which each reports an address as spam.
CALLS = {"curl.sh": ([IP, "spam"], ""), "report.sh": (["spam"], IP), "report.py": ([IP, "spam"], "")}


@pytest.fixture
def reporter(server, irdb):
    settings = {"IRDB_URL": irdb.url + "/", "IRDB_TOKEN": irdb.reporter_token()}

    def call(script, arguments, stdin="", **env):
        return server.run(EXAMPLES / "reporters" / script, *arguments, stdin=stdin, env=settings | env, check=False)

    return call


def reports(irdb, ip=IP):
    return irdb.admin.call("GET", f"/ips/{ip}/reports")["items"]


@pytest.mark.parametrize("script", CALLS)
def test_it_reports_or_says_why_not(script, reporter, irdb):
    arguments, stdin = CALLS[script]
    for cause, done in {
        "category": reporter(script, [*arguments[:-1], "no_such_thing"], stdin),
        "unauthorized": reporter(script, arguments, stdin, IRDB_TOKEN=irdb.consumer_token()),
        "IRDB_TOKEN": reporter(script, arguments, stdin, IRDB_TOKEN=""),
    }.items():
        assert done.returncode != 0 and cause in done.stdout + done.stderr, done
    assert reporter(script, arguments, stdin).returncode == 0
    assert [report["category"] for report in reports(irdb)] == ["spam"]


@pytest.mark.parametrize("script", ["report.sh", "report.py"])
def test_a_retry_after_a_lost_reply_counts_once(script, reporter, server, irdb):
    replies = []

    class LosesTheFirstReply(Handler):
        def do_POST(self):
            headers = {"Authorization": self.headers["Authorization"]}
            replies.append(irdb.client().post(self.path, data=self.body(), headers=headers))
            self.answer(202 if len(replies) > 1 else 504, replies[-1].content)

    done = reporter(script, *CALLS[script], IRDB_URL=f"http://127.0.0.1:{server.serve(LosesTheFirstReply)}")
    assert done.returncode == 0, done.stderr
    assert [reply.status_code for reply in replies] == [202, 202] and len(reports(irdb)) == 1


@pytest.mark.parametrize("script", CALLS)
def test_it_says_when_a_report_is_too_old_to_count(script, reporter, server, irdb):
    class Backdates(Handler):
        def do_POST(self):
            body = json.loads(self.body())
            for report in body.get("reports", [body]):
                report["observed_at"] = "2001-01-01T00:00:00Z"
            reply = irdb.client().post(self.path, json=body, headers={"Authorization": self.headers["Authorization"]})
            self.answer(reply.status_code, reply.content)

    done = reporter(script, *CALLS[script], IRDB_URL=f"http://127.0.0.1:{server.serve(Backdates)}")
    assert done.returncode == 0, done.stderr
    if script == "report.sh":
        assert (done.stdout, done.stderr) == ("1 reported\n", "too old to count: 1 of those reported\n")
    else:
        assert json.loads(done.stdout)["too_old"] is True


def test_the_python_reporters_name_themselves(reporter, server):
    agents = []

    class Listens(Handler):
        def do_POST(self):
            self.body()
            agents.append(self.headers["User-Agent"])
            self.answer(202, b"{}")

    url = f"http://127.0.0.1:{server.serve(Listens)}"
    reporter("report.py", [IP, "spam"], IRDB_URL=url)
    action = {"PYTHONPATH": str(EXAMPLES / "reporters/fail2ban")}
    server.run("python3", "-c", f"import irdb; irdb.post('{url}', 'a token', 'report', [])", env=action)
    assert agents == ["irdb-report.py/1", "irdb-fail2ban/1"]


def test_the_bash_reporter_goes_on_from_where_it_stopped(reporter, server, irdb):
    bodies = []

    class RefusesTheSecondBatch(Handler):
        def do_POST(self):
            bodies.append(self.body())
            if len(bodies) > 1:
                return self.answer(403, b"")
            reply = irdb.client().post(
                self.path, data=bodies[0], headers={"Authorization": self.headers["Authorization"]}
            )
            self.answer(202, reply.content)

    lines = "\n".join(f"198.18.{n >> 8}.{n & 255}" for n in range(1100))
    done = reporter("report.sh", ["spam"], lines, IRDB_URL=f"http://127.0.0.1:{server.serve(RefusesTheSecondBatch)}")
    assert done.returncode == 1 and "stopped after 1000 reports" in done.stderr
    run = done.stderr.split("IRDB_RUN=")[1].strip()
    assert reporter("report.sh", ["spam"], lines, IRDB_RUN=run).stdout == "1100 reported\n"
    assert irdb.sql("SELECT COUNT(*) FROM reports") == [(1100,)]


def test_text_stays_text(reporter, server, irdb):
    assert reporter("curl.sh", [f'{IP}", "event_id": "x', "spam"]).returncode == 2
    assert reporter("report.sh", ["spam"], f"{IP} {HOSTILE}\n").stdout == "1 reported\n"
    assert json.loads(reporter("report.py", [IP, "spam", f"note={HOSTILE}"]).stdout)["ip"] == IP
    assert [report["metadata"] for report in reports(irdb)] == [{"note": HOSTILE}] * 2
    assert irdb.blocklist() == [IP] and not server.path("/run/ran").exists()


def test_the_bash_reporter_goes_on_past_bad_lines_and_a_full_batch(reporter, irdb):
    good = [f"2001:db8:{n:x}::1" for n in range(1, 1101)]
    lines = ["# a comment", "", *good[:-1], "example.com", f"  {good[-1]}\t" + "\x01" * 5000]
    done = reporter("report.sh", ["scanner"], "\r\n".join(lines))
    assert (done.returncode, done.stdout) == (1, "1100 reported\n")
    assert done.stderr.startswith('rejected "example.com"') and done.stderr.count("\n") == 1
    assert irdb.blocklist() == good
    assert reporter("report.sh", ["scanner"], "").stdout == "0 reported\n"
