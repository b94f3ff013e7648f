"""Feeds and MySQL over TLS, from a server whose certificate a private authority has signed."""

import ssl

import pytest

from harness import MariaDb, program, run
from harness.feeds import FeedServer, addresses, as_file, subscribe

FED = addresses(3)
UNTRUSTED = "the server's TLS certificate is not trusted"


def certificate(folder, name, *options):
    """Makes NAME.pem and NAME.key. With no options, it is an authority's."""
    new = [program("openssl"), "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    run([*new, "-subj", f"/CN={name}", "-out", f"{name}.pem", "-keyout", f"{name}.key", *options], cwd=folder)
    return folder / f"{name}.pem"


def signed_for(address, folder, authority):
    signed = ["-CA", authority, "-CAkey", authority.with_suffix(".key")]
    extensions = ["-addext", f"subjectAltName=IP:{address}", "-addext", "basicConstraints=CA:FALSE"]
    return certificate(folder, "server", *signed, *extensions)


def publisher(folder, authority, address):
    """A server on 127.0.0.1, with a certificate for `address`."""
    own = signed_for(address, folder, authority)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(own, own.with_suffix(".key"))
    server = FeedServer(tls)
    server.body = as_file(FED)
    return server


def error_of(api, refresh):
    api.admin.post(refresh)
    [feed] = api.admin.call("GET", "/feeds")["items"]
    assert feed["last_attempt_at"]
    return feed["last_error"]


def test_a_private_authority_is_trusted_only_once_ssl_cert_file_names_it(api, tmp_path):
    ours, another = certificate(tmp_path, "ours"), certificate(tmp_path, "another")
    with publisher(tmp_path, ours, "127.0.0.1") as server:
        refresh = subscribe(api, server.url)
        assert error_of(api, refresh) == UNTRUSTED
        api.restart(SSL_CERT_FILE=str(another))
        assert error_of(api, refresh) == UNTRUSTED
        assert (server.seen, api.blocklist()) == ([], [])

        api.restart(SSL_CERT_FILE=str(ours))
        assert error_of(api, refresh) is None
        assert api.blocklist() == FED


def test_a_trusted_authoritys_certificate_for_another_host_is_refused(make_api, tmp_path):
    ours = certificate(tmp_path, "ours")
    api = make_api(env={"SSL_CERT_FILE": str(ours)})
    with publisher(tmp_path, ours, "127.0.0.2") as server:
        assert error_of(api, subscribe(api, server.url)) == UNTRUSTED
        assert (server.seen, api.blocklist()) == ([], [])


@pytest.mark.parametrize(("address", "is_taken"), [("127.0.0.1", True), ("127.0.0.2", False)])
def test_verify_ca_refuses_a_certificate_for_another_host(make_api, tmp_path, cleanup, address, is_taken):
    """The driver always trusts the public authorities too, and those give anyone a certificate for some name."""
    ours = certificate(tmp_path, "ours")
    own = signed_for(address, tmp_path, ours)
    server = MariaDb(tmp_path / "mariadb", [f"--ssl-cert={own}", f"--ssl-key={own.with_suffix('.key')}"])
    cleanup.callback(server.stop)
    server.start()
    env = {"DB_MYSQL_SSL_MODE": "verify_ca", "DB_MYSQL_SSL_CA": str(ours)}
    migrated = make_api("mysql", server=server, start=False, env=env).cli("migrate", check=False)
    assert (migrated.returncode == 0, "certificate" in migrated.stderr) == (is_taken, not is_taken), migrated.stderr
