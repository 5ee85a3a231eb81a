"""Probes of SIP dialogs, their SDP, and MSRP."""

import contextlib
import secrets

from sip_dialogs import Dialog
from support.ports import HOST

from .page import limit
from .rig import Rig

OFFER = (f"v=0\r\no=- 1 1 IN IP4 {HOST}\r\ns=-\r\nt=0 0\r\n"
         "a=mbms_download_service:http://ppg.example/00\r\n"
         f"a=source-filter: incl IN IP4 * {HOST}\r\na=flute-tsi:7\r\n"
         "m=application 4001 FLUTE/UDP 0\r\nc=IN IP4 239.1.1.1/1\r\n")
MSRP_HEAD = (f"MSRP h001 SEND\r\nTo-Path: msrp://{HOST}:9/none;tcp\r\n"
             f"From-Path: msrp://{HOST}:9/handset;tcp\r\n")


def join(rig: Rig, offer: str = OFFER, **headers: str) -> str:
    """A handset joins a channel."""
    dialog = Dialog(rig.ims_core)
    dialog.headers |= {name.replace("_", "-"): value for name, value in headers.items()}
    response = dialog.request("INVITE", offer)
    return "ok" if response.status == 200 else f"{response.status} {response['Warning']}"


@limit("SDP", "^4", scales=True)
def sdp(rig: Rig, n: int) -> str:
    return join(rig, (OFFER + "a=x:").ljust(n - 2, "a") + "\r\n")


@limit("Streams of an SDP", "^4")
def streams(rig: Rig, n: int) -> str:
    return join(rig, OFFER + "m=audio 0 RTP/AVP 0\r\n" * (n - 1))


@limit("`Record-Route` entries of a SIP dialog", "^4")
def routes(rig: Rig, n: int) -> str:
    return join(rig, Record_Route=",".join(["<sip:a;lr>"] * n))


@limit("Those entries as `Route` headers", "^4")
def route_bytes(rig: Rig, n: int) -> str:
    return join(rig, Record_Route="<sip:a;lr;x=".ljust(n - len("Route: >\r\n"), "a") + ">")


@limit("`Call-ID` or tag of a SIP dialog", "^4")
def call_id(rig: Rig, n: int) -> str:
    return join(rig, Call_ID=secrets.token_hex(8).ljust(n, "a"))


@limit("`Call-ID` or tag of a SIP dialog", "^4")
def tag(rig: Rig, n: int) -> str:
    return join(rig, From="<sip:anna@ims.example>;tag=" + "a" * n)


def msrp_status(rig: Rig, frame: str) -> str:
    """A frame that is read whole gets 481, since it names no session."""
    assert rig.ims_core
    with rig.dial("msrp") as sock, contextlib.suppress(ConnectionError):
        sock.sendall(f"{frame}-------h001$\r\n".encode())
        return sock.recv(4096).decode() or "closed"
    return "closed"


@limit("Headers of an MSRP frame", "^closed", "^MSRP h001 481", scales=True)
def msrp_head(rig: Rig, n: int) -> str:
    return msrp_status(rig, (MSRP_HEAD + "A: ").ljust(n - 2, "b") + "\r\n")


@limit("Body of an MSRP frame from a peer", "^closed", "^MSRP h001 481", scales=True)
def msrp_body(rig: Rig, n: int) -> str:
    return msrp_status(rig, f"{MSRP_HEAD}Content-Type: text/plain\r\n\r\n{'a' * n}\r\n")
