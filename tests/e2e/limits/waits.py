"""Probes of time limits. The gateway's clock is moved on, mostly by n seconds."""

import contextlib
import socket
from typing import Callable

from support.wait import wait_for
from support.web import Api

from .connections import log_in
from .page import limit
from .rig import Rig, is_closed, outcome

SLACK = 0.6  # real time passes too, on a machine that may be busy


def after(rig: Rig, seconds: int, has_ended: Callable[[], object]) -> str:
    rig.skip(0)
    rig.skip(seconds)
    with contextlib.suppress(AssertionError):
        wait_for(has_ended, timeout=10 if rig.expects_refusal else 0.05)
    return "ended" if has_ended() else "ok"


def silence_probe(name: str, listener: str, begin: Callable[[socket.socket], object]) -> None:
    @limit(name, "^ended", slack=SLACK)
    def silence(rig: Rig, n: int) -> str:
        with rig.dial(listener) as sock:
            begin(sock)
            result = after(rig, n, lambda: is_closed(sock))
            return result if result == "ok" else f"{result} {sock.recv(100)!r}"


silence_probe("Logging in: `login_timeout_seconds`", "cmpp", lambda sock: None)
silence_probe("A PROXY header and a TLS handshake: the same", "balanced",
              lambda sock: sock.sendall(b"PROXY "))
silence_probe("A half-sent PDU from an SP: the same", "cmpp",
              lambda sock: (log_in(sock, "crowd"), sock.sendall(b"\0\0\0\x20")))
silence_probe("An HTTP request, from its first byte to its last", "http",
              lambda sock: sock.sendall(b"GET / HTTP/1.1\r\n"))
silence_probe("An idle HTTP connection", "http", lambda sock: None)


@limit("Output that a peer does not read", "^ended", slack=SLACK)
def unread(rig: Rig, n: int) -> str:
    with rig.dial("mgmt", receive_buffer=4096) as sock:
        sock.settimeout(0.3)
        with contextlib.suppress(socket.timeout):
            while True:
                sock.sendall(b"GET /%s HTTP/1.1\r\n\r\n" % (b"a" * 200) * 1000)
        return after(rig, n, lambda: is_closed(sock))


@limit("Keep-alives that an SP leaves unanswered", "^ended")
def keep_alives(rig: Rig, n: int) -> str:
    with rig.dial("cmpp") as sock:
        assert log_in(sock, "crowd") == 0
        for _ in range(n):
            rig.skip(61)
            if not sock.recv(100):
                return "ended"
    return "ok"


@limit("An SP's answer: the account's `response_timeout_seconds`", "^ended", slack=SLACK)
def sp_answer(rig: Rig, n: int) -> str:
    with contextlib.closing(rig.gateway.cmpp()) as sp:
        sp.deliver_result = None
        sp.request("cancel", msg_id=sp.submit(at_time="000010000000000R").msg_id)
        report = sp.reports.next()
        result = after(rig, n, lambda: len(sp.reports) > 1)
        sp.confirm(report)
        sp.ping()
        return result


@limit("The other parts of a long message: `node.join_seconds`", "^ended", slack=SLACK)
def joining(rig: Rig, n: int) -> str:
    with contextlib.closing(rig.gateway.cmpp()) as sp:
        first = bytes([5, 0, 3, n, 2, 1]) + "你".encode("gbk")
        msg_id = sp.submit(first, msg_fmt=15, tp_udhi=1, registered_delivery=0).msg_id
        return after(rig, n, lambda: [
            cdr for cdr in rig.gateway.api.cdrs()
            if (cdr["id"], cdr["error"]) == (str(msg_id), "parts_missing")])


@limit("An SMSC's answer: the link's `response_timeout_seconds`", "^ended", slack=SLACK)
def smsc_answer(rig: Rig, n: int) -> str:
    text = f"wait {n}".encode()
    with contextlib.closing(rig.gateway.cmpp()) as sp:
        sp.submit(text.decode(), registered_delivery=0)
    rig.smsc.submits.find(short_message=text)
    return after(rig, n, lambda: sum(s.short_message == text for s in rig.smsc.submits) > 1)


@limit("A half-sent PDU on a link", "^ended", slack=SLACK)
def link_pdu(rig: Rig, n: int) -> str:
    text = f"half {n}".encode()
    with contextlib.closing(rig.gateway.cmpp()) as sp:
        sp.submit(text.decode(), registered_delivery=0)
    peer = rig.smsc.submits.find(short_message=text).peer
    peer.handle = lambda pdu: None
    peer.socket.sendall(b"\0\0\1\0")
    result = after(rig, n, lambda: "half sent" in rig.gateway.log and peer.closed)
    peer.close()
    return result


@limit("A session of the management API", "^401", slack=0.01)
def session(rig: Rig, n: int) -> str:
    port = rig.gateway.ports["mgmt"]
    login = Api(port).post("/v1/session", json=dict(name="carol", password="carol's password"))
    rig.skip(n)
    return outcome(Api(port, f"Bearer {login.json['token']}").get("/v1/session"))
