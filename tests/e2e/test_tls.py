"""TLS on listeners and links, against Python's ssl module."""

import contextlib
import http.client
import json
import select
import shutil
import signal
import socket
import ssl
import subprocess
import threading

import pytest

from support import ACCOUNT, PHONE, TOKEN
from support.cmpp import CmppClient
from support.ports import HOST, Server, free_port
from support.process import ismg
from support.smpp import SmppClient
from support.wait import TIMEOUT, wait_for
from support.web import basic


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    """NAME.pem holds a key and its certificate. "ca" signed all but "stranger"."""
    folder = tmp_path_factory.mktemp("pki")

    def make(name, *options):
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                        "ec_paramgen_curve:P-256", "-nodes", "-subj", f"/CN={name}",
                        "-keyout", f"{name}.key", "-out", f"{name}.crt", *options],
                       cwd=folder, check=True, capture_output=True)
        (folder / f"{name}.pem").write_text(
            (folder / f"{name}.crt").read_text() + (folder / f"{name}.key").read_text())
    make("ca")
    make("stranger", "-addext", f"subjectAltName=IP:{HOST}")
    for name, alternative in dict(first=f"IP:{HOST}", second=f"IP:{HOST}",
                                  named="DNS:smsc.example").items():
        make(name, "-CA", "ca.crt", "-CAkey", "ca.key", "-addext", f"subjectAltName={alternative}")
    return folder


def client_context(pki, identity=None):
    context = ssl.create_default_context(cafile=pki / "ca.crt")
    if identity:
        context.load_cert_chain(pki / f"{identity}.pem")
    return context


def server_context(pki, identity):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pki / f"{identity}.pem")
    context.load_verify_locations(pki / "ca.crt")
    return context


class Tunnel(Server):
    """Relays to a port, with TLS towards it or, given a server's context, from the caller."""

    def __init__(self, port, context):
        super().__init__()
        self._target, self.context = port, context

    def accepted(self, sock):
        threading.Thread(target=self._relay, args=[sock], daemon=True).start()
        return contextlib.ExitStack()

    def _relay(self, near):
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            stack.enter_context(near)
            if self.context.protocol == ssl.PROTOCOL_TLS_SERVER:
                near = stack.enter_context(self.context.wrap_socket(near, server_side=True))
            far = stack.enter_context(socket.create_connection((HOST, self._target)))
            if self.context.protocol != ssl.PROTOCOL_TLS_SERVER:
                far = stack.enter_context(self.context.wrap_socket(far, server_hostname=HOST))
            while True:
                for sock in select.select([near, far], [], [])[0]:
                    sock.setblocking(False)
                    try:
                        data = sock.recv(65536)
                    except ssl.SSLWantReadError:
                        continue
                    finally:
                        sock.setblocking(True)
                    if not data:
                        return
                    (far if sock is near else near).sendall(data)


def connect(gateway, context, listener="http"):
    return contextlib.closing(http.client.HTTPSConnection(
        HOST, gateway.ports[listener], timeout=TIMEOUT, context=context))


def status_of(connection, path="/v1/messages/1", authorization=basic()):
    connection.request("GET", path, headers={"Authorization": authorization})
    response = connection.getresponse()
    response.read()
    return response.status


def certificate_name(connection):
    return connection.sock.getpeercert()["subject"][0][0][1]


def test_every_kind_of_listener_speaks_tls_and_nothing_else(gateway, smsc, pki, cleanup):
    tls = dict(tls_cert=pki / "first.crt", tls_key=pki / "first.key")
    gateway.configure(listen=["http", "smpp", "staff"])
    gateway.start({"listen http": tls, "listen cmpp": tls, "listen smpp": tls,
                   "listen staff": tls | {"protocol": "mgmt"}})
    for name, client_class in ("cmpp", CmppClient), ("smpp", SmppClient):
        tunnel = cleanup.enter_context(Tunnel(gateway.ports[name], client_context(pki)))
        sp = client_class(tunnel.port)
        assert sp.login().status == 0
        for _ in range(100):
            sp.send_submit("hello")
        sp.reports.wait(100)
        with pytest.raises(ConnectionError):
            client_class(gateway.ports[name]).login()

    with connect(gateway, client_context(pki), "staff") as connection:
        assert status_of(connection, "/v1/status", f"Bearer {TOKEN}") == 200
    with pytest.raises((OSError, http.client.HTTPException)):
        gateway.http().get("/v1/messages/1")
    gateway.wait_log("the peer does not speak TLS")
    assert gateway.api.metrics()['ismg_firewall_refusals_total{reason="tls_handshake"}'] == 3


def test_much_data_passes_both_ways_to_a_slow_reader(gateway, pki):
    gateway.configure(listen=["http"]).start({"listen http": dict(tls_cert=pki / "first.pem")})
    sock = socket.socket()
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    sock.settimeout(TIMEOUT)
    sock.connect((HOST, gateway.ports["http"]))
    path, count = "/" + "x" * 200, 20000
    with client_context(pki).wrap_socket(sock, server_hostname=HOST) as tls:
        left, got = memoryview(f"GET {path} HTTP/1.1\r\n\r\n".encode() * count), bytearray()
        tls.settimeout(0.2)
        with contextlib.suppress(TimeoutError):
            while left:
                left = left[tls.send(left[:16384]):]
        tls.setblocking(False)
        while got.count(b"}\n") < count:
            assert any(select.select([tls], [tls] if left else [], [], TIMEOUT))
            with contextlib.suppress(ssl.SSLWantWriteError):
                left = left[tls.send(left[:16384]):] if left else left
            with contextlib.suppress(ssl.SSLWantReadError):
                while chunk := tls.recv(65536):
                    got += chunk
    assert got.count(f'nothing at {path[:200]}"}}\nHTTP/1.1 404'.encode()) == count - 1


@pytest.mark.filterwarnings("ignore:ssl.TLSVersion")
def test_old_versions_and_unknown_clients_are_refused(gateway, pki):
    gateway.configure(listen=["http"]).start(
        {"listen http": dict(tls_cert=pki / "first.pem", tls_client_ca=pki / "ca.crt")})
    for version in ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3:
        context = client_context(pki, "named")
        context.maximum_version = version
        with connect(gateway, context) as connection:
            assert status_of(connection) == 404

    old = client_context(pki, "named")
    old.set_ciphers("ALL:@SECLEVEL=0")
    old.minimum_version = old.maximum_version = ssl.TLSVersion.TLSv1_1
    for context, cause in ((old, "older than 1.2"), (client_context(pki), "did not return a cert"),
                           (client_context(pki, "stranger"), "self-signed")):
        with connect(gateway, context) as connection, pytest.raises(OSError):
            status_of(connection)
        gateway.wait_log(cause)


def test_a_new_certificate_is_taken_on_sighup_and_a_bad_one_is_not(gateway, pki):
    file = gateway.folder / "tls.pem"
    shutil.copy(pki / "first.pem", file)
    gateway.configure(listen=["http"]).start({"listen http": dict(tls_cert="tls.pem")})

    def served():
        with connect(gateway, client_context(pki)) as connection:
            status_of(connection)
            return certificate_name(connection)
    with connect(gateway, client_context(pki)) as kept:
        status_of(kept)
        shutil.copy(pki / "second.pem", file)
        gateway.process.signal(signal.SIGHUP)
        wait_for(lambda: served() == "second")
        kept.request("POST", "/v1/messages", json.dumps({"to": PHONE, "text": "hi"}),
                     {"Authorization": basic(ACCOUNT)})
        assert (kept.getresponse().status, certificate_name(kept)) == (202, "first")

    file.write_text("not a certificate")
    gateway.process.signal(signal.SIGHUP)
    gateway.wait_log("cannot read a PEM certificate")
    assert served() == "second"


def test_a_link_that_listens_takes_a_new_certificate_on_sighup(gateway, smsc, pki):
    file, ports = gateway.folder / "tls.pem", (free_port(), free_port())
    shutil.copy(pki / "first.pem", file)
    tls = dict(tls=True, tls_cert="tls.pem")
    gateway.start({
        "link in": smsc.link(outbind_address=f"{HOST}:{ports[0]}", outbind_system_id="smsc",
                             outbind_password="knock", **tls) | {"address": None},
        "link gns": dict(type="gns", address=f"{HOST}:{free_port()}", password="secret",
                         push_address=f"{HOST}:{ports[1]}", **tls)})

    def served(port):
        with client_context(pki).wrap_socket(socket.create_connection((HOST, port), TIMEOUT),
                                             server_hostname=HOST) as sock:
            return sock.getpeercert()["subject"][0][0][1]
    assert [served(port) for port in ports] == ["first", "first"]
    shutil.copy(pki / "second.pem", file)
    gateway.process.signal(signal.SIGHUP)
    wait_for(lambda: [served(port) for port in ports] == ["second", "second"])


def test_check_names_what_is_wrong_with_the_files(gateway, pki):
    subprocess.run(["openssl", "pkey", "-in", pki / "first.key", "-aes128", "-passout", "pass:word",
                    "-out", gateway.folder / "locked.key"], check=True)
    for key, cause in ((pki / "second.key", "is not that of the certificate"),
                       ("locked.key", "it has a passphrase"), ("absent.key", "No such file")):
        gateway.configure({"listen cmpp": dict(tls_cert=pki / "first.crt", tls_key=key)})
        result = ismg("check", "-c", gateway.config_file)
        assert result.returncode == 2 and cause in result.stderr, result.stderr


def test_a_link_verifies_its_peer_and_shows_its_own_certificate(gateway, smsc, pki, cleanup):
    tunnels = {name: cleanup.enter_context(Tunnel(smsc.port, server_context(pki, name)))
               for name in ("first", "named", "stranger")}
    tunnels["first"].context.verify_mode = ssl.CERT_REQUIRED
    ca = dict(tls_ca=pki / "ca.crt")

    def link(name, tunnel, **settings):
        return {f"link {name}": smsc.link(address=tunnels[tunnel].address, system_id=name, tls=True,
                                          **settings)}
    gateway.start(link("smsc1", "first", tls_cert=pki / "second.pem", **ca)
                  | link("renamed", "named", tls_server_name="smsc.example", **ca)
                  | link("trusting", "stranger", tls_verify=False)
                  | link("pinned", "named", tls_ca=pki / "named.crt",
                         tls_server_name="smsc.example")
                  | link("misnamed", "named", **ca)
                  | link("wrongname", "named", tls_server_name="other.example", **ca)
                  | link("unknown", "stranger", **ca)
                  | link("system", "named", tls_server_name="smsc.example")
                  | link("faceless", "first", **ca))
    for name, cause in dict(misnamed="IP address mismatch", wrongname="hostname mismatch",
                            unknown="self-signed", system="certificate is refused",
                            faceless="(certificate required|reset|pipe)").items():
        gateway.wait_log(f"link {name}: .*{cause}")
    assert {bind.system_id for bind in smsc.binds.wait(4)} == {
        "smsc1", "renamed", "trusting", "pinned"}
    sp = gateway.cmpp()
    sp.submit("hello")
    assert sp.reports.next().report.stat == "DELIVRD"
    assert len(smsc.binds) == 4
