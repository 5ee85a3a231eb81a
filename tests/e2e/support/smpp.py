"""SMPP 3.4: the codec, and a client (ESME)."""

import re
import struct

from . import ACCOUNT, PHONE, SECRET, SERVICE_CODE, text
from .layout import Fields, Layout
from .wait import Inbox
from .wire import Peer, Submitter, dial, with_responses

COMMANDS = with_responses({
    "bind_receiver": 1, "bind_transmitter": 2, "query_sm": 3, "submit_sm": 4, "deliver_sm": 5,
    "unbind": 6, "replace_sm": 7, "cancel_sm": 8, "bind_transceiver": 9, "enquire_link": 0x15,
    "submit_multi": 0x21, "data_sm": 0x103, "broadcast_sm": 0x111, "query_broadcast_sm": 0x112,
    "cancel_broadcast_sm": 0x113,
}) | {"generic_nack": 0x80000000, "outbind": 0x0B, "alert_notification": 0x102}
NAMES = {code: name for name, code in COMMANDS.items()}

RECEIPTED_MESSAGE_ID, MESSAGE_STATE, NETWORK_ERROR_CODE = 0x001E, 0x0427, 0x0423
MESSAGE_PAYLOAD, SAR_REFERENCE, SAR_TOTAL, SAR_NUMBER = 0x0424, 0x020C, 0x020E, 0x020F
STATES = {"ENROUTE": 1, "DELIVRD": 2, "EXPIRED": 3, "DELETED": 4, "UNDELIV": 5, "ACCEPTD": 6,
          "UNKNOWN": 7, "REJECTD": 8}

_SOURCE = "source_addr_ton:u1 source_addr_npi:u1 source_addr:z"
_DESTINATION = "dest_addr_ton:u1 dest_addr_npi:u1 destination_addr:z"
_TIMES = "schedule_delivery_time:z validity_period:z"
_MESSAGE = f"""esm_class:u1 protocol_id:u1 priority_flag:u1 {_TIMES} registered_delivery:u1
    replace_if_present_flag:u1 data_coding:u1 sm_default_msg_id:u1 short_message:v1 tlvs:t"""
_TABLES = {
    "bind_receiver bind_transmitter bind_transceiver": """system_id:z password:z system_type:z
        interface_version:u1 addr_ton:u1 addr_npi:u1 address_range:z""",
    "bind_receiver_resp bind_transmitter_resp bind_transceiver_resp": "system_id:z tlvs:t",
    "outbind": "system_id:z password:z",
    "submit_sm deliver_sm": f"service_type:z {_SOURCE} {_DESTINATION} {_MESSAGE}",
    "data_sm": f"""service_type:z {_SOURCE} {_DESTINATION} esm_class:u1 registered_delivery:u1
        data_coding:u1 tlvs:t""",
    "submit_sm_resp deliver_sm_resp data_sm_resp broadcast_sm_resp query_broadcast_sm_resp":
        "message_id:z tlvs:t",
    # `destinations` holds its own count and last NUL: see SmppClient.submit_multi().
    "submit_multi": f"service_type:z {_SOURCE} destinations:z {_MESSAGE}",
    "submit_multi_resp": "message_id:z no_unsuccess:u1 unsuccess_sme:r",
    "query_sm": f"message_id:z {_SOURCE}",
    "query_sm_resp": "message_id:z final_date:z message_state:u1 error_code:u1",
    "cancel_sm": f"service_type:z message_id:z {_SOURCE} {_DESTINATION}",
    "replace_sm": f"""message_id:z {_SOURCE} {_TIMES} registered_delivery:u1 sm_default_msg_id:u1
        short_message:v1""",
    "alert_notification": f"{_SOURCE} esme_addr_ton:u1 esme_addr_npi:u1 esme_addr:z tlvs:t",
    "broadcast_sm": f"""service_type:z {_SOURCE} message_id:z priority_flag:u1 {_TIMES}
        replace_if_present_flag:u1 data_coding:u1 sm_default_msg_id:u1 tlvs:t""",
    "query_broadcast_sm": f"message_id:z {_SOURCE} tlvs:t",
    "cancel_broadcast_sm": f"service_type:z message_id:z {_SOURCE} tlvs:t",
}
LAYOUTS = dict.fromkeys(COMMANDS, Layout("")) | {
    name: Layout(table) for names, table in _TABLES.items() for name in names.split()}


def encode(name, sequence, status=0, body=None, **fields):
    """A refusal has no body, unless one is given."""
    if body is None:
        body = b"" if status and not fields else LAYOUTS[name].pack(**fields)
    return struct.pack(">IIII", 16 + len(body), COMMANDS[name], status, sequence) + body


def decode(raw):
    command, status, sequence = struct.unpack_from(">III", raw, 4)
    name = NAMES[command]
    pdu = Fields() if status and len(raw) == 16 else LAYOUTS[name].unpack(raw[16:])
    pdu.name, pdu.status, pdu.sequence = name, status, sequence
    return pdu


def user_data(pdu):
    return pdu.tlvs.get(MESSAGE_PAYLOAD) or getattr(pdu, "short_message", b"")


def content_fields(content, data_coding=None):
    """Text goes as unpacked GSM if it is ASCII, else as UCS-2; bytes go as binary."""
    if isinstance(content, str) and data_coding in (1, 3):
        return dict(data_coding=data_coding, short_message=content.encode("latin-1"))
    if isinstance(content, str) and (data_coding == 0 or not data_coding and content.isascii()):
        return dict(data_coding=0, short_message=text.gsm_encode(content))
    data_coding, octets = text.encode(content, data_coding)
    return dict(data_coding=data_coding, short_message=octets)


def receipt_fields(pdu):
    """The keys of a receipt's text: id, sub, dlvrd, submit_date, done_date, stat, err."""
    head = user_data(pdu).decode("latin-1").lower().partition("text:")[0]
    values = user_data(pdu).decode("latin-1")
    return Fields(**{match[1].replace(" ", "_"): values[match.start(2):match.end(2)]
                     for match in re.finditer(r"(\w+(?: date)?):(\S*)", head)})


class SmppPeer(Peer):
    answers_keepalives = True

    def encode(self, name, sequence, **fields):
        return encode(name, sequence, **fields)

    def decode(self, raw):
        return decode(raw)

    def handle(self, pdu):
        if pdu.name == "unbind" or (pdu.name == "enquire_link" and self.answers_keepalives):
            self.answer(pdu)

    def ping(self):
        """Once this returns, the gateway has read everything that was sent before."""
        return self.request("enquire_link")


class SmppClient(Submitter, SmppPeer):
    """reports, inbound   the deliver_sm that came; a receipt has its text decoded as `report`
    deliver_result        what they are answered with; None leaves them to answer()
    """

    SUBMIT, VERDICT = "submit_sm", "status"

    def __init__(self, port, **dial_options):
        self.reports, self.inbound = Inbox("receipts"), Inbox("inbound messages")
        self.deliver_result = 0
        super().__init__(dial(port, **dial_options))

    def handle(self, pdu):
        if pdu.name not in ("deliver_sm", "data_sm"):
            return super().handle(pdu)
        if self.deliver_result is not None:
            self.answer(pdu, status=self.deliver_result)
        if pdu.esm_class & 0x3C:
            pdu.report = receipt_fields(pdu)
        (self.reports if pdu.esm_class & 0x3C else self.inbound).add(pdu)

    def login(self, account=ACCOUNT, secret=SECRET, bind="transceiver", **fields):
        return self.request("bind_" + bind, **dict(
            system_id=account, password=secret, interface_version=0x34) | fields)

    def submit_fields(self, content="hello", to=PHONE, data_coding=None, **fields):
        return content_fields(content, data_coding) | dict(
            source_addr=SERVICE_CODE, dest_addr_npi=1, destination_addr=to,
            registered_delivery=1) | fields

    def submit_multi(self, content, numbers, **fields):
        fields = self.submit_fields(content, **fields)
        del fields["dest_addr_npi"], fields["destination_addr"]
        addresses = b"\0".join(b"\x01\x00\x01" + number.encode() for number in numbers)
        return self.request(
            "submit_multi", destinations=bytes([len(numbers)]) + addresses, **fields)
