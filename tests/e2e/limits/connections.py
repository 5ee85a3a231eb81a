"""Probes of how many connections are held."""

import contextlib
import socket
from typing import Iterator

from support import cmpp
from support.cmpp import CmppClient
from support.wait import wait_for
from support.web import basic

from .page import limit
from .rig import Rig, is_closed


def log_in(sock: socket.socket, account: str) -> int:
    """The status of a CMPP login, without the threads of a client."""
    sock.sendall(cmpp.encode(0x30, "connect", 1, source_addr=account, version=0x30,
                             authenticator=cmpp.authenticator(account, "secret", 0)))
    return cmpp.decode(0x30, sock.recv(100)).status


@contextlib.contextmanager
def crowd(rig: Rig) -> Iterator[contextlib.ExitStack]:
    """Holds connections, and afterwards waits until the gateway has let them go."""
    before = rig.descriptors()
    with contextlib.ExitStack() as stack:
        yield stack
    wait_for(lambda: rig.descriptors() <= before + 2)


@limit("Binary connections of an account: `max_connections`", "^status [1-9]", "^status 0")
def of_an_account(rig: Rig, n: int) -> str:
    with crowd(rig) as stack:
        statuses = [log_in(stack.enter_context(rig.dial("cmpp")), "crowd") for _ in range(n)]
    return f"status {statuses[-1]}"


def pending(rig: Rig, sources: list[str]) -> str:
    """The last connection logs in, which shows that all have been accepted."""
    with crowd(rig) as stack:
        socks = [stack.enter_context(rig.dial("cmpp", source=source)) for source in sources[1:]]
        last = CmppClient(rig.gateway.ports["cmpp"], source=sources[0])
        stack.callback(last.close)
        assert last.login().status == 0
        last.ping()
        return f"closed {[i for i, sock in enumerate(socks) if is_closed(sock)]}"


@limit("Connections of one address that have not logged in: `max_pending_per_address`",
       r"closed \[0\]", r"closed \[\]")
def pending_of_one(rig: Rig, n: int) -> str:
    return pending(rig, ["127.0.0.2"] * n)


@limit("Connections that have not logged in: `max_pending`", r"closed \[0\]", r"closed \[\]")
def pending_of_all(rig: Rig, n: int) -> str:
    return pending(rig, [f"127.0.0.{2 + i % 8}" for i in range(n)])


def http_probe(name: str, listener: str, path: str, authorization: str) -> None:
    @limit(name, r"closed \[0\]", r"closed \[\]")
    def kept(rig: Rig, n: int) -> str:
        with crowd(rig) as stack:
            socks = []
            for _ in range(n):
                socks.append(stack.enter_context(rig.dial(listener)))
                socks[-1].sendall(
                    f"GET {path} HTTP/1.1\r\nAuthorization: {authorization}\r\n\r\n".encode())
                socks[-1].recv(4096)
            return f"closed {[i for i, sock in enumerate(socks) if is_closed(sock)]}"


http_probe("HTTP connections of SPs", "http", "/v1/messages/x", basic())
http_probe("HTTP connections to the management API", "mgmt", "/healthz", "")


@limit("Large requests that one HTTP port holds, beside the newest", "503", "^ok", slack=0.07)
def large_requests(rig: Rig, n: int) -> str:
    """Each lacks its last byte."""
    size = 2 << 20
    with crowd(rig) as stack:
        socks = [stack.enter_context(rig.dial("http")) for _ in range(n // size + 1)]
        for sock in socks:
            sock.sendall(b"POST /pap HTTP/1.1\r\nContent-Length: %d\r\n\r\n" % size
                         + bytes(size - 1))
        wait_for(lambda: rig.has_read_all("http"))
        assert rig.gateway.http().get("/v1/messages/1").status == 404
        for sock in socks:
            sock.setblocking(False)
            with contextlib.suppress(BlockingIOError):
                return sock.recv(4096).decode()
    return "ok"
