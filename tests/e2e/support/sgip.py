"""SGIP 1.2: a service provider's client, and the listener that the gateway dials."""

import itertools
import struct
import time

from . import ACCOUNT, PHONE, SECRET, SERVICE_CODE, text
from .layout import Fields, Layout
from .ports import Server
from .wait import Inbox
from .wire import Peer, Submitter, dial, with_responses

NODE = 3010012345
RETURN_NAME, RETURN_SECRET = "ismg", "return-secret"

COMMANDS = with_responses({"bind": 1, "unbind": 2, "submit": 3, "deliver": 4, "report": 5,
                           "user_rpt": 0x11, "trace": 0x1000})
NAMES = {code: name for name, code in COMMANDS.items()}
_CONTENT = "message_content:v4 reserve:b8"
_TABLES = {
    "bind": "login_type:u1 login_name:s16 login_password:s16 reserve:b8",
    "submit": f"""sp_number:s21 charge_number:s21 user_number:l21 corp_id:s5 service_type:s10
        fee_type:u1 fee_value:s6 given_value:s6 agent_flag:u1 morelateto_mt_flag:u1 priority:u1
        expire_time:s16 schedule_time:s16 report_flag:u1 tp_pid:u1 tp_udhi:u1 message_coding:u1
        message_type:u1 {_CONTENT}""",
    "deliver": f"user_number:s21 sp_number:s21 tp_pid:u1 tp_udhi:u1 message_coding:u1 {_CONTENT}",
    "report": """submit_sequence:b12 report_type:u1 user_number:s21 state:u1 error_code:u1
        reserve:b8""",
    "user_rpt": "sp_number:s21 user_number:s21 user_condition:u1 reserve:b8",
    "trace": "submit_sequence:b12 user_number:s21 reserve:b8",
    "trace_resp": "count:u1 nodes:r",
    "unbind": "",
    "unbind_resp": "",
}
LAYOUTS = {name: Layout(_TABLES.get(name, "result:u1 reserve:b8")) for name in COMMANDS}
TRACE_NODE = Layout("result:u1 node_id:s6 receive_time:s16 send_time:s16 reserve:b8")

_counter = itertools.count()


def encode(name, sequence, **fields):
    """`sequence` is the 12 octets of the header."""
    body = LAYOUTS[name].pack(**fields)
    return struct.pack(">II", 20 + len(body), COMMANDS[name]) + sequence + body


def decode(raw):
    command = int.from_bytes(raw[4:8], "big")
    name = NAMES.get(command)
    pdu = LAYOUTS[name].unpack(raw[20:]) if name else Fields(result=raw[20])
    pdu.name, pdu.command, pdu.sequence = name, command, raw[8:20]
    return pdu


class SgipPeer(Peer):
    def next_sequence(self):
        return struct.pack(">III", NODE, int(time.strftime("%m%d%H%M%S")), next(_counter))

    def encode(self, name, sequence, **fields):
        return encode(name, sequence, **fields)

    def decode(self, raw):
        return decode(raw)

    def handle(self, pdu):
        if pdu.name == "unbind":
            self.answer(pdu)


class SgipClient(Submitter, SgipPeer):
    """A Submit's id is its `sequence`, which the response repeats."""

    def __init__(self, port, **dial_options):
        super().__init__(dial(port, **dial_options))

    def login(self, account=ACCOUNT, secret=SECRET, login_type=1):
        return self.request(
            "bind", login_type=login_type, login_name=account, login_password=secret)

    def submit_fields(self, content="hello", to="86" + PHONE, message_coding=None, **fields):
        message_coding, octets = text.encode(content, message_coding)
        return dict(
            sp_number=SERVICE_CODE, charge_number="0" * 21,
            user_number=[to] if isinstance(to, str) else to, corp_id="12345", service_type="TEST",
            fee_type=1, fee_value="0", given_value="0", morelateto_mt_flag=2, report_flag=1,
            message_coding=message_coding, message_content=octets) | fields


class _ReturnConnection(SgipPeer):
    def __init__(self, listener, sock):
        self.listener = listener
        self.bound = False
        super().__init__(sock)

    def handle(self, pdu):
        listener = self.listener
        if pdu.name == "bind":
            self.bound = (pdu.login_name, pdu.login_password) == (RETURN_NAME, listener.secret)
            self.answer(pdu, result=0 if self.bound else 1)
            listener.binds.add(pdu)
        elif pdu.name in listener.inboxes:
            assert self.bound, f"{pdu.name} without a Bind"
            if listener.deliver_result is not None:
                self.answer(pdu, result=listener.deliver_result)
            listener.inboxes[pdu.name].add(pdu)
        else:
            super().handle(pdu)


class SgipListener(Server):
    """binds, reports, inbound, user_reports   what came
    deliver_result   what the last three are answered with; None for silence
    secret           the password that a Bind must have
    """

    def __init__(self):
        super().__init__()
        self.binds, self.reports = Inbox("Binds"), Inbox("Reports")
        self.inbound, self.user_reports = Inbox("Delivers"), Inbox("UserRpts")
        self.inboxes = dict(report=self.reports, deliver=self.inbound, user_rpt=self.user_reports)
        self.deliver_result = 0
        self.secret = RETURN_SECRET

    def accepted(self, sock):
        return _ReturnConnection(self, sock)

    def account(self, **settings):
        """The settings that make an account's reports and inbound messages come here."""
        return dict(sgip_address=self.address, sgip_name=RETURN_NAME,
                    sgip_secret=RETURN_SECRET) | settings
