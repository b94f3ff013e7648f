"""The agent's .deb in a container with a real systemd, journald and sshd, put there by the Ansible example."""

import json
import os
import secrets

import pytest

from harness import ROOT, binary, program, run, wait_until
from shipping.checkout import BUILD_TIMEOUT, fresh_clone

PACKAGES = "systemd dbus openssh-server python3-apt nftables ca-certificates"
# The container is not privileged, so its systemd cannot change this machine's kernel settings or devices.
BOOT = f"""
    apt-get update -qq && apt-get install -qq --no-install-recommends {PACKAGES} >/dev/null
    mount -t tmpfs tmpfs /sys/fs/cgroup
    mkdir /sys/fs/cgroup/systemd
    mount -t cgroup -o none,name=systemd cgroup /sys/fs/cgroup/systemd || mount -t cgroup2 cgroup2 /sys/fs/cgroup
    exec /lib/systemd/systemd
"""


@pytest.fixture
def network(cleanup):
    """Its name, and this machine's address on it."""
    name = f"irdb-agent-{secrets.token_hex(4)}"
    run(["docker", "network", "create", name])
    cleanup.callback(run, ["docker", "network", "rm", name])
    return name, json.loads(run(["docker", "network", "inspect", name]).stdout)[0]["IPAM"]["Config"][0]["Gateway"]


@pytest.fixture
def container(network, cleanup):
    bases = run([ROOT / ".ci/stand-in-images", "--prepare"], timeout=BUILD_TIMEOUT).stdout
    images = dict(line.split("=") for line in bases.split())
    options = ["--cap-add=SYS_ADMIN", "--cap-add=NET_ADMIN", "--cap-add=DAC_READ_SEARCH", "--cgroupns=private"]
    options += ["--security-opt=apparmor=unconfined", "--tmpfs=/run", "--env=container=docker", "--tty"]
    options += ["--env=DEBIAN_FRONTEND=noninteractive", f"--network={network[0]}"]
    name = run(["docker", "run", "--detach", *options, images["IRDB_RUNTIME_IMAGE"], "sh", "-ec", BOOT]).stdout.strip()
    cleanup.callback(run, ["docker", "rm", "--force", name])

    def inside(command, stdin="", check=True):
        return run(["docker", "exec", "--interactive", name, "sh", "-ec", command], stdin=stdin, check=check).stdout

    cleanup.callback(
        lambda: print(run(["docker", "logs", name]).stdout[-3000:], inside("journalctl -n 40", check=False))
    )
    wait_until(lambda: "active" in inside("systemctl is-active ssh", check=False).split(), "systemd", BUILD_TIMEOUT)
    inside.address = inside("hostname -I").split()[0]
    return inside


def test_ansible_installs_the_package_and_its_unit_protects_the_host(container, network, make_api, tmp_path):
    irdb, clone = make_api(host=network[1]), fresh_clone(tmp_path / "clone")
    built = run(
        ["scripts/package-agent"], cwd=clone, env=os.environ | {"IRDB_BIN_DIR": str(binary("irdb-agent").parent)}
    )
    run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", tmp_path / "key"])
    container("mkdir -p /root/.ssh; cat >/root/.ssh/authorized_keys", (tmp_path / "key.pub").read_text())
    (tmp_path / "inventory").write_text(f"web-1 ansible_host={container.address} ansible_user=root\n")
    env = {
        "PATH": "/usr/bin:/bin",
        "HOME": str(tmp_path),
        "LC_ALL": "C.UTF-8",
        "ANSIBLE_SSH_ARGS": "-o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null",
        "ANSIBLE_PIPELINING": "true",
        "IRDB_JOIN_KEY": irdb.admin.call("POST", "/join-keys", {"name": "servers", "policy_id": 2})["key"],
    }
    playbook = [program("ansible-playbook"), "-i", "inventory", "--private-key", "key"]
    playbook += [ROOT / "examples/ansible/irdb-agent.yml", "-e", f"irdb_url={irdb.url}"]
    playbook += ["-e", f"irdb_package={clone / built.stdout.strip()}"]
    for changed in (3, 0):
        assert f"changed={changed}" in run(playbook, cwd=tmp_path, env=env, timeout=900).stdout

    wait_until(lambda: container("irdb-agent status", check=False).startswith("This host is protected."))
    assert container("systemctl is-enabled irdb-agent").strip() == "enabled"
    wait_until(lambda: "has logged in here" in container(f"irdb-agent check {network[1]}"), "Ansible's login")

    def guess(user):
        container(f"ssh -o BatchMode=yes -o StrictHostKeyChecking=no {user}@{container.address} true", check=False)

    def reported():
        return [report["ip"] for report in irdb.admin.call("GET", "/reports")["items"]]

    # Only root's lines are sshd's, and a line that comes while the agent is stopped is read once.
    container("setpriv --reuid=33 logger -p auth.info -t sshd 'Invalid user a from 192.0.2.1 port 1'")
    guess("admin")
    wait_until(reported)
    container("systemctl stop irdb-agent")
    guess("test")
    container("systemctl start irdb-agent; logger -p auth.info -t sshd-session 'Invalid user a from 192.0.2.2 port 1'")
    wait_until(lambda: "192.0.2.2" in reported())
    assert reported() == ["192.0.2.2", container.address, container.address]
    assert "Problem" not in container("irdb-agent status")

    container("apt-get purge -qq irdb-agent")
    assert "agent" not in container("nft list tables; ls /etc/irdb /var/lib /etc/systemd/system/*.wants")
    assert env["IRDB_JOIN_KEY"] not in container("journalctl --all")
