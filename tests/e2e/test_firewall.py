"""Address lists, the PROXY protocol, pending connections, login back-off, and their reload."""

import contextlib
import http.client
import json
import signal
import socket
import time

import pytest

from support import ACCOUNT, PHONE, SERVICE_CODE, wire
from support.cmpp import CmppClient
from support.ports import HOST
from support.wait import TIMEOUT, stays, wait_for
from support.web import basic

NEAR, FAR = "127.0.0.2", "127.0.0.3"
HELLO = {"to": PHONE, "text": "hello"}


def http_status(gateway, source=HOST, first=b"", authorization=basic()):
    """404 after a good login; None if the connection is closed."""
    connection = http.client.HTTPConnection(HOST)
    connection.sock = wire.dial(gateway.ports["http"], source)
    connection.sock.settimeout(TIMEOUT)
    with contextlib.closing(connection), contextlib.suppress(ConnectionError):
        connection.sock.sendall(first)
        connection.request("GET", "/v1/messages/1", headers={"Authorization": authorization})
        return connection.getresponse().status


def cmpp_status(gateway, source=HOST, first=b"", **login):
    client = CmppClient(gateway.ports["cmpp"], source=source)
    client.write(first)
    with contextlib.closing(client), contextlib.suppress(ConnectionError):
        return client.login(**login).status


def refusals(gateway):
    prefix = 'ismg_firewall_refusals_total{reason="'
    return {name[len(prefix):-2]: value for name, value in gateway.api.metrics().items()
            if name.startswith(prefix) and value}


def reload(gateway, *args, **settings):
    gateway.configure(*args, **settings)
    gateway.process.signal(signal.SIGHUP)


def is_listening(port):
    with contextlib.suppress(ConnectionRefusedError), socket.create_connection((HOST, port)):
        return True


def test_listeners_and_accounts_have_allow_and_deny_lists(gateway):
    lists = dict(allow=["127.0.0.0/30", "2001:db8::/32"], deny=[NEAR])
    gateway.configure(listen=["http"]).start({"listen http": lists, "listen cmpp": lists},
                                             account={"deny": [FAR]})
    sources = HOST, NEAR, FAR, "127.0.0.4"
    assert [http_status(gateway, source) for source in sources] == [404, None, 403, None]
    assert [cmpp_status(gateway, source) for source in sources] == [0, None, 2, None]
    assert refusals(gateway) == {"listener_address": 4, "account_address": 2}


def test_only_a_trusted_balancer_may_name_the_client(gateway):
    balanced = dict(proxy_from=[NEAR], deny=["198.51.100.0/24"])
    gateway.configure(listen=["http"]).start({"listen http": balanced, "listen cmpp": balanced},
                                             account={"allow": ["192.0.2.1", "2001:db8::1"]})
    v1 = b"PROXY TCP4 192.0.2.1 192.0.2.9 40000 7890\r\n"
    v2 = (b"\r\n\r\n\0\r\nQUIT\n\x21\x21\0\x24" + socket.inet_pton(socket.AF_INET6, "2001:db8::1")
          + bytes(16) + b"\x9c\x40\0\x50")
    for header in v1, v2:
        assert (http_status(gateway, NEAR, header), cmpp_status(gateway, NEAR, header)) == (404, 0)
    gateway.wait_log(r"\[2001:db8::1\]:40000")
    assert http_status(gateway, NEAR, v1.replace(b"192.0.2.1", b"192.0.2.2")) == 403
    assert http_status(gateway, NEAR, v1.replace(b"192.0.2.1", b"198.51.100.1")) is None
    assert http_status(gateway, NEAR) is None
    assert http_status(gateway, FAR, v1) == 400
    assert cmpp_status(gateway, FAR, v1) is None
    assert refusals(gateway) == {"listener_address": 1, "account_address": 1, "proxy_header": 1}


def test_silent_connections_cannot_keep_an_sp_out(gateway):
    gateway.start({"listen cmpp": dict(max_pending=8, max_pending_per_address=4)})
    early = gateway.cmpp()
    silent = [CmppClient(gateway.ports["cmpp"]) for _ in range(10)]
    for client in silent[:6]:
        client.wait_closed()
    gateway.cmpp().submit("from the same address")
    early.submit("still connected")
    assert refusals(gateway) == {"too_many_pending": 7}


@pytest.mark.parametrize("protocol", ["http", "cmpp"])
def test_guessing_is_slowed_and_the_sp_still_gets_in(gateway, protocol):
    gateway.start(listen=["http"])

    def attempt(source, secret=None):
        secrets = {"secret": secret} if secret else {}
        if protocol == "http":
            return http_status(gateway, source, authorization=basic(**secrets)) == 404
        return cmpp_status(gateway, source, **secrets) == 0
    assert not any(attempt(NEAR, "a guess") for _ in range(5))
    assert attempt(FAR)
    started = time.monotonic()
    assert not attempt(NEAR, "a guess")
    assert attempt(NEAR)
    assert time.monotonic() - started >= 0.25 + 0.5
    assert refusals(gateway) == {"wrong_login": 6}


def test_a_reload_opens_closes_and_bans(gateway):
    gateway.start(listen=["smgp"])
    kept, moved = gateway.cmpp(), gateway.smgp()
    banned = CmppClient(gateway.ports["cmpp"], source=NEAR)
    assert banned.login().status == 0
    reload(gateway, {"listen cmpp": dict(deny=[NEAR]), "listen smgp": None}, listen=["http"])
    banned.wait_closed()
    assert http_status(gateway) == 404
    assert not is_listening(gateway.ports["smgp"])
    kept.submit("on a listener that changed")
    moved.submit("on a listener that went")

    with socket.create_server((HOST, 0)) as taken:
        gateway.configure(listen=["sgip"])
        reload(gateway, {"listen cmpp": dict(deny=[HOST]),
                         "listen smpp": dict(address=f"{HOST}:{taken.getsockname()[1]}")})
        gateway.wait_log('listen "smpp": cannot listen .* in use')
    assert not is_listening(gateway.ports["sgip"])
    assert cmpp_status(gateway) == 0


def test_callbacks_follow_a_reload(gateway, smsc, sink):
    gateway.start(listen=["http"])
    smsc.inbound("waits for a way")
    reload(gateway, {"account new": dict(secret="new-secret", callback_url=sink.url + "/new")},
           account={"callback_url": sink.url + "/old"})
    assert sink.requests.next().path == "/old"
    sink.respond = lambda request: 500
    new = gateway.http("new", "new-secret")
    assert new.post("/v1/messages", json=HELLO | {"from": "Shop", "receipt": True}).status == 202
    assert sink.requests.next().path == "/new"
    reload(gateway, {"account new": None})
    wait_for(lambda: new.get("/v1/messages/1").status == 401)
    sink.respond = lambda request: 200
    reload(gateway, {"account new": dict(secret="new-secret", callback_url=sink.url + "/back")})
    assert sink.requests.find(path="/back").json["data"]["status"] == "delivered"


def test_http_keeps_to_the_accounts_rate(gateway, smsc):
    gateway.start({"account strict": dict(secret="strict-secret", rate=1, over_rate="refuse",
                                          default_sender="Shop")},
                  listen=["http"], account={"rate": 20})
    http, strict = gateway.http(), gateway.http("strict", "strict-secret")
    started = time.monotonic()
    assert http.post("/v1/messages", json=[HELLO] * 30).status == 202
    assert gateway.sendsms().send().status == 202
    assert time.monotonic() - started >= 0.4

    # One that gives up while it is held back has sent nothing.
    assert http.post("/v1/messages", json=[HELLO] * 40).status == 202
    body = json.dumps(HELLO | {"from": SERVICE_CODE})
    with wire.dial(gateway.ports["http"]) as sock:
        sock.sendall(f"POST /v1/messages HTTP/1.1\r\nAuthorization: {basic(ACCOUNT)}\r\n"
                     f"Content-Length: {len(body)}\r\n\r\n{body}".encode())
    assert http.post("/v1/messages", json=[HELLO] * 400).status == 202
    smsc.submits.wait(471)
    stays(lambda: len(smsc.submits) == 471)

    refused = http.post("/v1/messages", json=HELLO)
    assert (refused.status, refused.json["code"]) == (429, "rate")
    assert gateway.sendsms().send().text == "Temporal failure, try again later."
    assert http.get("/v1/messages/1").status == 404
    assert [strict.post("/v1/messages", json=[HELLO] * 9).status for _ in range(2)] == [202, 429]


def test_the_log_can_be_json(gateway):
    gateway.start(listen=["http"], node={"log_format": "json"})
    assert http_status(gateway, authorization=basic('a"\nb')) == 401
    gateway.wait_log("login as")
    lines = [json.loads(line) for line in gateway.log.splitlines()]
    (line,) = [line for line in lines if "login as" in line["message"]]
    assert (line["level"], list(line)) == ("warn", ["time", "level", "message"])
    assert 'login as "a"\nb" refused' in line["message"]
