"""Pushes too large for a MESSAGE: by INVITE and MSRP, and by content indirection."""

import base64
import email
import email.utils
import hashlib
import random
import socket
import ssl
import subprocess
import time
import urllib.parse

import pytest

import pap_client
from sip_dialogs import ANNA, Core, Dialog, values
from support import msrp, wire
from support.msrp import MsrpPeer, attribute
from support.pcap import dissect
from support.ports import HOST, free_port
from support.wait import TIMEOUT, stays, wait_for
from support.web import HttpClient

# tshark 4.0 looks for the parameters of Content-Type in the first bytes of the body too.
MEGABYTE = random.Random(1).randbytes(1 << 20).replace(b";", b":")
SMALL = MEGABYTE[:5000]


@pytest.fixture
def core(cleanup):
    return cleanup.enter_context(Core())


@pytest.fixture
def start(gateway, core):
    gateway.configure(core.section(retry_delay_seconds=1), listen=["http"])
    return lambda **link: gateway.start(core.section(**link))


@pytest.fixture
def listener(cleanup):
    """Where a passive handset waits."""
    server = cleanup.enter_context(socket.create_server((HOST, 0)))
    server.settimeout(TIMEOUT)
    return server


@pytest.fixture
def accept(core, cleanup):
    """Answers the next INVITE as an active handset, and returns it with the connection."""
    def accept(sdp=msrp.answer(), **options):
        invite = core.expect("INVITE", body=sdp)
        peer = MsrpPeer.dial(invite.text, **options)
        cleanup.callback(peer.close)
        return invite, peer.bind(invite.text).start()
    return accept


def push(gateway, content=SMALL, to=ANNA):
    response = gateway.http().post("/v1/messages", json={"to": to, "push": {
        "content_type": "image/png", "content_base64": base64.b64encode(content).decode()}})
    assert response.status == 202, response
    return response.json["messages"][0]["id"]


def outcome(gateway, message_id):
    record = gateway.api.cdr(message_id)
    return record["status"], (record["error"] or "").rpartition(":")[2]


DELIVERED = ("delivered", "")


def test_a_megabyte_arrives_whole_and_tshark_decodes_it(gateway, core, start, accept):
    initiator = pap_client.Initiator(start().http())
    initiator.push(MEGABYTE, "image/png", to=[pap_client.user(urllib.parse.quote(ANNA))],
                   push_id="big")
    invite, peer = accept()
    assert invite.uri == ANNA and "+g.oma.pusheventapp" in invite["Accept-Contact"]
    assert invite["P-Asserted-Identity"] == "<sip:push@ims.example>"
    assert [attribute(invite.text, name) for name in ("sendonly", "setup", "accept-types")] == [
        "", "passive", "image/png"]
    assert peer.messages.next() == ("image/png", MEGABYTE)
    assert core.expect("BYE").call_id == core.got["ACK"].next().call_id == invite.call_id
    (record,) = gateway.api.wait_cdrs(1)
    assert (record["status"], record["link"]) == ("delivered", "ims")
    assert list(initiator.states("big").values()) == ["delivered"]

    rows = dissect("msrp", [peer], "msrp.method", "msrp.byte.range", "msrp.cnt.flg",
                   "msrp.content.type")
    assert [(row["msrp.byte.range"], row["msrp.cnt.flg"]) for row in rows
            if row["msrp.method"] == "SEND" and row["msrp.content.type"] == "image/png"] == [
        (f"{end - 2047}-{end}/1048576", "+" if end < 1 << 20 else "$")
        for end in range(2048, (1 << 20) + 1, 2048)]


def test_sipp_passes_the_invite_flow(gateway, core, start, listener, cleanup):
    start(msrp_setup="actpass", msrp_peers=[HOST])
    wait_for(lambda: core.probes)
    sipp = cleanup.enter_context(core.sipp(
        gateway.folder, "msrp_invite", "-key", "msrp_port", listener.getsockname()[1]))
    sipp.wait_listening()
    message_id = push(gateway)
    peer = MsrpPeer(cleanup.enter_context(listener.accept()[0])).start()
    assert peer.messages.next() == ("image/png", SMALL)
    sipp.passes()
    assert outcome(gateway, message_id) == DELIVERED


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_a_restart_in_mid_delivery_loses_nothing(gateway, core, start, accept, end):
    start(msrp_chunk_bytes=16384, response_timeout_seconds=1 if end == "stop" else None)
    message_id = push(gateway, MEGABYTE)
    statuses = iter([200] * 10)
    _, peer = accept(respond=lambda chunk: next(statuses, None))
    peer.chunks.wait(26)  # those answered, and a window of 256 KiB
    stays(lambda: len(peer.chunks) == 26, 0.1)
    getattr(gateway, end)()
    gateway.start(core.section(response_timeout_seconds=None))
    assert accept()[1].messages.next() == ("image/png", MEGABYTE)
    assert outcome(gateway, message_id) == DELIVERED


def test_a_broken_session_is_tried_again(gateway, core, start, accept):
    start(retry_attempts=5)
    message_id = push(gateway)
    _, peer = accept(respond=lambda chunk: None)
    peer.chunks.wait(3)
    peer.close()
    core.expect("BYE")
    accept(respond=lambda chunk: 481)
    core.expect("BYE")
    assert accept()[1].messages.next()[1] == SMALL
    assert outcome(gateway, message_id) == DELIVERED
    assert "the peer closed the connection" in gateway.log and "answered 481" in gateway.log


def test_a_handset_that_trickles_loses_its_session(gateway, core, start, accept):
    start(response_timeout_seconds=1, retry_attempts=0)
    message_id = push(gateway)
    _, peer = accept(respond=lambda chunk: None)
    chunk = peer.chunks.next()
    for end in range(1, 50):  # a byte at a time, each well within the timeout
        peer.report(chunk, end=end)
        time.sleep(0.1)
        if core.got["BYE"]:
            break
    assert core.got["BYE"] and outcome(gateway, message_id) == ("failed", "503")


def test_what_a_handset_cannot_take_fails_and_is_hung_up(gateway, core, start, accept):
    start()
    for sdp, status in [(msrp.answer(lines=["a=accept-types:text/*"]), "415"),
                        (msrp.answer(lines=["a=accept-types:image/*", "a=max-size:4999"]), "413")]:
        message_id = push(gateway)
        assert core.expect("INVITE", body=sdp).call_id == core.expect("BYE").call_id
        assert outcome(gateway, message_id) == ("failed", status), sdp
    message_id = push(gateway)
    accept(respond=lambda chunk: 415)
    core.expect("BYE")
    assert outcome(gateway, message_id) == ("failed", "415")
    message_id = push(gateway)
    core.expect("INVITE", 403)
    assert outcome(gateway, message_id) == ("failed", "403")


def test_a_handset_without_a_usable_session_gets_a_url(gateway, core, start):
    start()
    for status, sdp in [(200, msrp.answer("passive")), (200, msrp.answer(port=0)), (200, "junk"),
                        (200, msrp.answer().replace("recvonly", "inactive")), (405, "")]:
        message_id = push(gateway)
        core.expect("INVITE", status, body=sdp)
        assert pointer_of(core.expect("MESSAGE"))["size"] == "5000"
        assert outcome(gateway, message_id) == DELIVERED
    assert len(core.got["BYE"]) == 4


def test_an_invite_that_only_rings_is_cancelled(gateway, core, start):
    start(response_timeout_seconds=1, retry_attempts=0)
    message_id = push(gateway)
    invite = core.expect("INVITE", 180)
    assert core.expect("CANCEL")["Via"] == invite["Via"]
    core.answer(invite, 487)
    assert outcome(gateway, message_id) == ("failed", "503")


def test_behind_a_relay_only_the_report_counts(gateway, core, start, accept):
    start()
    path = f"msrp://{HOST}:9/relay;tcp msrp://handset.example/h;tcp"
    relayed, direct = push(gateway), push(gateway, to="sip:ben@ims.example")
    _, relay = accept(msrp.answer(path=path), reports=False)
    accept(reports=False)
    assert outcome(gateway, direct) == DELIVERED
    assert len(gateway.api.cdrs()) == 1 and relay.chunks[0].headers["To-Path"] == path
    relay.report(relay.chunks[0], "403 Forbidden")
    assert outcome(gateway, relayed) == ("failed", "403")


def test_the_dialog_keeps_its_route_and_a_second_device_is_dismissed(gateway, core, start, cleanup):
    start()
    message_id = push(gateway)
    invite = core.got["INVITE"].next()
    peer = MsrpPeer.dial(invite.text, reports=False).bind(invite.text).start()
    cleanup.callback(peer.close)
    assert peer.responses.next().kind == "200"  # its connection has overtaken its answer
    peer.respond = lambda chunk: None
    routes = [("Record-Route", "<sip:far.example;lr>, <sip:near.example;lr>")]
    for tag in "handset", "handset", "tablet":
        core.answer(invite, body=msrp.answer(), tag=tag, headers=routes)
        ack = core.got["ACK"].next()
        assert (ack.uri, ack["CSeq"]) == (f"sip:{tag}@{HOST}:{core.port}", "1 ACK")
        assert values(ack, "Route") == ["<sip:near.example;lr>", "<sip:far.example;lr>"]
    assert core.expect("BYE")["To"].endswith("tag=tablet")

    dialog = Dialog.of(core, invite)
    assert dialog.request("INVITE", msrp.answer()).text == invite.text
    assert dialog.request("INVITE", msrp.answer(port=10)).status == 488
    assert dialog.request("BYE").status == 200
    peer.report(peer.chunks.wait(3)[0])  # and its BYE its report
    assert outcome(gateway, message_id) == DELIVERED
    assert len(core.got["BYE"]) == 1


def test_sessions_are_bounded_and_may_share_a_connection(gateway, core, start, accept):
    start(msrp_sessions=1)
    ids = [push(gateway), push(gateway, SMALL[::-1], "sip:ben@ims.example")]
    wait_for(lambda: core.got["INVITE"])
    stays(lambda: len(core.got["INVITE"]) == 1)
    _, peer = accept()
    peer.bind(core.expect("INVITE", body=msrp.answer()).text)
    assert [body for _, body in peer.messages.take(2)] == [SMALL, SMALL[::-1]]
    assert [outcome(gateway, message_id) for message_id in ids] == [DELIVERED] * 2


def test_the_port_refuses_what_is_not_a_session_of_its_own(gateway, core, start, accept, cleanup):
    port = free_port()
    start(msrp_address=f"{HOST}:{port}", msrp_peers=[HOST])
    message_id = push(gateway)
    invite, peer = accept(respond=lambda chunk: None)
    path = attribute(invite.text, "path")
    assert path.startswith(f"msrp://{HOST}:{port}/") and peer.responses.next().kind == "200"

    other = MsrpPeer(cleanup.enter_context(wire.dial(port))).start()
    other.report(peer.chunks.wait(3)[0], "413 Stop")
    for method, to, status in [("SEND", path, "506"), ("SEND", path.replace(";", "0;"), "481"),
                               ("NICKNAME", path, "501")]:
        other.send(method, to)
        assert other.responses.next().kind == status
    for source, data in [(HOST, b"GET / HTTP/1.1\r\n\r\n"), ("127.0.0.2", b""),
                         (HOST, b"MSRP h001 SEND\r\n" + b"a" * 33000)]:
        bad = MsrpPeer(cleanup.enter_context(wire.dial(port, source))).start()
        bad.write(data)
        assert bad.ends.next() and not bad.responses
    peer.report(peer.chunks[0])
    assert outcome(gateway, message_id) == DELIVERED


def test_a_reload_opens_the_port_and_a_new_link_takes_it_over(gateway, core, start, accept):
    start(large_content="indirection", msrp_address=f"{HOST}:{free_port()}")
    for change in dict(large_content="msrp"), dict(msrp_setup="actpass", msrp_peers=[HOST]):
        gateway.reload(core.section(**change))
        message_id = push(gateway)
        assert accept()[1].messages.next()[1] == SMALL
        assert outcome(gateway, message_id) == DELIVERED


@pytest.mark.parametrize("peers", [["127.0.0.2"], ["0.0.0.0/0", "::/0"]])
def test_an_address_that_msrp_peers_does_not_name_is_not_dialled(
        gateway, core, start, listener, peers):
    start(msrp_setup="active", msrp_peers=peers)
    message_id = push(gateway)
    invite = core.expect("INVITE", body=msrp.answer(None, listener.getsockname()[1]))
    assert "m=message 9 " in invite.text and attribute(invite.text, "setup") == "active"
    assert outcome(gateway, message_id) == ("failed", "403")
    listener.setblocking(False)
    with pytest.raises(BlockingIOError):
        listener.accept()


def fingerprint(der):
    return "sha-256 " + hashlib.sha256(der).digest().hex(":").upper()


def test_tls_in_either_role(gateway, core, start, accept, listener, cleanup):
    key, certificate = gateway.folder / "key.pem", gateway.folder / "cert.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=msrp", "-keyout", key,
                    "-out", certificate], check=True, capture_output=True)
    own = fingerprint(ssl.PEM_cert_to_DER_cert(certificate.read_text()))
    start(msrp_setup="actpass", msrp_peers=["127.0.0.0/8"], msrp_tls=True, tls_cert=certificate,
          tls_key=key)
    client = ssl.create_default_context(cafile=certificate)
    client.check_hostname = False
    message_id = push(gateway)
    invite, peer = accept(msrp.answer(scheme="msrps"), tls=client)
    assert " TCP/TLS/MSRP " in invite.text and attribute(invite.text, "fingerprint") == own
    assert (peer.messages.next()[1], outcome(gateway, message_id)) == (SMALL, DELIVERED)

    message_id = push(gateway)
    core.expect("INVITE", body=msrp.answer())
    assert outcome(gateway, message_id) == ("failed", "488")

    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.load_cert_chain(certificate, key)
    server.num_tickets = 0

    def dialled(*lines):
        core.expect("INVITE", body=msrp.answer(
            "passive", listener.getsockname()[1], "msrps", lines=lines))
        sock = server.wrap_socket(listener.accept()[0], server_side=True)
        return MsrpPeer(cleanup.enter_context(sock)).start()
    message_id = push(gateway)
    peer = dialled(f"a=fingerprint:{fingerprint(b'another')}")
    assert outcome(gateway, message_id) == ("failed", "403") and not peer.chunks
    message_id = push(gateway)
    with pytest.raises(ssl.SSLError):
        dialled()  # no authority vouches for it
    assert dialled(f"a=fingerprint:{own.lower()}").messages.next()[1] == SMALL
    assert outcome(gateway, message_id) == DELIVERED


def pointer_of(message):
    pointer = email.message_from_string(f"Content-Type: {message['Content-Type']}\r\n\r\n")
    assert pointer.get_content_type() == "message/external-body"
    return dict(pointer.get_params()[1:])


def test_indirection_gives_each_recipient_a_url_that_any_node_serves(
        gateway, new_gateway, core, redis_server):
    store = dict(url=redis_server.url)
    gateway.start(core.section(large_content="indirection"), listen=["http"], store=store)
    push(gateway, MEGABYTE, [ANNA, "sip:ben@ims.example"])
    messages = [core.expect("MESSAGE") for _ in range(2)]
    assert [record["status"] for record in gateway.api.wait_cdrs(2)] == ["delivered"] * 2
    first, second = map(pointer_of, messages)
    assert (first["access-type"], first["size"]) == ("URL", str(len(MEGABYTE)))
    lasts = email.utils.parsedate_to_datetime(first["expiration"]).timestamp() - time.time()
    assert 3500 < lasts <= 3600
    inner = email.message_from_bytes(messages[0].body)
    assert inner["Content-Type"] == "image/png" and inner["Content-ID"]
    assert inner["Content-Disposition"] == "render"
    assert first["url"] != second["url"]
    assert len(redis_server.redis("KEYS", "*:content:*")) == 1

    path = first["url"].removeprefix(gateway.http().url)
    gateway.kill()
    other = new_gateway().start(listen=["http"], store=store, node=dict(gateway_code="001002"))
    handset = HttpClient(other.ports["http"])
    response = handset.get(path)
    assert (response.headers["Content-Type"], response.body) == ("image/png", MEGABYTE)
    assert response.headers["Content-Security-Policy"] == "sandbox"
    for guess in path[:-32] + "0" * 32, path[:-32], path + "0":
        assert handset.get(guess).status == 404
    assert 429 in [handset.get(path).status for _ in range(40)]  # each counts as 17 of the 50


def test_a_url_that_does_not_fit_a_message_gives_way_to_a_session(gateway, core, start, accept):
    start(large_content="indirection")
    message_id = push(gateway)
    core.expect("MESSAGE", 513)
    wait_for(lambda: "MSRP on" in gateway.log)
    assert accept()[1].messages.next()[1] == SMALL
    assert outcome(gateway, message_id) == DELIVERED


def test_content_lasts_as_long_as_its_longest_url(gateway, core, redis_server):
    def lifetime():
        push(gateway)
        core.expect("MESSAGE")
        (key,) = redis_server.redis("KEYS", "*:content:*")
        return redis_server.redis("TTL", key)
    gateway.start(core.section(large_content="indirection"), listen=["http"],
                  store=dict(url=redis_server.url))
    assert 3600 < lifetime() <= 3660
    for seconds in 7200, 60:
        gateway.reload(push=dict(indirection_seconds=seconds))
        assert 7200 < lifetime() <= 7260


def test_a_url_expires(gateway, core):
    gateway.start(core.section(large_content="indirection"), listen=["http"],
                  push=dict(indirection_seconds=2, public_url="https://push.example/"))
    push(gateway)
    path = pointer_of(core.expect("MESSAGE"))["url"].removeprefix("https://push.example")
    handset = HttpClient(gateway.ports["http"])
    assert handset.get(path).body == SMALL
    wait_for(lambda: handset.get(path).status == 404)
