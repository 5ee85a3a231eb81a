"""Reports and inbound messages posted to callback_url."""

import base64
import hmac
import socket
import ssl
import subprocess
import threading
import time

import pytest

from support import ACCOUNT, PHONE, SECRET, SERVICE_CODE, text
from support.ports import HOST
from support.wait import stays, wait_for


@pytest.fixture
def start(gateway, sink):
    def start(sections=(), **account):
        account = {"callback_url": sink.url + "/sms?token=url-secret"} | account
        return gateway.start(sections, listen=["http"], account=account).http()
    return start


def send(http, count=1, **members):
    response = http.post("/v1/messages",
                         json={"to": [PHONE] * count, "text": "hi", "receipt": True} | members)
    assert response.status == 202, response
    return [message["id"] for message in response.json["messages"]]


def verified(request, key=SECRET.encode()):
    """The body, checked as the Standard Webhooks specification says."""
    headers = request.headers
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + request.body
    assert headers["webhook-signature"] == "v1," + base64.b64encode(
        hmac.digest(key, signed, "sha256")).decode()
    assert abs(int(headers["webhook-timestamp"]) - time.time()) < 60
    assert (request.method, headers["Content-Type"]) == ("POST", "application/json")
    return request.json


def test_reports_are_signed_and_say_what_happened(start, smsc, sink):
    key = bytes(range(24))
    http = start(callback_secret="whsec_" + base64.b64encode(key).decode())
    send(http, receipt=False)
    smsc.submits.next()
    smsc.script(smsc.complete, lambda submit: smsc.complete(submit, "UNDELIV", "034"))
    for status, error in ("delivered", None), ("failed", "UNDELIV:34"):
        (message_id,) = send(http, reference='order "7"')
        body = verified(sink.requests.next(), key)
        data = body["data"]
        assert (body["type"], body["timestamp"]) == ("report", data["finished_at"])
        assert (data["id"], data["from"], data["to"]) == (message_id, SERVICE_CODE, PHONE)
        assert (data["status"], data.get("error"), data["reference"]) == (
            status, error, 'order "7"')
    assert len({request.headers["webhook-id"] for request in sink.requests}) == 2


def test_inbound_messages_come_joined_or_as_binary(gateway, start, smsc, sink):
    start()
    words = '长短信 "😀"\n\0' * 12
    for part in reversed(text.split(words.encode("utf-16-be"))):
        assert smsc.inbound(part, data_coding=8, esm_class=0x40).status == 0
    body = verified(sink.requests.next())
    assert body["type"] == "inbound"
    assert (body["data"]["from"], body["data"]["to"], body["data"]["text"]) == (
        "86" + PHONE, SERVICE_CODE, words)
    assert gateway.api.cdr(body["data"]["id"])["protocol"] == "http"

    smsc.inbound(bytes.fromhex("0605040b8423f0 00ff"), esm_class=0x40)
    data = sink.requests.next().json["data"]
    assert (data["udh"], data["content_base64"], data["dcs"]) == ("05040b8423f0", "AP8=", 4)
    assert "text" not in data


def test_a_receiving_connection_comes_before_the_callback(gateway, start, smsc, sink):
    start()
    sp = gateway.cmpp()
    smsc.inbound("first")
    sp.inbound.next()
    gateway.api.wait_cdrs(1)
    sp.close()
    smsc.inbound("second")
    assert sink.requests.next().json["data"]["text"] == "second"


def test_failures_are_repeated_under_one_id_and_redirects_not_followed(gateway, start, sink):
    http = start()
    answers = iter([500, (302, "", {"Location": sink.url + "/elsewhere"}), None, 410])
    sink.respond = lambda request: next(answers, 204)
    send(http, 4)
    requests = sink.requests.wait(7)
    stays(lambda: len(sink.requests) == 7)
    assert {request.path for request in requests} == {"/sms"}
    by_id = {}
    for request in requests:
        by_id.setdefault(request.headers["webhook-id"], []).append(verified(request))
    assert sorted(map(len, by_id.values())) == [1, 2, 2, 2]
    assert all(bodies[0] == bodies[-1] for bodies in by_id.values())
    assert "redirects are not followed" in gateway.log and "url-secret" not in gateway.log


def test_reports_wait_through_a_crash_for_the_host(gateway, start, sink):
    sink.stop()
    ids = send(start(), 3)
    gateway.wait_log("callback for message .* failed")
    gateway.api.wait_cdrs(3)
    gateway.kill()
    sink.start()
    gateway.start()
    wait_for(lambda: {request.json["data"]["id"] for request in sink.requests} == set(ids))


def test_a_silent_host_holds_up_only_its_own_account(gateway, start, sink):
    release = threading.Event()
    held = []

    def respond(request):
        if request.path == "/sms":
            held.append(request)
            release.wait(30)
        return 200
    sink.respond = respond
    http = start({"account other": dict(secret="other-secret", service_codes=["10690002"],
                                        callback_url=sink.url + "/other")}, deliver_window=3)
    send(http, 20)
    wait_for(lambda: len(held) == 3)
    send(gateway.http("other", "other-secret"))
    assert sink.requests.next().path == "/other"
    assert len(held) == 3
    release.set()
    sink.requests.wait(21)


def test_a_failing_host_is_called_slowly(start, sink):
    sink.respond = lambda request: 500
    send(start(deliver_window=2), 200)
    sink.requests.wait(4)
    stays(lambda: len(sink.requests) < 20)
    sink.respond = lambda request: 200
    sink.requests.wait(200)


def test_an_untrusted_certificate_gets_no_report(gateway, start, cleanup):
    pem = gateway.folder / "host.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj",
                    f"/CN={HOST}", "-keyout", pem, "-out", pem], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem)
    listener = cleanup.enter_context(socket.create_server((HOST, 0)))
    listener.settimeout(20)
    send(start(callback_url=f"https://{HOST}:{listener.getsockname()[1]}/"))
    with listener.accept()[0] as sock, pytest.raises(OSError):
        context.wrap_socket(sock, server_side=True)
    gateway.wait_log(f"account {ACCOUNT}: the callback .* certificate")
