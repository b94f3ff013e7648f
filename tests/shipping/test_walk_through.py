"""doc/getting-started.md from start to end: the README's stack, a browser, two servers and an attacker."""

import re

from playwright.sync_api import expect, sync_playwright

from harness import ROOT, program, run, wait_until
from shipping.checkout import default_ports, marked_steps, printed_password, turn
from shipping.container import Container, create_network, package_agent
from shipping.stack import Stack

NAME = "irdb.example.com"


def open_browser(container, gateway, folder, cleanup):
    """In the container's network, since Chromium drops its requests whenever other tests change this machine's."""
    pid = run(["docker", "inspect", "--format={{.State.Pid}}", container.name]).stdout.strip()
    chromium = folder / "chromium"
    chromium.write_text(f'#!/bin/sh\nexec nsenter --target={pid} --net {program("chromium")} "$@"\n')
    chromium.chmod(0o755)
    only_irdb = ["--no-proxy-server", f"--host-resolver-rules=MAP {NAME} {gateway}, MAP * ~NOTFOUND"]
    browser = cleanup.enter_context(sync_playwright()).chromium.launch(executable_path=chromium, args=only_irdb)
    cleanup.callback(browser.close)
    page = browser.new_context(ignore_https_errors=True).new_page()
    page.set_default_timeout(120_000)
    page.on("requestfailed", lambda request: print(request.url, request.failure))
    return page


def test_two_servers_block_each_others_attackers(images, tmp_path, cleanup):
    def press(role, name):
        page.get_by_role(role, name=name, exact=True).first.click()

    def log_in(server):
        options = "-o BatchMode=yes -o ConnectTimeout=3 -o StrictHostKeyChecking=no"
        return attacker(f"ssh {options} nobody-here@{server.address} true 2>&1", check=False)

    # IRDB would spare an attacker in Docker's private ranges.
    network, gateway = create_network(cleanup, "--subnet=192.0.2.128/25", "--gateway=192.0.2.129")
    names = re.search(r"here `(\S+)` and `(\S+)`", (ROOT / "doc/getting-started.md").read_text()).groups()
    first, second, attacker = (
        Container(cleanup, network, f"--hostname={name}", f"--add-host={NAME}:{gateway}") for name in (*names, "spare")
    )
    stack = Stack(tmp_path, images, on_default_ports=True)
    package = package_agent(stack.folder)
    for container in (first, second, attacker):
        container.wait_booted()

    cleanup.enter_context(default_ports())
    cleanup.enter_context(turn("https-ports"))
    cleanup.callback(stack.remove)
    on_loopback = f'curl() {{ command curl --noproxy "*" --resolve {NAME}:443:127.0.0.1 "$@"; }}\n'
    done = stack.shell(on_loopback + marked_steps("README.md", "compose") + marked_steps("README.md", "https"))
    page = open_browser(first, gateway, tmp_path, cleanup)
    page.goto(f"https://{NAME}/")
    page.get_by_label("Username").fill("admin")
    page.get_by_label("Password").fill(printed_password(done.stderr))
    press("button", "Sign in")

    press("link", "Hosts")
    press("link", "Add a host")
    page.get_by_label("Name of the join key").fill("Servers")
    page.get_by_label("Hosts that may join").fill("2")
    expect(page.get_by_label("Policy", exact=True).locator(":checked")).to_contain_text("moderate")
    press("button", "Create a join key")
    commands = page.locator("#paste pre").inner_text().strip() + " --ca-file irdb-root.crt"

    for server in (first, second):
        for file in (package, stack.folder / "irdb-root.crt"):
            run(["docker", "cp", file, f"{server.name}:/root/"])
        server(f"cd /root\n{commands}")
        wait_until(lambda it=server: it("irdb-agent status", check=False).startswith("This host is protected."))
    press("link", "Hosts")
    expect(page.locator("tbody tr")).to_contain_text(list(names), timeout=120_000)

    for _ in range(4):
        log_in(first)
    wait_until(lambda: "is blocked on this host" in second(f"irdb-agent check {attacker.address}", check=False))
    assert "timed out" in log_in(second)

    search = page.get_by_role("search").get_by_role("searchbox")
    search.fill(attacker.address)
    search.press("Enter")
    press("button", "Let it in")
    for server in (first, second):
        wait_until(lambda it=server: "Permission denied" in log_in(it), "the server to answer again", 120)
