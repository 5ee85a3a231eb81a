"""Probes of messages, of HTTP with its JSON and XML, and of the management API."""

import itertools
import json
from typing import Callable

from support import ACCOUNT, PHONE, SERVICE_CODE, TOKEN
from support.cbc import Desk, in_seconds
from support.ports import HOST
from support.web import Api, basic

from .binary import numbers
from .page import limit
from .rig import Rig, outcome

JSON = {"Content-Type": "application/json"}
MESSAGE = {"to": PHONE, "from": SERVICE_CODE, "text": "hello"}
serials = itertools.count()


def send(rig: Rig, headers: dict | tuple = (), **members: object) -> str:
    return outcome(rig.gateway.http().post("/v1/messages", json=MESSAGE | members, headers=headers))


def member_probe(name: str, member: str, refused: str, filler: str = "1") -> None:
    limit(name, refused)(lambda rig, n: send(rig, **{member: filler * n}))


member_probe("Digits of a recipient", "to", "20 digits")
member_probe("Digits of a sender", "from", "21 digits")
member_probe("Characters of a sender's name", "from", "11", "A")
member_probe("Service id", "service_id", "32")
member_probe("A message's `reference`", "reference", "longer than 255")


@limit("Parts of a message", "255", scales=True)
def parts(rig: Rig, n: int) -> str:
    return send(rig, text="a" * 153 * n)


@limit("Days ahead of a schedule", "more than 90 days")
def schedule(rig: Rig, n: int) -> str:
    return send(rig, send_at=in_seconds(n * 86400 - 60))


@limit("Recipients of a request, with the members of aliases", "10000 recipients", scales=True)
def recipients(rig: Rig, n: int) -> str:
    return send(rig, to=numbers(n))


@limit("Recipients of a request, with the members of aliases", "10000 recipients", scales=True)
def array_of_messages(rig: Rig, n: int) -> str:
    messages = [MESSAGE | {"to": number} for number in numbers(n)]
    return outcome(rig.gateway.http().post("/v1/messages", json=messages))


@limit("Memory for the copies of a request", "more than 32 MiB", slack=0.1, scales=True)
def copies(rig: Rig, n: int) -> str:
    return send(rig, text="a" * 32768, to=numbers(n // 32768))


def exchange(rig: Rig, listener: str, request: bytes) -> str:
    with rig.dial(listener) as sock:
        sock.sendall(request)
        return sock.recv(4096).decode().removeprefix("HTTP/1.1 ").replace("\r\n", " ")


@limit("URL and headers", "^414.*longer than 65536", "^404", scales=True)
def target(rig: Rig, n: int) -> str:
    return exchange(rig, "http", b"GET /" + b"a" * (n - 1) + b" HTTP/1.1\r\n\r\n")


def body_probes(name: str, listener: str, authorization: str) -> None:
    def head(length: int) -> bytes:
        return (f"POST /v1/messages HTTP/1.1\r\nAuthorization: {authorization}\r\n"
                f"Content-Type: application/json\r\nContent-Length: {length}\r\n").encode()

    @limit(name, "^413.*longer than", "^100 Continue")
    def announced(rig: Rig, n: int) -> str:
        return exchange(rig, listener, head(n) + b"Expect: 100-continue\r\n\r\n")

    def dense_probe(item: bytes) -> None:
        @limit(name, "^413", "^400 .*(more than|must be|needs)", scales=True)
        def dense(rig: Rig, n: int) -> str:
            body = (b"[" + item * ((n - 3) // len(item)) + b"0]").ljust(n)
            return exchange(rig, listener, head(n) + b"\r\n" + body)

    dense_probe(b"{},")
    dense_probe(b'"abcdef",')


body_probes("Body from an SP", "http", basic())
body_probes("Body to the management API", "mgmt", f"Bearer {TOKEN}")


@limit("Body of a login", "over 16384")
def login_body(rig: Rig, n: int) -> str:
    body = json.dumps(dict(name="carol", password="carol's password")).ljust(n)
    return outcome(Api(rig.gateway.ports["mgmt"]).post("/v1/session", body=body, headers=JSON))


def json_probes(name: str, refused: str, make: Callable[[int], str]) -> None:
    @limit(name, refused, "^400 .*(must be|needs)", scales=True)
    def as_messages(rig: Rig, n: int) -> str:
        return outcome(rig.gateway.http().post("/v1/messages", body=make(n), headers=JSON))

    @limit(name, refused, "^400 .*must be", scales=True)
    def as_broadcast(rig: Rig, n: int) -> str:
        return outcome(rig.desk.post("/v1/broadcasts/preview", body=make(n), headers=JSON))


json_probes("Levels of JSON", "depth", lambda n: "[" * n + "]" * n)
json_probes("Objects and arrays in JSON", "more than 100000 objects",
            lambda n: "[" + ",".join(["{}"] * (n - 1)) + "]")
json_probes("Values in JSON", "more than 1000000 values",
            lambda n: "[" + ",".join("0" * (n - 1)) + "]")


def xml_probe(name: str, refused: str, make: Callable[[int], str]) -> None:
    @limit(name, refused, "^2000 .*<pap>", scales=True)
    def document(rig: Rig, n: int) -> str:
        answer = rig.pap.post(make(n))
        return f"{answer.code} {answer.desc}"


xml_probe("Levels of XML", "nested", lambda n: "<a>" * n + "</a>" * n)
xml_probe("Elements and attributes of XML", "more than 500000 elements",
          lambda n: "<a>" + "<a/>" * (n - 1) + "</a>")
xml_probe("Attributes of an XML element", "more than 64 attributes",
          lambda n: "<a " + " ".join(f"b{i}=''" for i in range(n)) + "/>")
xml_probe("XML namespaces in scope", "too many namespaces",
          lambda n: "<a xmlns:a='a:a'><a " + " ".join(f"xmlns:b{i}='a:b'" for i in range(n - 1))
          + "/></a>")


@limit("`Idempotency-Key`", "1 to 255")
def idempotency_key(rig: Rig, n: int) -> str:
    return send(rig, headers={"Idempotency-Key": "k" * n})


@limit("`dlr-url` of sendsms", "DLR-URL")
def dlr_url(rig: Rig, n: int) -> str:
    return outcome(rig.gateway.sendsms().send(dlr_mask=1, dlr_url=f"http://{HOST}/".ljust(n, "a")))


@limit("`account` of sendsms", "(?i)account")
def account_field(rig: Rig, n: int) -> str:
    return outcome(rig.gateway.sendsms().send(account="a" * n))


@limit("`limit` of a page", "from 1 to 10000")
def page(rig: Rig, n: int) -> str:
    return outcome(rig.gateway.api.get("/v1/cdrs", query={"limit": n}))


@limit("Password", "1024 bytes")
def password(rig: Rig, n: int) -> str:
    user = dict(role="viewer", password="p" * n)
    return outcome(rig.gateway.api.put("/v1/users/dave", json=user))


@limit("Label of a token", "at most 100")
def label(rig: Rig, n: int) -> str:
    return outcome(rig.gateway.api.post("/v1/tokens", json={"label": "a" * n}))


def fill(api: Api, path: str, count: int, body: dict) -> str:
    """Makes that many and removes them again. Returns what came of the last."""
    made = [api.post(path, json=body) for _ in range(count)]
    for response in made:
        if response.status < 300:
            api.delete(f"{path}/{response.json['id']}")
    return outcome(made[-1])


@limit("Tokens of a user", "100")
def tokens(rig: Rig, n: int) -> str:
    return fill(Desk(rig.gateway, "bob"), "/v1/tokens", n, {"label": "a"})


@limit("Captures", "4 captures")
def captures(rig: Rig, n: int) -> str:
    return fill(rig.gateway.api, "/v1/captures", n, {"account": ACCOUNT})


@limit("Seconds of a capture", "3600")
def capture_seconds(rig: Rig, n: int) -> str:
    return fill(rig.gateway.api, "/v1/captures", 1, {"account": ACCOUNT, "seconds": n})


def top_up_probe(name: str, member: str, make: Callable[[int], str]) -> None:
    @limit(name, member)
    def top_up(rig: Rig, n: int) -> str:
        body = {"amount": "1", "reference": str(next(serials)), member: make(n)}
        return outcome(rig.gateway.api.post("/v1/accounts/prepaid/balance", json=body))


top_up_probe("Amount of a top-up", "amount", str)
top_up_probe("`reference` of a top-up", "reference", lambda n: "r" * n)
top_up_probe("`note` of a top-up", "note", lambda n: "n" * n)
