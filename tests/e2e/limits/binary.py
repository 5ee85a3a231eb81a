"""Probes of CMPP, SGIP, SMGP, SMPP and the PROXY header."""

import contextlib
import struct

from support import SERVICE_CODE, smpp
from support.cmpp import CmppClient
from support.wire import reframe

from .page import limit
from .rig import Rig


def numbers(count: int) -> list[str]:
    return [f"86139{n:08}" for n in range(count)]


def pdu_probe(protocol: str, command: int) -> None:
    @limit(f"{protocol.upper()} PDU", "^closed")
    def padded(rig: Rig, n: int) -> str:
        with contextlib.closing(getattr(rig.gateway, protocol)()) as client:
            client.write(struct.pack(">II", n, command).ljust(n, b"\0"))
            try:
                client.submit()
            except ConnectionError:
                return "closed"
        return "ok"


pdu_probe("cmpp", 0x08)
pdu_probe("sgip", 0x1000)
pdu_probe("smgp", 0x04)
pdu_probe("smpp", 0x15)


@limit("PROXY header", "^closed")
def proxy_header(rig: Rig, n: int) -> str:
    with contextlib.closing(CmppClient(rig.gateway.ports["balanced"])) as client:
        client.write((b"\r\n\r\n\0\r\nQUIT\n\x20\0" + struct.pack(">H", n - 16)).ljust(n, b"\0"))
        try:
            return "ok" if client.login().status == 0 else "refused"
        except ConnectionError:
            return "closed"


def recipients_probe(protocol: str, field: str, code: int) -> None:
    @limit("Recipients of a CMPP, SGIP or SMGP submit", f"^{protocol} {code}$", f"^{protocol} 0$")
    def recipients(rig: Rig, n: int) -> str:
        with contextlib.closing(getattr(rig.gateway, protocol)()) as client:
            return f"{protocol} {getattr(client.try_submit(to=numbers(n)), field)}"


recipients_probe("cmpp", "result", 13)
recipients_probe("sgip", "result", 6)
recipients_probe("smgp", "status", 47)


@limit("Vendor TLVs of a submit", "^0x[^0]", "^0x0$")
def vendor_tlvs(rig: Rig, n: int) -> str:
    with contextlib.closing(rig.gateway.smpp()) as client:
        return hex(client.try_submit(tlvs={0x1400: bytes(n - 4)}).status)


@limit("Areas of a `broadcast_sm`", "^0x10a$", "^0x0$")
def broadcast_areas(rig: Rig, n: int) -> str:
    with contextlib.closing(rig.gateway.smpp(interface_version=0x50)) as client:
        pdu = smpp.encode("broadcast_sm", 9, source_addr=SERVICE_CODE, tlvs={
            smpp.MESSAGE_PAYLOAD: b"Road closed", 0x601: b"\x01\xa0\x01", 0x604: b"\x00\x05",
            0x605: b"\x09\x00\x02"})
        client.write(reframe(pdu + (struct.pack(">HH", 0x606, 9) + b"\0downtown") * n))
        return hex(client.response(9).status)
