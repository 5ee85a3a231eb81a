"""SMGP 3.0, as a service provider speaks it."""

import hashlib
import struct
import time

from . import ACCOUNT, PHONE, SECRET, SERVICE_CODE, text
from .layout import Fields, Layout
from .wait import Inbox
from .wire import Peer, Submitter, dial, frame, with_responses

TP_PID, TP_UDHI, LINK_ID, PK_TOTAL, PK_NUMBER, M_SERVICE_ID = 0x01, 0x02, 0x03, 0x09, 0x0A, 0x12
SEND, RECEIVE, BOTH = 0, 1, 2

COMMANDS = with_responses({"login": 1, "submit": 2, "deliver": 3, "active_test": 4, "exit": 6,
                           "query": 7})
NAMES = {code: name for name, code in COMMANDS.items()}
_TABLES = {
    "login": "client_id:s8 authenticator:b16 login_mode:u1 timestamp:u4 version:u1",
    "login_resp": "status:u4 authenticator:b16 version:u1",
    "submit": """msg_type:u1 need_report:u1 priority:u1 service_id:s10 fee_type:s2 fee_code:s6
        fixed_fee:s6 msg_format:u1 valid_time:s17 at_time:s17 src_term_id:s21 charge_term_id:s21
        dest_term_id:l21 msg_content:v1 reserve:s8 tlvs:t""",
    "submit_resp": "msg_id:b10 status:u4",
    "deliver": """msg_id:b10 is_report:u1 msg_format:u1 recv_time:s14 src_term_id:s21
        dest_term_id:s21 msg_content:v1 reserve:s8 tlvs:t""",
    "deliver_resp": "msg_id:b10 status:u4",
    "query": "query_time:s8 query_type:u1 query_code:s10",
    "query_resp": """query_time:s8 query_type:u1 query_code:s10 mt_tlmsg:u4 mt_tlusr:u4 mt_scs:u4
        mt_wt:u4 mt_fl:u4 mo_scs:u4 mo_wt:u4 mo_fl:u4 reserve:s8""",
}
LAYOUTS = {name: Layout(_TABLES.get(name, "")) for name in COMMANDS}

# Clients read a report by offset; the labels, which are skipped as `_`, vary in spelling.
REPORT = Layout("""_:s3 msg_id:b10 _:s5 sub:s3 _:s7 dlvrd:s3 _:s13 submit_date:s10 _:s11
    done_date:s10 _:s6 stat:s7 _:s5 err:s3 _:s6 text:b20""")


def encode(name, sequence, **fields):
    return frame(COMMANDS[name], sequence, LAYOUTS[name].pack(**fields))


def decode(raw):
    command, sequence = struct.unpack_from(">II", raw, 4)
    name = NAMES.get(command)
    pdu = LAYOUTS[name].unpack(raw[12:]) if name else Fields()
    pdu.name, pdu.command, pdu.sequence = name, command, sequence
    if name == "deliver" and pdu.is_report:
        pdu.report = REPORT.unpack(pdu.msg_content)
    return pdu


def authenticator(account, secret, timestamp):
    return hashlib.md5(f"{account}{chr(0) * 7}{secret}{timestamp:010}".encode()).digest()


def id_range(msg_id, count):
    """The ids that one Submit_Resp stands for, counted in decimal within the sequence part."""
    first = int(msg_id[7:].hex())
    return [msg_id[:7] + bytes.fromhex(f"{(first + n) % 1000000:06}") for n in range(count)]


class SmgpClient(Submitter, Peer):
    """reports, inbound   the Delivers that came; a report has its text decoded as `report`
    deliver_result        what they are answered with; None leaves them to confirm()
    """

    VERDICT = "status"

    def __init__(self, port, **dial_options):
        self.reports, self.inbound = Inbox("reports"), Inbox("inbound messages")
        self.deliver_result = 0
        self.answers_keepalives = True
        super().__init__(dial(port, **dial_options))

    def encode(self, name, sequence, **fields):
        return encode(name, sequence, **fields)

    def decode(self, raw):
        return decode(raw)

    def handle(self, pdu):
        if pdu.name == "deliver":
            if self.deliver_result is not None:
                self.confirm(pdu, self.deliver_result)
            (self.reports if pdu.is_report else self.inbound).add(pdu)
        elif pdu.name == "exit" or (pdu.name == "active_test" and self.answers_keepalives):
            self.answer(pdu)

    def confirm(self, deliver, status=0):
        self.answer(deliver, msg_id=deliver.msg_id, status=status)

    def login(self, account=ACCOUNT, secret=SECRET, mode=BOTH, **fields):
        timestamp = fields.pop("timestamp", int(time.strftime("%m%d%H%M%S")))
        return self.request("login", **dict(
            client_id=account, authenticator=authenticator(account, secret, timestamp),
            login_mode=mode, timestamp=timestamp, version=0x30) | fields)

    def submit_fields(self, content="hello", to=PHONE, msg_format=None, **fields):
        msg_format, octets = text.encode(content, msg_format)
        return dict(
            msg_type=6, need_report=1, priority=1, service_id="TEST", fee_type="00",
            fee_code="000000", fixed_fee="000000", msg_format=msg_format, src_term_id=SERVICE_CODE,
            dest_term_id=[to] if isinstance(to, str) else to, msg_content=octets) | fields

    def ping(self):
        """Once this returns, the gateway has read everything that was sent before."""
        return self.request("active_test")
