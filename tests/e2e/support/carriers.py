"""The far ends of cmpp, sgip and smgp links: carriers' gateways, and a peer that forwards."""

import itertools
import struct

from . import PHONE, SERVICE_CODE, cmpp, sgip, smgp, text
from .layout import Layout
from .ports import HOST, Server, free_port
from .wait import Inbox, wait_for
from .wire import RESPONSE, Peer, dial, frame

NAME, PASSWORD = "912345", "carrier-pw"
FWD, MT, MO, MT_REPORT, MO_REPORT = 9, 0, 1, 2, 3


def _fwd_layouts(v3):
    def only3(fields):
        return fields if v3 else ""
    return {
        "fwd": Layout(f"""source_id:s6 destination_id:s6 nodes_count:u1 msg_fwd_type:u1 msg_id:u8
            pk_total:u1 pk_number:u1 registered_delivery:u1 msg_level:u1 service_id:s10
            fee_user_type:u1 fee_terminal_id:s21 {only3("fee_pseudo:s32 fee_user_class:u1")}
            tp_pid:u1 tp_udhi:u1 msg_fmt:u1 msg_src:s6 fee_type:s2 fee_code:s6 valid_time:s17
            at_time:s17 src_id:s21 {only3("src_pseudo:s32 src_user_type:u1 src_type:u1")}
            dest_id:l21 {only3("dest_pseudo:s32 dest_user_type:u1")} msg_content:v1
            link_id:s{20 if v3 else 8}"""),
        "fwd_resp": Layout(f"msg_id:u8 pk_total:u1 pk_number:u1 result:u{4 if v3 else 1}"),
    }


FWD_LAYOUTS = {False: _fwd_layouts(False), True: _fwd_layouts(True)}
FWD_COMMANDS = {"fwd": FWD, "fwd_resp": FWD | RESPONSE}


def cmpp_report(version, msg_id, stat):
    return cmpp.REPORTS[71 if version >= 0x30 else 60].pack(
        msg_id=msg_id, stat=stat, submit_time="2603011200", done_time="2603011201",
        dest_terminal_id=PHONE)


class Forwarding:
    """Adds FWD to a CMPP peer. `forwarded` has those that came, and `fwd_result` is the answer."""

    fwd_result = 0
    _fwd_ids = itertools.count(0x30A0928134FD0001)

    def encode(self, name, sequence, **fields):
        if name not in FWD_COMMANDS:
            return cmpp.encode(self.version, name, sequence, **fields)
        body = FWD_LAYOUTS[self.version >= 0x30][name].pack(**fields)
        return frame(FWD_COMMANDS[name], sequence, body)

    def decode(self, raw):
        command, sequence = struct.unpack_from(">II", raw, 4)
        if command & ~RESPONSE != FWD:
            return cmpp.decode(self.version, raw)
        name = "fwd" if command == FWD else "fwd_resp"
        pdu = FWD_LAYOUTS[self.version >= 0x30][name].unpack(raw[12:])
        pdu.name, pdu.command, pdu.sequence = name, command, sequence
        if command == FWD and pdu.msg_fwd_type == MT_REPORT:
            pdu.report = cmpp.REPORTS[len(pdu.msg_content)].unpack(pdu.msg_content)
        return pdu

    def take_fwd(self, pdu):
        if self.fwd_result is not None:
            self.answer(pdu, msg_id=pdu.msg_id, pk_total=pdu.pk_total, pk_number=pdu.pk_number,
                        result=self.fwd_result)
        self.forwarded.add(pdu)

    def forward(self, kind, content="hello", **fields):
        """Sends a FWD from gateway 002002, and returns its response."""
        msg_fmt, octets = text.encode(content)
        ends = (SERVICE_CODE, PHONE) if kind in (MT, MO_REPORT) else (PHONE, SERVICE_CODE)
        return self.request("fwd", **dict(
            source_id="002002", destination_id="001001", nodes_count=1, msg_fwd_type=kind,
            msg_id=next(self._fwd_ids), pk_total=1, pk_number=1, registered_delivery=kind == MT,
            msg_fmt=msg_fmt, src_id=ends[0], dest_id=[ends[1]], msg_content=octets) | fields)

    def forward_report(self, msg_id, stat="DELIVRD"):
        return self.forward(MT_REPORT, cmpp_report(self.version, msg_id, stat), msg_fmt=0)


class DiallingPeer(Forwarding, cmpp.CmppClient):
    """Another gateway that dials ours."""

    def __init__(self, port, version=0x30):
        self.forwarded = Inbox("FWDs")
        super().__init__(port, version)

    def handle(self, pdu):
        if pdu.name == "fwd":
            self.take_fwd(pdu)
        else:
            super().handle(pdu)


class Carrier(Server):
    """logins, submits   what came; a submit has `id`, `to`, `sender`, `coding`, `udhi`, `content`
    results              the answers to the next submits, after which all are 0; None for silence
    report(), inbound()  return the result that the gateway answers with
    """

    def __init__(self):
        super().__init__()
        self.logins, self.submits = Inbox("logins"), Inbox("submits")
        self.results = []
        self.password = PASSWORD
        self.ids = itertools.count(1)

    def link(self, **settings):
        return dict(type=self.protocol, address=self.address, system_id=NAME,
                    password=PASSWORD) | settings

    def connection(self):
        return wait_for(lambda: [c for c in self.connections if c.logged_in and not c.closed],
                        "a login")[-1]

    def take_submit(self, pdu, answer, **common):
        vars(pdu).update(common)
        result = self.results.pop(0) if self.results else 0
        if result is not None:
            answer(result)
        self.submits.add(pdu)


class _Connection(Peer):
    logged_in = False

    def __init__(self, carrier, sock):
        self.carrier = carrier
        super().__init__(sock)

    def take_login(self, pdu, right, **answer):
        self.answer(pdu, **answer)
        self.logged_in = right
        self.carrier.logins.add(pdu)


class _CmppConnection(Forwarding, _Connection):
    def __init__(self, carrier, sock):
        self.version, self.forwarded = carrier.version, carrier.forwarded
        super().__init__(carrier, sock)

    def handle(self, pdu):
        carrier = self.carrier
        if pdu.name == "connect":
            right = pdu.authenticator == cmpp.authenticator(
                pdu.source_addr, carrier.password, pdu.timestamp)
            self.take_login(pdu, right, status=0 if right else 3, version=self.version)
        elif pdu.name == "submit":
            msg_id = 0xC0A0928134FD0000 + next(carrier.ids)
            carrier.take_submit(
                pdu, lambda result: self.answer(pdu, msg_id=msg_id, result=result), id=msg_id,
                to=pdu.dest_terminal_id, sender=pdu.src_id, coding=pdu.msg_fmt, udhi=pdu.tp_udhi,
                content=pdu.msg_content)
        elif pdu.name == "fwd":
            self.take_fwd(pdu)
        else:
            self.answer(pdu)


class CmppCarrier(Carrier):
    """Also the peer of a link with forward = true: `forwarded` has the FWDs that came."""

    protocol, busy, refusal, no_account = "cmpp", 8, 13, 9

    def __init__(self, version=0x30):
        super().__init__()
        self.version = version
        self.forwarded = Inbox("FWDs")

    def accepted(self, sock):
        return _CmppConnection(self, sock)

    def link(self, **settings):
        return super().link(cmpp_version="3.0" if self.version == 0x30 else "2.0") | settings

    def _deliver(self, **fields):
        msg_id = next(self.ids)
        response = self.connection().request("deliver", **dict(
            msg_id=msg_id, dest_id=SERVICE_CODE, src_terminal_id=PHONE) | fields)
        assert response.msg_id == msg_id
        return response.result

    def report(self, submit, delivered=True, stat=None):
        stat = stat or ("DELIVRD" if delivered else "UNDELIV")
        return self._deliver(registered_delivery=1,
                             msg_content=cmpp_report(self.version, submit.id, stat))

    def inbound(self, coding, content, udhi=0, to=SERVICE_CODE):
        return self._deliver(msg_fmt=coding, msg_content=content, tp_udhi=udhi, dest_id=to)


class _SgipConnection(_Connection, sgip.SgipPeer):
    def handle(self, pdu):
        if pdu.name == "bind":
            right = (pdu.login_type, pdu.login_password) == (1, self.carrier.password)
            self.take_login(pdu, right, result=0 if right else 1)
        elif pdu.name == "submit":
            self.carrier.take_submit(
                pdu, lambda result: self.answer(pdu, result=result), id=pdu.sequence,
                to=pdu.user_number, sender=pdu.sp_number, coding=pdu.message_coding,
                udhi=pdu.tp_udhi, content=pdu.message_content)
        else:
            super().handle(pdu)


class SgipCarrier(Carrier):
    protocol, busy, refusal, no_account = "sgip", 11, 6, 23

    def __init__(self):
        super().__init__()
        self.return_port = free_port()
        self._back = None

    def accepted(self, sock):
        return _SgipConnection(self, sock)

    def link(self, **settings):
        return super().link(node_id="3010012345",
                            return_address=f"{HOST}:{self.return_port}") | settings

    def dial_back(self):
        return sgip.SgipPeer(dial(self.return_port))

    def back(self):
        """The return connection, made when it is first needed."""
        if not self._back or self._back.closed:
            self._back = self.dial_back()
            assert self._back.request(
                "bind", login_type=2, login_name=NAME, login_password=PASSWORD).result == 0
        return self._back

    def report(self, submit, delivered=True, **fields):
        return self.back().request("report", **dict(
            submit_sequence=submit.id, user_number=submit.to[0], state=0 if delivered else 2,
            error_code=0 if delivered else 29) | fields).result

    def inbound(self, coding, content, udhi=0, to=SERVICE_CODE):
        return self.back().request(
            "deliver", user_number="86" + PHONE, sp_number=to, tp_udhi=udhi,
            message_coding=coding, message_content=content).result


class _SmgpConnection(_Connection):
    encode = staticmethod(smgp.encode)
    decode = staticmethod(smgp.decode)

    def handle(self, pdu):
        carrier = self.carrier
        if pdu.name == "login":
            right = pdu.authenticator == smgp.authenticator(
                pdu.client_id, carrier.password, pdu.timestamp)
            self.take_login(pdu, right, status=0 if right else 21, version=0x30)
        elif pdu.name == "submit":
            msg_id = carrier.new_id()
            carrier.take_submit(
                pdu, lambda status: self.answer(pdu, msg_id=msg_id, status=status), id=msg_id,
                to=pdu.dest_term_id, sender=pdu.src_term_id, coding=pdu.msg_format,
                udhi=pdu.tlvs.get(smgp.TP_UDHI, b"\0")[0], content=pdu.msg_content)
        else:
            self.answer(pdu)


class SmgpCarrier(Carrier):
    protocol, busy, refusal, no_account = "smgp", 1, 47, 58

    def accepted(self, sock):
        return _SmgpConnection(self, sock)

    def new_id(self):
        """With a NUL at the start and a space at the end, neither of which is padding."""
        return bytes.fromhex(f"00006103010809{next(self.ids):04}20")

    def _deliver(self, **fields):
        msg_id = self.new_id()
        response = self.connection().request("deliver", **dict(
            msg_id=msg_id, src_term_id=PHONE, dest_term_id=SERVICE_CODE) | fields)
        assert response.msg_id == msg_id
        return response.status

    def report(self, submit, delivered=True):
        stat, err = ("DELIVRD", "000") if delivered else ("UNDELIV", "004")
        rest = (f" sub:001 dlvrd:001 Submit date:2603011200 done date:2603011201 stat:{stat}"
                f" err:{err} Text:")
        content = b"id:" + submit.id + rest.encode() + bytes(20)
        return self._deliver(is_report=1, msg_content=content)

    def inbound(self, coding, content, udhi=0, to=SERVICE_CODE):
        return self._deliver(msg_format=coding, msg_content=content, dest_term_id=to,
                             tlvs={smgp.TP_UDHI: b"\1"} if udhi else {})
