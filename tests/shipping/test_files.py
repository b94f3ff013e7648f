"""What the tools that read the shipped files make of them. `scripts/test --suite lint` has shellcheck and hadolint."""

import json
import re
import shutil
from pathlib import Path

import pytest
import yaml

from harness import ROOT, program, run
from shipping.checkout import fresh_clone
from shipping.stack import CURRENT_COMPOSE

HASH = "$argon2id$v=19$m=19456,t=2,p=1$c2FsdA$aGFzaA"
ENV = (
    f"INTERNAL_JOB_TOKEN=job\nDB_MYSQL_PASSWORD=user\nDB_MYSQL_ROOT_PASSWORD=root\nLOCAL_ADMIN_PASSWORD_HASH='{HASH}'\n"
    "IRDB_HOST=irdb.example.com\n"
)
OVERLAYS = sorted(str(path.relative_to(ROOT)) for path in [*ROOT.glob("compose.*.yml"), *ROOT.glob("docker/*.yml")])


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = fresh_clone(tmp_path_factory.mktemp("clone"))
    (folder / ".env").write_text(ENV)
    return folder


def config(clone, *files):
    arguments = [f"--file={file}" for file in ("docker-compose.yml", *files)]
    done = run([CURRENT_COMPOSE, *arguments, "config"], cwd=clone, env={})
    assert done.stderr == ""
    return yaml.safe_load(done.stdout)["services"]


def test_current_compose_reads_the_stack_with_public_images_as_defaults(clone):
    services = config(clone, "compose.scheduler.yml", "compose.mysql.yml")
    assert set(services) == {"migrate", "api", "ui", "scheduler", "mysql"}
    assert services["mysql"]["image"] == "mysql:8"
    assert services["scheduler"]["image"].startswith("busybox:")
    assert services["migrate"]["depends_on"]["mysql"]["condition"] == "service_healthy"
    assert services["api"]["environment"]["DB_DRIVER"] == "mysql"
    # `config` doubles each dollar sign.
    assert services["ui"]["environment"]["LOCAL_ADMIN_PASSWORD_HASH"] == HASH.replace("$", "$$")

    dockerfile = (clone / "docker/Dockerfile").read_text().splitlines()
    for name, default in services["api"]["build"]["args"].items():
        assert f"ARG {name}={default}" in dockerfile


def test_the_cluster_overlay_publishes_only_the_proxy_and_gives_each_script_its_variables(clone):
    services = config(clone, "compose.scheduler.yml", "compose.cluster.yml")
    nodes = ["db1", "db2", "db3"]
    assert set(services) == {"migrate", "api", "ui", "scheduler", "proxy", *nodes}
    assert {name for name, service in services.items() if service.get("ports")} == {"proxy", "ui"}
    assert {name for name, service in services.items() if "galera" in service["networks"]} == {"proxy", *nodes}
    assert services["api"]["deploy"]["replicas"] == 2
    assert {services[name]["environment"]["DB_MYSQL_HOST"] for name in ("migrate", "api")} == {"proxy"}
    assert services["migrate"]["depends_on"]["proxy"]["condition"] == "service_healthy"
    assert len({services[name]["volumes"][0]["source"] for name in nodes}) == 3

    needed = set(re.findall(r"\$\{(\w+):\?\}", (clone / "docker/cluster/galera-node").read_text()))
    for name in nodes:
        environment = services[name]["environment"]
        assert set(environment) == needed
        assert (environment["GALERA_NODE"], environment["GALERA_NODES"].split(",")) == (name, nodes)
    proxy, environment = clone / "docker/cluster/haproxy.cfg", services["proxy"]["environment"]
    assert set(environment) == set(re.findall(r"\$\{(\w+)\}", proxy.read_text()))
    run([program("haproxy"), "-c", "-f", proxy], env=environment)


@pytest.mark.parametrize("overlay", OVERLAYS)
def test_every_log_is_bounded(clone, overlay):
    bounded = {"driver": "json-file", "options": {"max-size": "20m", "max-file": "5"}}
    services = config(clone, overlay)
    assert {name: service.get("logging") for name, service in services.items()} == dict.fromkeys(services, bounded)


def test_mysql_keeps_no_binary_log(clone):
    assert config(clone, "compose.mysql.yml")["mysql"].get("command") == ["--skip-log-bin"]


@pytest.mark.parametrize("overlay", OVERLAYS)
def test_only_caddy_is_published_beyond_loopback(clone, overlay):
    services = config(clone, overlay)
    services.pop("caddy", None)
    assert [port.get("host_ip") for it in services.values() for port in it.get("ports", [])] == ["127.0.0.1"] * 2


@pytest.mark.parametrize("database", ["compose.mysql.yml", "compose.cluster.yml"])
def test_the_tls_overlay_needs_only_a_name_and_keeps_caddy_from_the_database(clone, database):
    services = config(clone, "compose.scheduler.yml", database, "compose.tls.yml")
    caddy, api, ui = (services[name] for name in ("caddy", "api", "ui"))
    assert caddy["image"] == "caddy:2"
    own_address = caddy["networks"]["behind-caddy"]["ipv4_address"]
    assert api["environment"]["TRUSTED_PROXIES"] == ui["environment"]["TRUSTED_PROXIES"] == own_address
    urls = {api["environment"]["UI_ORIGIN"], ui["environment"]["PUBLIC_URL"], ui["environment"]["API_PUBLIC_URL"]}
    assert urls == {"https://irdb.example.com"}
    assert api["environment"]["DB_DRIVER"] == "mysql" and "default" in api["networks"]
    neighbours = {name for name, service in services.items() if set(service["networks"]) & set(caddy["networks"])}
    assert neighbours == {"caddy", "api", "ui"}


def test_the_tls_overlay_gets_its_certificate_by_acme_unless_told_otherwise(clone, tmp_path):
    """Caddy only translates its files here, so it calls no authority."""
    caddy = config(clone, "compose.tls.yml")["caddy"]
    for mount in caddy["volumes"]:
        if mount["type"] == "bind":
            shutil.copy(mount["source"], tmp_path / Path(mount["target"]).name)

    def issuers(**changes):
        env = {**caddy["environment"], **changes, "HOME": str(tmp_path)}
        adapted = json.loads(run([program("caddy"), "adapt", "--config", tmp_path / "Caddyfile"], env=env).stdout)
        return {it["module"] for policy in adapted["apps"]["tls"]["automation"]["policies"] for it in policy["issuers"]}

    assert issuers() == {"acme"}
    assert issuers(IRDB_TLS_ISSUER="internal") == {"internal"}


def test_the_demo_stays_off_mysql(clone):
    services = config(clone, "compose.mysql.yml", "docker/compose.demo.yml")
    assert [services[name]["environment"]["DB_DRIVER"] for name in ("migrate", "api")] == ["sqlite", "sqlite"]


def test_systemd_accepts_the_units():
    units = [ROOT / f"examples/scheduler/irdb-tick.{kind}" for kind in ("service", "timer")]
    # It exits 0 after warning of an unknown key.
    assert "irdb-tick" not in run([program("systemd-analyze"), "verify", *units]).stderr
