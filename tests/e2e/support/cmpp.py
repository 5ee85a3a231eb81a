"""CMPP 2.0 and 3.0, as a service provider speaks them."""

import hashlib
import struct
import time

from . import ACCOUNT, PHONE, SECRET, SERVICE_CODE, text
from .layout import Fields, Layout
from .wait import Inbox
from .wire import Peer, Submitter, dial, frame, with_responses

COMMANDS = with_responses({"connect": 1, "terminate": 2, "submit": 4, "deliver": 5, "query": 6,
                           "cancel": 7, "active_test": 8})
NAMES = {code: name for name, code in COMMANDS.items()}


def _layouts(v3):
    result, number, tail = ("u4", 32, "link_id:s20") if v3 else ("u1", 21, "reserve:s8")

    def only3(field):
        return field if v3 else ""
    tables = {
        "connect": "source_addr:s6 authenticator:b16 version:u1 timestamp:u4",
        "connect_resp": f"status:{result} authenticator:b16 version:u1",
        "submit": f"""msg_id:u8 pk_total:u1 pk_number:u1 registered_delivery:u1 msg_level:u1
            service_id:s10 fee_user_type:u1 fee_terminal_id:s{number}
            {only3("fee_terminal_type:u1")} tp_pid:u1 tp_udhi:u1 msg_fmt:u1 msg_src:s6 fee_type:s2
            fee_code:s6 valid_time:s17 at_time:s17 src_id:s21 dest_terminal_id:l{number}
            {only3("dest_terminal_type:u1")} msg_content:v1 {tail}""",
        "submit_resp": f"msg_id:u8 result:{result}",
        "deliver": f"""msg_id:u8 dest_id:s21 service_id:s10 tp_pid:u1 tp_udhi:u1 msg_fmt:u1
            src_terminal_id:s{number} {only3("src_terminal_type:u1")} registered_delivery:u1
            msg_content:v1 {tail}""",
        "deliver_resp": f"msg_id:u8 result:{result}",
        "query": "date:s8 query_type:u1 query_code:s10 reserve:s8",
        "query_resp": """date:s8 query_type:u1 query_code:s10 mt_tlmsg:u4 mt_tlusr:u4 mt_scs:u4
            mt_wt:u4 mt_fl:u4 mo_scs:u4 mo_wt:u4 mo_fl:u4""",
        "cancel": "msg_id:u8",
        "cancel_resp": f"success_id:{result}",
        "active_test_resp": "reserved:u1",
    }
    return {name: Layout(tables.get(name, "")) for name in COMMANDS}


LAYOUTS = {False: _layouts(False), True: _layouts(True)}
REPORTS = {39 + width: Layout(f"""msg_id:u8 stat:s7 submit_time:s10 done_time:s10
    dest_terminal_id:s{width} smsc_sequence:u4""") for width in (21, 32)}


def encode(version, name, sequence, /, **fields):
    return frame(COMMANDS[name], sequence, LAYOUTS[version >= 0x30][name].pack(**fields))


def decode(version, raw):
    """A DELIVER that holds a status report has it decoded as `report`."""
    command, sequence = struct.unpack_from(">II", raw, 4)
    name = NAMES.get(command)
    pdu = LAYOUTS[version >= 0x30][name].unpack(raw[12:]) if name else Fields()
    pdu.name, pdu.command, pdu.sequence = name, command, sequence
    if name == "deliver" and pdu.registered_delivery:
        pdu.report = REPORTS[len(pdu.msg_content)].unpack(pdu.msg_content)
    return pdu


def authenticator(account, secret, timestamp):
    return hashlib.md5(f"{account}{chr(0) * 9}{secret}{timestamp:010}".encode()).digest()


def id_fields(msg_id):
    widths = dict(sequence=16, gateway=22, second=6, minute=6, hour=5, day=5, month=4)
    fields = {}
    for name, width in widths.items():
        msg_id, fields[name] = divmod(msg_id, 1 << width)
    return Fields(**fields)


def id_range(msg_id, count):
    """The ids that one SUBMIT_RESP stands for; the sequence wraps without a carry."""
    return [msg_id & ~0xFFFF | (msg_id + n) & 0xFFFF for n in range(count)]


class CmppClient(Submitter, Peer):
    """reports, inbound   the DELIVERs that came
    deliver_result        what they are answered with; None leaves them to confirm()
    """

    def __init__(self, port, version=0x30, **dial_options):
        self.version = version  # decides the layouts
        self.account = ACCOUNT
        self.reports, self.inbound = Inbox("reports"), Inbox("inbound messages")
        self.deliver_result = 0
        self.answers_keepalives = True
        super().__init__(dial(port, **dial_options))

    def encode(self, name, sequence, **fields):
        return encode(self.version, name, sequence, **fields)

    def decode(self, raw):
        return decode(self.version, raw)

    def handle(self, pdu):
        if pdu.name == "deliver":
            if self.deliver_result is not None:
                self.confirm(pdu, self.deliver_result)
            (self.reports if pdu.registered_delivery else self.inbound).add(pdu)
        elif pdu.name == "terminate" or (pdu.name == "active_test" and self.answers_keepalives):
            self.answer(pdu)

    def confirm(self, deliver, result=0):
        self.answer(deliver, msg_id=deliver.msg_id, result=result)

    def login(self, account=ACCOUNT, secret=SECRET, timestamp=None, **fields):
        self.account = account
        timestamp = int(time.strftime("%m%d%H%M%S")) if timestamp is None else timestamp
        return self.request("connect", **dict(
            source_addr=account, authenticator=authenticator(account, secret, timestamp),
            version=self.version, timestamp=timestamp) | fields)

    def submit_fields(self, content="hello", to=PHONE, msg_fmt=None, **fields):
        """`content` is text or bytes, `to` a number or a list. A report is asked for."""
        msg_fmt, octets = text.encode(content, msg_fmt)
        return dict(
            pk_total=1, pk_number=1, registered_delivery=1, service_id="TEST", fee_user_type=2,
            msg_fmt=msg_fmt, msg_src=self.account, fee_type="01", fee_code="000000",
            src_id=SERVICE_CODE, dest_terminal_id=[to] if isinstance(to, str) else to,
            msg_content=octets) | fields

    def ping(self):
        """Once this returns, the gateway has read everything that was sent before."""
        return self.request("active_test")
