"""The agent's .deb in a container with a real systemd, journald and sshd, put there by the Ansible example."""

import pytest

from harness import ROOT, program, run, wait_until
from shipping.checkout import fresh_clone
from shipping.container import Container, create_network, package_agent


@pytest.fixture
def network(cleanup):
    return create_network(cleanup)


@pytest.fixture
def container(network, cleanup):
    return Container(cleanup, network[0]).wait_booted()


def test_ansible_installs_the_package_and_its_unit_protects_the_host(container, network, make_api, tmp_path):
    irdb, package = make_api(host=network[1]), package_agent(fresh_clone(tmp_path / "clone"))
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
    playbook += ["-e", f"irdb_package={package}"]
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
