"""The UI's set-up texts, pasted on another machine, with the API reached directly and through the recommended proxy.

Those for CrowdSec's programs, mail servers and Suricata are in tests/peers.
"""

import json
import re

import pytest
import yaml

from clients import fail2ban, servers
from clients.consumers import LISTS
from harness import wait_until
from harness.central import variables
from harness.lab import FAMILIES, Handler

NGINX = """
{}
server {{
    listen 80;
    listen [::]:80;
    {}
    location / {{ proxy_pass http://127.0.0.1:3000; }}
}}
"""
HAPROXY = """
defaults
    mode http
    timeout connect 5s
    timeout client 30s
    timeout server 30s
listen site
    bind :::80 v4v6
    server app 127.0.0.1:3000
    {}
"""
TRAEFIK = """
http:
  services:
    site: {{loadBalancer: {{servers: [url: "http://127.0.0.1:{}"]}}}}
  routers:
    site:
      rule: PathPrefix(`/`)
      service: site
      {}
"""
TRAEFIK_STATIC = """
global: {checkNewVersion: false}
log: {level: INFO}
accessLog: {format: json}
entryPoints: {web: {address: ":80"}}
providers: {file: {directory: /run/traefik}}
"""
# What is under test there is not the way to the API.
proxied_only = pytest.mark.parametrize("machine", ["proxied"], indirect=True)


def test_curl_reports_and_pulls(machine):
    [report], [pull] = machine.texts("reporter", "curl"), machine.texts("consumer", "curl")
    assert json.loads(machine.paste(report).stdout)["ip"] == "203.0.113.7"
    assert "203.0.113.7" in machine.paste(pull).stdout.splitlines()


@pytest.mark.parametrize("guide", ["fail2ban", "AbuseIPDB action"])
def test_fail2ban_reports_a_ban_and_keeps_the_jails_own_action(guide, machine):
    server = fail2ban.Server(machine.host)
    own = "[sshd]\naction = dummy[target=/run/banned]\n" if machine.arrangement == "proxied" else ""
    machine.host.path("/etc/fail2ban/jail.local").write_text(own)
    [text] = machine.texts("reporter", guide)
    machine.paste(text)
    assert machine.asked_of_systemd() == ["restart fail2ban"]
    assert machine.host.path("/etc/fail2ban/jail.d/irdb.local").stat().st_mode & 0o777 == 0o600
    server.start()

    ip = machine.new_address()
    server.fail_logins(ip)
    [report] = wait_until(lambda: machine.central.reports(ip), "the report")
    assert (report["reporter"], report["category"]) == ("pasted", "brute_force")
    bans = ["cat", "/run/banned"] if own else ["iptables-save"]
    wait_until(lambda: ip in machine.host.run(*bans).stdout, "the jail's own ban")


@pytest.mark.parametrize("guide", ["nftables", "iptables"])
def test_a_firewall_follows_the_list(guide, machine):
    [install] = machine.texts("consumer", guide)
    attacker, neighbour = machine.follow(install)
    wait_until(attacker.is_dropped, "the ban")
    assert neighbour.gets_through()


def test_nginx_follows_the_list(machine):
    install, in_http, in_server = machine.texts("consumer", "nginx")
    servers.nginx(machine.host)
    attacker, neighbour = machine.follow(install)
    machine.host.path("/etc/nginx/conf.d/site.conf").write_text(NGINX.format(in_http, in_server))
    machine.host.run("nginx", "-s", "reload")
    wait_until(lambda: attacker.statuses() == {403}, "the ban")
    assert neighbour.statuses() == {200}


def test_haproxy_follows_the_list(machine):
    install, rule = machine.texts("consumer", "HAProxy")
    machine.host.path("/etc/haproxy/haproxy.cfg").write_text(HAPROXY.format(""))
    attacker, neighbour = machine.follow(install)
    machine.wait_for(attacker, LISTS["haproxy"])
    wait_until(lambda: machine.asked_of_systemd().count("reload haproxy") >= 3, "a reload for the change")
    machine.host.path("/etc/haproxy/haproxy.cfg").write_text(HAPROXY.format(rule))
    servers.haproxy(machine.host)
    assert (attacker.statuses(), neighbour.statuses()) == ({403}, {200})


@proxied_only
def test_without_systemd_cron_pulls(machine):
    machine.host.run("sh", "-ec", "rm -r /run/systemd; mkdir -p /etc/cron.d")
    first = machine.visitor(listed=True)
    machine.paste(machine.texts("consumer", "nftables")[0], shell="sh")
    assert first.is_dropped() and machine.asked_of_systemd() == []

    second = machine.visitor(listed=True)
    job = machine.host.path("/etc/cron.d/irdb-nftables").read_text().removeprefix("* * * * * root ")
    done = machine.host.run("sh", "-c", job, env={"PATH": "/usr/bin:/bin"})
    assert second.is_dropped() and done.stdout + done.stderr == ""


@proxied_only
def test_a_paste_that_fails_says_why_and_leaves_no_service(machine):
    [install] = machine.texts("consumer", "nftables")
    for cause, text in {
        "404": install.replace("/scripts/", "/absent/"),
        "401": re.sub(r"irdb_con_\w+", "irdb_con_YOUR_TOKEN", install),
    }.items():
        done = machine.paste(f"{text}\necho the shell lives: $?")
        assert cause in done.stderr and re.fullmatch(r"the shell lives: [1-9]\d*\n", done.stdout), done
        assert machine.asked_of_systemd() == [] and not machine.host.path("/etc/irdb").exists()


def only_the_real_address_counts(machine):
    attacker, neighbour = machine.visitor(listed=True), machine.visitor()
    assert (attacker.statuses(), neighbour.statuses()) == ({403}, {200})
    for header in ("X-Forwarded-For", "X-Real-Ip"):
        assert attacker.statuses(headers={header: neighbour.ip[4]}) == {403}
        assert neighbour.statuses(headers={header: attacker.ip[4]}) == {200}
    assert attacker.statuses(headers={"Connection": "X-Real-Ip, X-Forwarded-For"}) == {403}
    assert neighbour.statuses(headers={"Authorization": "Bearer for-the-site"}) == {200}


def test_caddy_asks_about_each_visitor(machine):
    fetch, environment, caddyfile = machine.texts("consumer", "Caddy")
    machine.paste(fetch)
    machine.host.path("/etc/caddy/Caddyfile").write_text(caddyfile.replace("example.com", ":80"))
    servers.caddy(machine.host, variables(environment))
    only_the_real_address_counts(machine)


class HeaderEcho(Handler):
    def do_GET(self):
        self.answer(200, self.headers.as_bytes())


def start_traefik(machine, site_port=3000):
    """Gives the process, and the token that it was set up with."""
    *static, dynamic, in_router = machine.texts("consumer", "Traefik")
    settings = yaml.safe_load(TRAEFIK_STATIC)
    for text in static:
        settings["entryPoints"] |= yaml.safe_load(text)["entryPoints"]
    # Traefik reads this file in place of its command line.
    machine.host.run("mkdir", "--parents", "/etc/traefik")
    machine.host.path("/etc/traefik/traefik.yml").write_text(yaml.safe_dump(settings))
    process = servers.traefik(machine.host, {"irdb.yml": dynamic, "site.yml": TRAEFIK.format(site_port, in_router)})
    return process, re.search(r"irdb_con_\w+", dynamic)[0]


def test_traefik_asks_about_each_visitor(machine):
    start_traefik(machine)
    only_the_real_address_counts(machine)


def test_traefik_keeps_the_token_from_the_site_and_from_its_log(machine):
    traefik, token = start_traefik(machine, machine.host.serve(HeaderEcho))
    visitor = machine.visitor()
    status, received = visitor.request(4, headers={"Authorization": "Bearer for-the-site"})
    assert status == 200 and re.findall(rb"Authorization: (.*)", received) == [b"Bearer for-the-site"]
    assert token.encode() not in received

    api = machine.central.api
    api.kill()
    try:
        status, reply = visitor.request(4, path="/while-down")
    finally:
        with machine.central.host.entered():
            api.start()
    assert status >= 500 and token.encode() not in reply
    wait_until(lambda: "/while-down" in traefik.output(), "Traefik to log the request")
    assert token not in traefik.output()


@proxied_only
def test_nginxs_live_check_works_through_the_proxy(machine):
    token = variables(machine.texts("consumer", "Caddy")[1])["IRDB_TOKEN"]
    changes = {"127.0.0.1:8081": "irdb-api.example.com:443", "http://irdb/": "https://irdb/", "#proxy_": "proxy_"}
    changes["irdb_con_YOUR_TOKEN"] = token
    machine.host.install("consumers/nginx-forward-auth.conf", "/etc/nginx/conf.d/site.conf", changes)
    servers.nginx(machine.host)
    only_the_real_address_counts(machine)


def test_the_appliances_urls_give_the_list(machine):
    """The devices cannot run here, but what they would fetch can be fetched."""
    attacker = machine.visitor(listed=True)
    guides = machine.central.guides(machine.arrangement, "consumer")
    for name in ("pfSense", "OPNsense", "FortiGate", "Palo Alto", "MikroTik"):
        text = "\n".join(guides[name]).replace("\\3F", "?")
        [token] = set(re.findall(r"irdb_con_\w+", text))
        urls = re.findall(r'https?://[^\s"]+', text)
        assert urls, name
        for url in urls:
            login = [] if token in url else ["--user", f"irdb:{token}"]
            body = machine.host.run("curl", "-fsS", *login, url).stdout
            assert all(attacker.ip[family] in body for family in FAMILIES), url


@proxied_only
def test_a_token_is_in_a_url_only_where_the_device_has_no_other_place_for_it(machine):
    guides = machine.central.guides("proxied", "consumer") | machine.central.guides("proxied", "reporter")
    assert {name for name, texts in guides.items() if re.search(r"://\S*irdb_(con|rep)_", " ".join(texts))} == {
        "pfSense"
    }


@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("pfSense", "Check certificate of aliases URLs"),
        ("OPNsense", "Check certificate of aliases URLs"),
        ("FortiGate", "server-identity-check full"),
        ("Palo Alto", "certificate profile"),
        ("MikroTik", "check-certificate=yes"),
    ],
)
def test_an_appliance_is_told_to_check_the_certificate(central, name, check):
    """None of them does by default."""
    with central.host.entered():
        page = central.browsers["proxied"].get("/app/consumers/1").text
    [guide] = [part for part in page.split("data-guide=") if part.startswith(f'"{name}"')]
    assert check in guide
