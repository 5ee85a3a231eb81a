"""/v1/messages on the SP port."""

import base64
import concurrent.futures
import datetime
import json
import os
import signal
import socket

import pytest

from support import ACCOUNT, PHONE, SERVICE_CODE, text
from support.ports import HOST
from support.wait import wait_for
from support.web import HttpClient, basic

PATH = "/v1/messages"
HELLO = {"to": [PHONE], "text": "hello"}
OTHER = {"account other": dict(secret="other-secret", service_codes=["10690002"])}
PORTS_UDH = bytes.fromhex("0605040b8423f0")


@pytest.fixture
def http(gateway):
    return gateway.start(OTHER | {"alias team": dict(numbers=["13900000001", "13900000002"])},
                         listen=["http"]).http()


def send(http, body=HELLO, **headers):
    response = http.post(PATH, json=body, headers=headers)
    assert response.status == 202, response
    return response.json["messages"]


def wait_status(http, message, status):
    return wait_for(lambda: (state := http.read(f"{PATH}/{message['id']}"))["status"] == status
                    and state, status)


def from_now(**delta):
    return (datetime.datetime.now(datetime.timezone.utc) + datetime.timedelta(**delta)).isoformat()


def test_texts_reach_the_handset_and_are_billed(gateway, http, smsc):
    for words, parts in ("hello @ €", 1), ("你好 😀", 1), ("a" * 161, 2), ("长" * 135, 3):
        (message,) = send(http, {"from": SERVICE_CODE + "7", "to": PHONE, "text": words,
                                 "receipt": True, "service_id": "NEWS", "send_at": None})
        assert message == {"id": message["id"], "to": PHONE, "parts": parts}
        submits = smsc.submits.take(parts)
        assert text.on_handset(submits) == words
        assert submits[0].source_addr == SERVICE_CODE + "7"
        state = wait_status(http, message, "delivered")
        assert state.keys() == {"id", "to", "from", "status", "parts", "submitted_at",
                                "finished_at"}
        cdr = gateway.api.cdr(message["id"])
        assert (cdr["protocol"], cdr["parts"], cdr["service_id"]) == ("http", parts, "NEWS")


def test_an_array_with_an_alias_gives_an_id_for_each_recipient(http, smsc):
    messages = send(http, [{"to": ["+447700900123", "team"], "text": "one", "priority": 2},
                           {"to": [PHONE], "text": "two", "flash": True}])
    assert [m["to"] for m in messages] == ["+447700900123", "13900000001", "13900000002", PHONE]
    assert len({m["id"] for m in messages}) == 4
    assert {s.destination_addr: (s.short_message, s.data_coding, s.registered_delivery)
            for s in smsc.submits.wait(4)} == {
        "447700900123": (b"one", 0, 0), "8613900000001": (b"one", 0, 0),
        "8613900000002": (b"one", 0, 0), "86" + PHONE: (b"two", 0x10, 0)}
    for message in messages:
        wait_status(http, message, "sent")


def test_each_form_of_push_is_compiled(gateway, http, smsc):
    document = '<si><indication href="http://example.org/a">新闻</indication></si>'
    si_type = "text/vnd.wap.si"
    for push in ({"url": "http://example.org/a", "text": "新闻"},
                 {"content_type": si_type, "content": document},
                 {"content_type": si_type + "; charset=gbk",
                  "content_base64": base64.b64encode(document.encode("gbk")).decode()}):
        (message,) = send(http, {"to": [PHONE], "push": push})
        submit = smsc.submits.next()
        assert (submit.esm_class & 0x40, submit.data_coding) == (0x40, 4)
        assert submit.short_message.startswith(PORTS_UDH)
        assert submit.short_message[8] == 0x06, "a WSP Push"
        assert b"\x03" + "新闻".encode() + b"\x00" in submit.short_message
        assert gateway.api.cdr(message["id"])["kind"] == "push"


def test_bad_messages_are_refused_with_their_cause(http, smsc):
    for change, status, field, cause in [
        ({"to": None}, 400, "to", "at least one"),
        ({"to": [13800138000]}, 400, "to", "array of strings"),
        ({"to": [PHONE, "not a number"]}, 400, "to", "not a number"),
        ({"to": [PHONE] * 10001}, 400, None, "10000"),
        ({"from": "10690002"}, 403, "from", "10690002"),
        ({"text": None}, 400, "text", "either"),
        ({"text": ""}, 400, "text", "empty"),
        ({"text": "长" * 20000}, 400, "text", "255"),
        ({"push": {"url": "http://example.org/"}}, 400, "text", "either"),
        ({"text": None, "push": {"content": "x"}}, 400, "push", "content_type"),
        ({"text": None, "push": {"content_type": "a/b", "content_base64": "*"}}, 400, "push",
         "base64"),
        ({"text": None, "push": {"content_type": "text/vnd.wap.si", "content": "<si>"}}, 400,
         "push", "line 1"),
        ({"reciept": True}, 400, "reciept", 'did you mean "receipt"'),
        ({"receipt": "yes"}, 400, "receipt", "true or false"),
        ({"priority": 4}, 400, "priority", "0 to 3"),
        ({"send_at": "2026-03-01T12:00:00"}, 400, "send_at", "offset"),
        ({"send_at": from_now(days=400)}, 400, "send_at", "90"),
        ({"expires_at": from_now(hours=-1)}, 400, "expires_at", ""),
        ({"reference": "x" * 256}, 400, "reference", "255"),
    ]:
        response = http.post(PATH, json=[HELLO, HELLO | change])
        assert response.headers["Content-Type"] == "application/problem+json"
        problem = response.json
        assert (response.status, problem["index"]) == (status, 1), problem
        assert field in (None, problem.get("field")) and cause in problem["detail"], problem

    for body, status in ((b"", 400), (b"[]", 400), (b"[1]", 400), (b'{"to":', 400),
                         (b'{"to":"1","text":"\xd6\xd0"}', 400), (b" " * 3000000, 413)):
        assert http.post(PATH, body=body).status == status
    send(http, HELLO | {"text": "the only one"})
    assert smsc.submits.next().short_message == b"the only one"


def test_json_as_windows_saves_it_is_read(http, smsc):
    for encoding in "utf-8-sig", "utf-16":
        body = json.dumps(HELLO | {"text": "你好"}, ensure_ascii=False).encode(encoding)
        assert http.post(PATH, body=body).status == 202
        assert text.on_handset(smsc.submits.take(1)) == "你好"


def test_only_the_account_itself_gets_in(gateway):
    gateway.start(OTHER | {"account far": dict(secret="far-secret", allow=["192.0.2.0/24"])},
                  listen=["http"])
    for authorization in None, basic(secret="a-wrong-guess"), basic("nobody"), "Basic !", "Bearer":
        response = HttpClient(gateway.ports["http"], authorization).post(PATH, json=HELLO)
        assert response.status == 401
        assert response.headers["WWW-Authenticate"].startswith("Basic")
    assert gateway.http("far", "far-secret").post(PATH, json=HELLO).status == 403
    gateway.wait_log('login as "far" refused')
    assert "a-wrong-guess" not in gateway.log

    (message,) = send(gateway.http(), HELLO | {"send_at": from_now(hours=1)})
    other = gateway.http("other", "other-secret")
    assert other.get(f"{PATH}/{message['id']}").status == 404
    assert other.delete(f"{PATH}/{message['id']}").status == 404
    for unknown in "1", "abc", "9" * 30:
        assert gateway.http().get(f"{PATH}/{unknown}").status == 404


def test_a_message_can_be_cancelled_until_it_leaves(gateway, http, smsc):
    (message,) = send(http, HELLO | {"send_at": from_now(hours=1)})
    wait_status(http, message, "scheduled")
    for _ in range(2):
        response = http.delete(f"{PATH}/{message['id']}")
        assert (response.status, response.json["status"]) == (200, "cancelled")
    assert gateway.api.cdr(message["id"])["status"] == "cancelled"

    smsc.on_submit = smsc.accept
    (message,) = send(http, HELLO | {"receipt": True})
    wait_status(http, message, "submitted")
    assert http.delete(f"{PATH}/{message['id']}").status == 409
    assert len(smsc.submits) == 1


def test_an_idempotency_key_sends_once_even_across_a_crash(gateway, http):
    key = {"Idempotency-Key": "order {7}: 1"}
    assert http.post(PATH, json={"text": "no recipient"}, headers=key).status == 400
    first = send(http, HELLO, **key)
    gateway.kill()
    gateway.start()

    again = http.post(PATH, body=json.dumps(HELLO, sort_keys=True, indent=1), headers=key)
    assert (again.status, again.json["messages"]) == (202, first)
    assert again.headers["Idempotent-Replayed"] == "true"
    assert http.post(PATH, json=HELLO | {"text": "other"}, headers=key).status == 422
    assert http.post(PATH, json=HELLO, headers={"Idempotency-Key": "k" * 256}).status == 400
    assert send(gateway.http("other", "other-secret"), HELLO, **key) != first
    gateway.api.wait_cdrs(2)
    keys = gateway.redis("KEYS", "*:once:*")
    assert [0 < gateway.redis("TTL", name) <= 86400 for name in keys] == [True, True]


def test_racing_repeats_send_once(gateway, http):
    def post(_):
        return http.post(PATH, json=HELLO, headers={"Idempotency-Key": "race"})
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        responses = list(pool.map(post, range(32)))
    assert {response.status for response in responses} <= {202, 409}
    assert len({response.body for response in responses if response.status == 202}) == 1
    gateway.api.wait_cdrs(1)


def test_a_key_whose_commit_was_refused_can_be_used_again(gateway, smsc, redis_server):
    http = gateway.start(listen=["http"], store={"url": redis_server.url}).http()
    key = {"Idempotency-Key": "k"}
    redis_server.redis("CONFIG", "SET", "maxmemory", "1")
    refused = http.post(PATH, json=HELLO, headers=key)
    assert (refused.status, refused.headers["Retry-After"]) == (503, "1")
    redis_server.redis("CONFIG", "SET", "maxmemory", "0")
    accepted = wait_for(lambda: (r := http.post(PATH, json=HELLO, headers=key)).status == 202 and r)
    assert "Idempotent-Replayed" not in accepted.headers
    assert gateway.api.wait_cdrs(1)[0]["id"] == accepted.json["messages"][0]["id"]
    assert len(smsc.submits) == 1


def test_a_client_that_leaves_before_the_commit_harms_nothing(gateway, http, smsc):
    body = json.dumps(HELLO)
    redis_pid = gateway.redis_pid()
    os.kill(redis_pid, signal.SIGSTOP)
    try:
        with socket.create_connection((HOST, gateway.ports["http"])) as sock:
            sock.sendall(f"POST {PATH} HTTP/1.1\r\nAuthorization: {basic(ACCOUNT)}\r\n"
                         f"Content-Length: {len(body)}\r\n\r\n{body}".encode())
        assert http.get("/").status == 404
    finally:
        os.kill(redis_pid, signal.SIGCONT)
    assert smsc.submits.next().short_message == b"hello"
