"""Defaults of libcurl and OpenSSL that would work against what the manual says."""

import ssl
import subprocess

import pytest

from support.cbc import start_broadcasting
from support.ports import HOST
from support.process import ismg
from support.wait import wait_for
from support.wire import dial
from test_broadcast_links import TlsCbc, link_status


def openssl(*arguments):
    subprocess.run(["openssl", *arguments], check=True, capture_output=True)


def identity(folder, name):
    cert, key = folder / f"{name}.crt", folder / f"{name}.key"
    openssl("req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", f"/CN={name}",
            "-addext", f"subjectAltName=IP:{HOST}", "-out", cert, "-keyout", key)
    return cert, key


def system_policy(gateway, text):
    path = gateway.folder / "openssl.cnf"
    path.write_text(f"openssl_conf = init\n[init]\n{text}\n")
    return {"OPENSSL_CONF": str(path)}


def test_a_renewed_file_of_authorities_counts_at_the_next_connect(gateway, cleanup):
    (cert, key), (other, _) = identity(gateway.folder, "cbc"), identity(gateway.folder, "other")
    cbc = cleanup.enter_context(TlsCbc(cert, key))
    start_broadcasting(gateway, cbc, sections={
        "link cbc1": dict(tls_ca=other, tls_cert=cert, tls_key=key, keepalive_seconds=1)})
    gateway.wait_log("link cbc1 is down.*certificate")
    other.write_text(cert.read_text())
    wait_for(lambda: link_status(gateway)["state"] == "up")


def test_a_key_that_gains_a_passphrase_is_not_asked_for(gateway, cleanup):
    cert, key = identity(gateway.folder, "cbc")
    cbc = cleanup.enter_context(TlsCbc(cert, key))
    start_broadcasting(gateway, cbc, sections={
        "link cbc1": dict(tls_ca=cert, tls_cert=cert, tls_key=key, keepalive_seconds=1)})
    wait_for(lambda: link_status(gateway)["state"] == "up")
    openssl("pkey", "-in", key, "-aes128", "-passout", "pass:secret", "-out", f"{key}.new")
    key.with_suffix(".key.new").replace(key)
    cbc.stop()
    cbc.start()
    wait_for(lambda: "private key" in str(link_status(gateway)))
    assert "pass phrase" not in gateway.log


def test_an_order_whose_answer_is_lost_is_not_repeated_unseen(gateway, cbc):
    """A repeat by libcurl would be answered "busy", and the alert would never be taken off."""
    desk = start_broadcasting(gateway, cbc)
    desk.wait(desk.send(), "active", "accepted")
    answers, accept = iter([None]), cbc.respond
    cbc.respond = lambda request: (
        accept(request) if b"<write" not in request.body else next(answers, 503))
    broadcast = desk.send(text="second")
    wait_for(lambda: "503" in (desk.show(broadcast)["links"][0]["detail"] or ""))
    desk.cancel(broadcast)
    wait_for(lambda: any(b"<kill" in request.body for request in cbc.requests))


def test_a_system_that_demands_tls_1_3_gets_it(gateway):
    cert, key = identity(gateway.folder, "gateway")
    gateway.env |= system_policy(
        gateway, "ssl_conf = ssl\n[ssl]\nsystem_default = all\n[all]\nMinProtocol = TLSv1.3")
    gateway.start({"listen cmpp": dict(tls_cert=cert, tls_key=key)})
    context = ssl.create_default_context(cafile=cert)
    context.wrap_socket(dial(gateway.ports["cmpp"]), server_hostname=HOST).close()
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    with pytest.raises(ssl.SSLError, match="PROTOCOL_VERSION"):
        context.wrap_socket(dial(gateway.ports["cmpp"]), server_hostname=HOST)


def test_without_sha_256_nothing_starts(gateway):
    env = system_policy(gateway, "providers = all\n[all]\nbase = base\n[base]\nactivate = 1")
    result = ismg("check", "-c", gateway.config_file, env=env)
    assert result.returncode == 1 and "OpenSSL cannot compute SHA-256" in result.stderr
