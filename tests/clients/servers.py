"""Starts the real web servers on a host, from their usual configuration paths."""

from collections.abc import Mapping

from harness import ROOT, Client, Process, port_is_open, program, wait_until
from harness.lab import Host

APACHE = """
ServerName localhost
Listen 80
User www-data
Group www-data
PidFile /run/apache2.pid
DefaultRuntimeDir /run
ErrorLog /dev/stderr
LoadModule mpm_event_module /usr/lib/apache2/modules/mod_mpm_event.so
LoadModule authz_core_module /usr/lib/apache2/modules/mod_authz_core.so
LoadModule authz_host_module /usr/lib/apache2/modules/mod_authz_host.so
LoadModule proxy_module /usr/lib/apache2/modules/mod_proxy.so
LoadModule proxy_http_module /usr/lib/apache2/modules/mod_proxy_http.so
ProxyPass /private !
ProxyPass / http://127.0.0.1:3000/
DocumentRoot /run
<Files "private">
    Require all denied
</Files>
<Location "/">
    AuthMerging And
    Include /etc/apache2/irdb-blocklist.conf
</Location>
"""


def listening(host: Host, process: Process, *ports: int) -> Process:
    with host.entered():
        process.wait_ready(lambda: all(port_is_open(port) for port in ports))
    return process


def stop(host: Host, process: Process) -> None:
    """Kills a server and waits for its workers, which hold the port a moment longer."""
    process.kill()
    with host.entered():
        wait_until(lambda: not port_is_open(80), "port 80 to close")


def nginx(host: Host) -> Process:
    """With Debian's main file, which includes conf.d."""
    host.run("rm", "-f", "/etc/nginx/sites-enabled/default")
    process = host.spawn("nginx", "-g", "daemon off; error_log stderr notice;")
    process.wait_ready(lambda: f"{process.pid}: start worker process " in process.output())
    return process


def haproxy(host: Host) -> Process:
    """As a master with a worker, as its systemd unit runs it."""
    command = ["haproxy", "-W", "-db", "-f", "/etc/haproxy/haproxy.cfg", "-p", "/run/haproxy.pid"]
    return listening(host, host.spawn(*command), 80)


def apache(host: Host) -> Process:
    host.path("/etc/apache2/apache2.conf").write_text(APACHE)
    return listening(host, host.spawn("apache2", "-D", "FOREGROUND", "-f", "/etc/apache2/apache2.conf"), 80)


def caddy(host: Host, env: Mapping[str, str]) -> Process:
    return listening(host, host.spawn("caddy", "run", "--config", "/etc/caddy/Caddyfile", env=env), 80, 8079)


def traefik(host: Host, files: Mapping[str, str]) -> Process:
    """With `files` as its dynamic configuration. Debian has no Traefik, so the tests install their own."""
    own = ROOT / "target/tools/bin/traefik"
    host.run("mkdir", "/run/traefik")
    for name, text in files.items():
        host.path(f"/run/traefik/{name}").write_text(text)
    options = ["--entryPoints.web.address=:80", "--providers.file.directory=/run/traefik"]
    process = host.spawn(str(own) if own.exists() else program("traefik"), *options, "--global.checkNewVersion=false")
    with host.entered():
        # It listens before it has read its routers.
        process.wait_ready(lambda: Client("http://127.0.0.1").get("/").status_code != 404)
    return process
