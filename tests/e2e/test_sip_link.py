"""The sip link: transports, digest, health, trust and bad input."""

import hashlib
import re
import socket
import ssl
import subprocess

import pytest
from pap_client import start
from sip_desk import (ALICE, BOB, BY_SIP, MOBILE, QUIET, core, link_state, outcome, start_sip,
                      to)
from support import PHONE
from support.ports import HOST
from support.process import ISMG, Process, ismg
from support.sip import DOMAIN, Connection, Core, Sip
from support.wait import stays, wait_for

__all__ = ["core"]

US = f"<sip:push@{DOMAIN}>"


def dial(core, cleanup, wrap=lambda sock: sock):
    connection = Connection(wrap(socket.create_connection((HOST, core.gateway_port))), core.take)
    cleanup.callback(connection.close)
    return connection


def test_udp_repeats_a_request_and_an_answer(gateway, core):
    pi = start_sip(gateway, core)
    core.script(None)
    pi.push(to=to(ALICE))
    first, second = core.messages.take(2)
    assert first.raw == second.raw
    gateway.api.wait_cdrs(1)
    request = core.compose("OPTIONS", US)
    for _ in range(2):
        core.send(request)
        core.responses.next()
    assert core.responses[0].raw == core.responses[1].raw


def test_tls_goes_both_ways_and_checks_the_core(gateway, cleanup):
    pem = gateway.folder / "both.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:P-256", "-nodes", "-subj", f"/CN={DOMAIN}", "-addext",
                    f"subjectAltName=DNS:{DOMAIN}", "-keyout", pem, "-out", pem],
                   check=True, capture_output=True)
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.load_cert_chain(pem)
    core = cleanup.enter_context(Core(server))
    pi = start_sip(gateway, core, transport="tls", tls_cert=pem, tls_ca=pem)
    wait_for(lambda: "certificate" in link_state(gateway).get("reason", ""))
    pi.push(to=to(ALICE))
    gateway.reload({"link ims": {"tls_server_name": DOMAIN}})
    assert core.messages.next()["Via"].startswith("SIP/2.0/TLS ")
    client = ssl.create_default_context(cafile=pem)
    connection = dial(core, cleanup, lambda sock: client.wrap_socket(sock, server_hostname=DOMAIN))
    connection.socket.sendall(core.compose("OPTIONS", US))
    assert core.responses.next().status == 200


@pytest.mark.parametrize("status, algorithm, qop", [(407, "SHA-256", "auth"), (401, "MD5", "")])
def test_a_challenge_is_met_once_and_then_unasked(gateway, core, sink, status, algorithm, qop):
    prefix = ("Proxy-", "Proxy-") if status == 407 else ("WWW-", "")

    def digest(*fields):
        return hashlib.new(algorithm.replace("-", ""), ":".join(fields).encode()).hexdigest()

    def guard(message):
        given = dict(re.findall(r'(\w+)="?([^",]*)', message[prefix[1] + "Authorization"] or ""))
        counted = [given.get("nc", ""), given.get("cnonce", ""), qop] if qop else []
        if given.get("opaque") == "o" and given["response"] == digest(
                digest("pgw", "a realm", "pass-word"), "n1", *counted,
                digest("MESSAGE", message.uri)):
            return message.answer()
        message.answer(status, f'{prefix[0]}Authenticate: Digest realm="x", nonce="y", '
                               "algorithm=AKAv1-MD5",
                       f'{prefix[0]}Authenticate: Digest realm="a realm", nonce="n1", opaque="o", '
                       f"algorithm={algorithm}" + (', qop="auth-int,auth"' if qop else ""))
    core.on_message = guard
    pi = start_sip(gateway, core, username="pgw", password="pass-word", transport="tcp")
    for uri in (ALICE, BOB):
        assert outcome(pi, sink, to=to(uri))[0] == "delivered"
    assert [m["CSeq"] for m in core.messages.take(3)] == ["1 MESSAGE", "2 MESSAGE", "1 MESSAGE"]
    gateway.reload({"link ims": {"password": "another"}})
    assert outcome(pi, sink, to=to(ALICE))[0] == "undeliverable"
    gateway.wait_log("does not accept its username and password")
    assert "pass-word" not in gateway.log


def test_redirects_are_followed_through_the_core_but_not_for_ever(gateway, core, sink):
    pi = start_sip(gateway, core, transport="tcp")
    core.script((302, f"Contact: <sip:low@{DOMAIN}>;q=0.1, <{BOB}?Evil=1>, <{BOB}>;q=0.9"))
    assert outcome(pi, sink, to=to(ALICE))[0] == "delivered"
    assert [(m.uri, m["To"]) for m in core.messages.take(2)] == [
        (ALICE, f"<{ALICE}>"), (BOB, f"<{ALICE}>")]
    core.on_message = lambda message: message.answer(301, f"Contact: <{ALICE}>, <{BOB}>")
    assert outcome(pi, sink, to=to(ALICE))[0] == "undeliverable"
    assert len(core.messages.wait(8)) == len(core.messages)


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_while_the_core_is_away_sms_takes_what_it_can(gateway, core, sink, transport):
    pi = start_sip(gateway, core, transport=transport, failover_seconds=1,
                   reconnect_max_seconds=1)
    core.register(MOBILE)
    core.stop()
    pi.push(to=to(ALICE))
    assert outcome(pi, sink) == ("delivered", 1000, "SMS")
    assert link_state(gateway)["state"] == "down" and link_state(gateway)["reason"]
    core.start()
    assert core.messages.next().uri == ALICE
    assert outcome(pi, sink) == ("delivered", 1000, "SIP")


def test_a_silent_core_is_down(gateway, core):
    start_sip(gateway, core, keepalive_seconds=1, response_timeout_seconds=1)
    core.answers_probes = False
    wait_for(lambda: "does not answer OPTIONS" in link_state(gateway).get("reason", ""))
    core.answers_probes = True
    wait_for(lambda: link_state(gateway)["state"] == "up")


def test_a_paused_link_takes_registrations_and_sends_nothing(gateway, core):
    pi = start_sip(gateway, core)
    assert gateway.api.post("/v1/links/ims/pause").status < 300
    pi.push(to=to(ALICE))
    core.register(ALICE)
    stays(lambda: not core.messages)
    gateway.reload({"link ims": {"transport": "tcp"}})
    assert gateway.api.post("/v1/links/ims/resume").status < 300
    assert core.messages.next()["Via"].startswith("SIP/2.0/TCP ")


def test_only_the_core_and_those_it_asserts_are_heard(gateway, core, cleanup):
    start_sip(gateway, core, trusted_domains=[DOMAIN])
    for method in ("REGISTER", "OPTIONS", "SUBSCRIBE", "INVITE"):
        for asserted in (None, "<sip:a@evil.example>", f"<sip:a@not{DOMAIN}>", "nonsense"):
            core.send(core.compose(method, US, asserted=asserted, call_id=f"{method}{asserted}"))
            assert core.responses.find(call_id=f"{method}{asserted}").status == 403
    stranger = cleanup.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    stranger.bind(("127.0.0.2", 0))
    stranger.settimeout(20)

    def status_for_stranger(**options):
        stranger.sendto(core.compose("REGISTER", US, **options), (HOST, core.gateway_port))
        return Sip(stranger.recv(2000)).status
    assert status_for_stranger() == 403
    gateway.reload({"link ims": {"trusted": ["127.0.0.2"], "register_needs_identity": False}})
    assert status_for_stranger(asserted=None) == 200


def test_malformed_sip_is_refused_or_dropped(gateway, core):
    start_sip(gateway, core)
    for old, new, status in [
            (b"Length: 0", b"Length: 9", 400), (b"Length: 0", b"Length: -1", 400),
            (b"Length: 0", b"Length: 0\r\nl: 1", 400), (b"Length: 0", b"Length: 65537", 513),
            (b"Call-ID", b"Call", 400), (b" OPTIONS\r\n", b" INVITE\r\n", 400),
            (b"Max-Forwards: 70", b"no colon", 400), (b"70\r\n", b"7\0\r\n", 400),
            (b"To: <", b"To: <<\r\nTo: <", 400), (b" SIP/2.0\r\n", b" SIP/7.0\r\n", 505),
            (b"OPTIONS sip:", b"OPTIONS  sip:", 400), (b"OPTIONS sip:", b"OPTIONS urn:", 416),
            (b"Max-Forwards: 70", b"Require: pref, 100rel", 420), (b"OPTIONS", b"PUBLISH", 405),
            (b"OPTIONS", b"CANCEL", 481), (b"OPTIONS", b"BYE", 481), (b"OPTIONS", b"NOTIFY", 489),
            (b"Max-", b"A: b\r\n" * 128 + b"Max-", 513), (b"Max-", b"A" * 16384, 513),
            (b"Call-ID: ", b"i \t:\r\n ", 200)]:
        core.send(core.compose("OPTIONS", US).replace(old, new))
        assert core.responses.next().status == status, new
    for noise in (b"\r\n\r\n", b"\xff" * 99, b"OPTIONS sip:a SIP/2.0\r\n\r\n",
                  core.compose("ACK", US).replace(b"Call-ID", b"Call"),
                  b"SIP/2.0 200 OK\r\nVia: SIP/2.0/UDP a\r\n\r\n"):
        core.send(noise)
    assert core.ask("OPTIONS", US, call_id="last").call_id == "last"


def test_a_stream_is_cut_into_messages_and_closed_when_it_cannot_be(gateway, core, cleanup):
    start_sip(gateway, core)
    connection = dial(core, cleanup)
    data = b"\r\n" + core.compose("OPTIONS", US, body="ab") + core.compose("OPTIONS", US)
    connection.socket.sendall(data[:-9])
    assert core.responses.next().status == 200
    connection.socket.sendall(data[-9:])
    assert core.responses.next().status == 200
    for length, status in ((b"A: 0", 400), (b"Content-Length: 999999999999", 513)):
        connection = dial(core, cleanup)
        connection.socket.sendall(core.compose("OPTIONS", US).replace(b"Content-Length: 0", length))
        assert core.responses.next().status == status
        wait_for(lambda: connection.closed)


def test_only_1024_requests_await_their_answers(redis_server, gateway, core, cleanup):
    start_sip(gateway, core, {"store": {"url": redis_server.url}})
    connection = dial(core, cleanup)
    redis_server.redis("CLIENT", "PAUSE", 20000, "WRITE")
    connection.socket.sendall(b"".join(
        core.compose("REGISTER", f"<{ALICE}>", call_id=str(number + 1)) for number in range(1025)))
    refusal = core.responses.next()
    redis_server.redis("CLIENT", "UNPAUSE")
    assert (refusal.call_id, refusal.status, refusal["Retry-After"]) == ("1025", 503, "1")
    assert "too many requests" in refusal["Warning"]
    assert {answer.status for answer in core.responses.take(1024)} == {200}
    core.register(ALICE)


def test_tshark_and_ismg_decode_read_what_is_sent(gateway, core):
    pi = start_sip(gateway, core, username="pgw", password="pass-word")
    core.script((407, 'Proxy-Authenticate: Digest realm="r", nonce="n"'))
    capture = gateway.api.post("/v1/captures", json={"link": "ims"}).json
    pi.push(to=to(ALICE))
    gateway.api.wait_cdrs(1)
    pcap = gateway.api.get(f"/v1/captures/{capture['id']}").body
    shown = subprocess.run(["tshark", "-r", "-", "-V"], input=pcap, capture_output=True).stdout
    for fact in (b"Method: MESSAGE", b"Status-Code: 200", b"<indication", b'"' + b"0" * 32):
        assert fact in shown
    assert b"Malformed" not in shown
    explained = ismg("decode", "sip", core.messages[0].raw.hex()).stdout
    assert f'uri: "{ALICE}"' in explained and "example.com/a" in explained


def test_the_simulated_core_registers_and_shows_pushes(gateway, cleanup, new_folder):
    core = Core()
    sim = cleanup.enter_context(Process(
        [ISMG, "sim", "ims", "--listen", core.address, "--gateway", f"{HOST}:{core.gateway_port}",
         "--register", "+86" + PHONE], new_folder()))
    sim.wait_log("listening")
    pi = start(gateway, {"link ims": core.link()})
    wait_for(lambda: gateway.redis("KEYS", "*sip-user:*"), "the registration")
    pi.push(qos=BY_SIP)
    sim.wait_log("example.com/a")
    pi.push(bytes(100000), "image/png")
    sim.wait_log("by MSRP: 100000 bytes of image/png")
    assert [cdr["status"] for cdr in gateway.api.wait_cdrs(2)] == ["delivered"] * 2


def test_wrong_settings_are_named(gateway, core):
    start(gateway, {"link ims": core.link(**QUIET)})
    for cause, link, route in [
            ("must be a host name", {"domain": "a b"}, {}),
            ("a SIP URI is like", {"identity": "push"}, {}),
            ("needs tls_cert", {"transport": "tls"}, {}),
            ("needs msrp_peers", {"msrp_setup": "actpass"}, {}),
            ("username and password go together", {"username": "a"}, {}),
            ("name it as sip_link", {}, {"links": ["ims"]}),
            ("is not of type sip", {}, {"sip_link": "smsc1"})]:
        gateway.config["link ims"] = core.link(**link)
        gateway.config["route default"] = {"links": ["smsc1"]} | route
        gateway.reload_refused(cause)
