"""The reverse proxy that the manual recommends, in front of IRDB, with a certificate from Caddy's own authority."""

from harness import Api
from harness.lab import EXAMPLES, Host

NAME = "irdb-api.example.com"
CADDYFILE = f"""{{
    admin off
    local_certs
    skip_install_trust
    auto_https disable_redirects
    storage file_system /run/front
}}
import {EXAMPLES}/reverse-proxy/Caddyfile
"""


class Front:
    """Serves `url` on `host`, which has `address`."""

    url = f"https://{NAME}"

    def __init__(self, host: Host, address: str, api: Api) -> None:
        self.address = address
        self.authority = host.path("/run/front/pki/authorities/local/root.crt")
        host.path("/run/Caddyfile").write_text(CADDYFILE)
        upstream = {"IRDB_API_UPSTREAM": f"{api.host}:{api.port}"}
        caddy = host.spawn("caddy", "run", "--config", "/run/Caddyfile", env=upstream, name="front")
        caddy.wait_ready(lambda: caddy.output().count("certificate obtained successfully") == 2)
        self.introduce_to(host)
        caddy.wait_ready(lambda: host.run("curl", "-f", f"{self.url}/healthz", check=False).returncode == 0)

    def introduce_to(self, host: Host) -> None:
        """Has `host` find the name and trust the certificate, in its private copy of /etc."""
        host.path("/etc/hosts").write_text(f"127.0.0.1 localhost\n{self.address} {NAME}\n")
        host.path("/etc/ssl/certs/ca-certificates.crt").write_text(self.authority.read_text())
