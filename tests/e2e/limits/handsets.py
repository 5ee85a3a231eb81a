"""Probes of channels, of the routes that handsets use, and of SIP."""

import uuid

from flute_receiver import Publisher
from pap_client import multipart, user
from support import PHONE
from support.sip import DOMAIN
from support.web import HttpClient

from .page import limit
from .pushes import verdict
from .rig import Rig, outcome

REPORT = "application/mbms-reception-report+xml"
REGISTRATION = ('<RegistrationRequest xmlns='
                '"http://www.openmobilealliance.com/oma-push-registration/1.0"/>')


def publish(rig: Rig, content: bytes = b"a", **options: object) -> str:
    options = {"to": [user("c0")], "push_id": str(uuid.uuid4())} | options
    return verdict(Publisher(rig.with_channels).try_file(content, **options))


def post(rig: Rig, path: str, body: str | bytes, content_type: str) -> str:
    handset = HttpClient(rig.with_channels.ports["http"])
    return outcome(handset.post(path, body=body, headers={"Content-Type": content_type}))


def report(files: int) -> str:
    return ('<receptionReport xmlns="urn:3gpp:metadata:2008:MBMS:receptionreport">'
            f'<statisticalReport>{"<fileURI>a</fileURI>" * files}</statisticalReport>'
            "</receptionReport>")


@limit("File for a channel: `push.max_file_mb`", "limit is 16 MiB", scales=True)
def file(rig: Rig, n: int) -> str:
    return publish(rig, bytes(n))


@limit("Name of such a file, escaped", "over 255 bytes")
def file_name(rig: Rig, n: int) -> str:
    return publish(rig, headers="Content-Location: " + "a" * n)


@limit("Content type of such a file", "255")
def file_type(rig: Rig, n: int) -> str:
    return publish(rig, content_type="image/png; a=".ljust(n, "b"))


@limit("Channels of a push", "at most 16 channels")
def channels(rig: Rig, n: int) -> str:
    return publish(rig, to=[user(f"c{i}") for i in range(n)])


@limit("Body of a registration", "^413")
def registration(rig: Rig, n: int) -> str:
    return post(rig, "/push/register", REGISTRATION.ljust(n), "application/vnd.oma.push")


@limit("Body of a repair request", "^413", "File not found", scales=True)
def repair(rig: Rig, n: int) -> str:
    return post(rig, "/push/repair", ("fileURI=a" + "&SBN=0" * (n // 6 - 2)).ljust(n), "text/plain")


@limit("Body of a reception report", "^413", scales=True)
def report_body(rig: Rig, n: int) -> str:
    return post(rig, "/push/reports", report(1).ljust(n), REPORT)


@limit("Files in a reception report", "at most 256 files", scales=True)
def report_files(rig: Rig, n: int) -> str:
    return post(rig, "/push/reports", report(n), REPORT)


@limit("MIME parts of a reception report", "16 parts")
def report_parts(rig: Rig, n: int) -> str:
    return post(rig, "/push/reports", multipart(*[(f"Content-Type: {REPORT}", report(1))] * n),
                "multipart/mixed; boundary=b")


@limit("Applications of an invitation to register", "more than 16")
def applications(rig: Rig, n: int) -> str:
    invitation = {"application_ids": [str(number + 1) for number in range(n)]}
    return outcome(rig.gateway.http().post(
        "/v1/messages", json={"to": PHONE, "push": {"register": invitation}}))


def options(rig: Rig, *headers: str, body: bytes = b"") -> bytes:
    return rig.sip_core.compose("OPTIONS", f"<sip:push@{DOMAIN}>", *headers, body=body)


def sip_status(rig: Rig, request: bytes) -> str:
    """Over TCP, since a datagram cannot hold the largest."""
    with rig.dial("sip") as sock:
        sock.sendall(request.replace(b"/UDP", b"/TCP"))
        return sock.recv(4096)[8:11].decode() or "closed"


@limit("First line and headers of a SIP message", "513", "200", scales=True)
def sip_head(rig: Rig, n: int) -> str:
    return sip_status(rig, options(rig, "A: !").replace(
        b"!", b"b" * (n + 1 - len(options(rig, "A: !")))))


@limit("Headers of a SIP message", "513", "200", scales=True)
def sip_headers(rig: Rig, n: int) -> str:
    return sip_status(rig, options(rig, *["A: b"] * (n + 2 - options(rig).count(b"\n"))))


@limit("Body of a SIP message", "513", "200", scales=True)
def sip_body(rig: Rig, n: int) -> str:
    return sip_status(rig, options(rig, "Content-Type: text/plain", body=b"a" * n))
