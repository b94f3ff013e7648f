"""A Compose project in a clone of its own."""

import json
import os
import secrets
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from harness import ROOT, Client, free_port, run, wait_until
from shipping.checkout import BUILD_TIMEOUT, fresh_clone

# `scripts/test` puts it there.
CURRENT_COMPOSE = ROOT / "target/compose/bin/docker-compose"


class Stack:
    """`variables` name the images. The ports are free ones on loopback, unless `on_default_ports`."""

    def __init__(self, folder: Path, variables: Mapping[str, str], *, on_default_ports: bool = False) -> None:
        self.folder = fresh_clone(folder / "irdb")
        self.project = f"irdb-test-{secrets.token_hex(4)}"
        self.env = {**os.environ, **variables, "DOCKER_CONFIG": str(folder / "docker")}
        self.env |= {"COMPOSE_PROJECT_NAME": self.project, "COMPOSE_HTTP_TIMEOUT": "300"}
        # This wins over .env, so that no test can make Caddy call a public authority.
        self.env["IRDB_TLS_ISSUER"] = "internal"
        api_port, ui_port = (8081, 8080) if on_default_ports else (free_port(), free_port())
        if not on_default_ports:
            self.env |= {"IRDB_API_PORT": f"127.0.0.1:{api_port}", "IRDB_UI_PORT": f"127.0.0.1:{ui_port}"}
        self.api_url = f"http://localhost:{api_port}"
        self.ui_url = f"http://localhost:{ui_port}"
        # Makes `docker compose` the current one, whichever is installed.
        plugins = folder / "docker/cli-plugins"
        plugins.mkdir(parents=True)
        (plugins / "docker-compose").symlink_to(CURRENT_COMPOSE)

    def shell(self, script: str, *, stdin: str = "", check: bool = True) -> subprocess.CompletedProcess[str]:
        """Runs commands in the clone, up to the first that fails."""
        command = ["sh", "-ec", script]
        return run(command, cwd=self.folder, env=self.env, stdin=stdin, check=check, timeout=BUILD_TIMEOUT)

    def compose(self, arguments: str, stdin: str = "") -> str:
        return self.shell(f"docker compose {arguments}", stdin=stdin).stdout.strip()

    def init(self, **settings: str) -> None:
        """Writes .env with fresh secrets and `settings`."""
        self.shell("touch .env; docker compose run --rm --no-deps -T api init --stdout > .env")
        with (self.folder / ".env").open("a") as file:
            file.writelines(f"{name}={value}\n" for name, value in settings.items())

    def container(self, service: str) -> str:
        (found,) = self._list("container", f"--filter=label=com.docker.compose.service={service}")
        return found

    def inspect(self, service: str) -> Any:
        return json.loads(run(["docker", "inspect", self.container(service)]).stdout)[0]

    def published(self, service: str) -> set[str]:
        """The host's addresses and ports that lead to the running service."""
        ports = self.inspect(service)["NetworkSettings"]["Ports"].values()
        return {f"{port['HostIp']}:{port['HostPort']}" for bindings in ports for port in bindings or []}

    def wait_healthy(self) -> None:
        def healthy() -> bool:
            return all(self.inspect(name)["State"]["Health"]["Status"] == "healthy" for name in ("api", "ui"))

        wait_until(healthy, "api and ui to turn healthy", 180)

    def execute(self, service: str, *command: str) -> str:
        """Like `docker compose exec`, and quicker."""
        return run(["docker", "exec", self.container(service), *command]).stdout.strip()

    def client(self, kind: str, *owner: str) -> Client:
        """A client of the API with a new token."""
        token = self.execute("api", "irdb-api", "create-token", "--kind", kind, *owner, "--quiet")
        return Client(self.api_url, token)

    def containers(self) -> list[str]:
        return self._list("container")

    def remove(self) -> None:
        """Removes all that the project has, after printing its logs, which pytest shows if the test failed."""
        for container in self.containers():
            logs = run(["docker", "logs", "--tail=30", container], check=False)
            print(f"--- {container}\n{logs.stdout}{logs.stderr}")
            run(["docker", "rm", "--force", "--volumes", container])
        for kind in ("volume", "network"):
            for name in self._list(kind):
                run(["docker", kind, "rm", name])

    def _list(self, kind: str, *filters: str) -> list[str]:
        listing = ["ls", "--all", "--format={{.Names}}"] if kind == "container" else ["ls", "--quiet"]
        project = f"--filter=label=com.docker.compose.project={self.project}"
        return run(["docker", kind, *listing, project, *filters]).stdout.split()
