"""A route server (GNS) whose answers a test can script, built from the tables of CMPP 3.0."""

import struct

from . import cmpp
from .layout import Fields, Layout
from .ports import Server
from .wait import Inbox
from .wire import Peer, frame, with_responses

PASSWORD = "gns-secret"

_GW = "route_id:u4 destination_id:s6 gateway_ip:s15 gateway_port:u2"
_SEG = "start_id:s9 end_id:s9 area_code:s4"
_SP = "sp_id:s6 sp_code:s21 access_type:u1"
_CODES = "start_code:u4 end_code:u4"
_GET = "source_id:s6 route_type:s4 last_route_id:u4"
_COUNTS = "route_total:u4 route_number:u4 time_stamp:s14"
COMMANDS = with_responses({"mt_route": 0x10, "mo_route": 0x11, "get_mt_route": 0x12,
                           "get_mo_route": 0x17, "push_mt": 0x15, "push_mo": 0x16})
NAMES = {code: name for name, code in COMMANDS.items()}
LAYOUTS = {name: Layout(table) for name, table in {
    "mt_route": "source_id:s6 terminal_id:s21",
    "mt_route_resp": f"{_GW} {_SEG} result:u1 user_type:u1 time_stamp:s14",
    "mo_route": "source_id:s6 sp_code:s21 service_id:s10 service_code:u4",
    "mo_route_resp": f"{_GW} {_SP} {_CODES} result:u1 time_stamp:s14",
    "get_mt_route": _GET,
    "get_mt_route_resp": f"{_GW} {_SEG} result:u1 user_type:u1 {_COUNTS}",
    "get_mo_route": _GET,
    "get_mo_route_resp": f"{_GW} {_SP} service_id:s10 {_CODES} result:u1 {_COUNTS}",
    "push_mt": f"update_type:u1 {_GW} {_SEG} user_type:u1 time_stamp:s14",
    "push_mt_resp": "result:u1",
    "push_mo": f"update_type:u1 {_GW} {_SP} service_id:s10 {_CODES} time_stamp:s14",
    "push_mo_resp": "result:u1",
}.items()}


class GnsConnection(Peer):
    """It also serves as a peer gateway, which notes each CMPP_FWD and never answers it."""

    def __init__(self, server, sock):
        self.server = server
        super().__init__(sock)

    def encode(self, name, sequence, **fields):
        if name not in COMMANDS:
            return cmpp.encode(0x30, name, sequence, **fields)
        return frame(COMMANDS[name], sequence, LAYOUTS[name].pack(**fields))

    def decode(self, raw):
        command, sequence = struct.unpack_from(">II", raw, 4)
        if command not in NAMES and command != 9:
            return cmpp.decode(0x30, raw)
        pdu = LAYOUTS[NAMES[command]].unpack(raw[12:]) if command != 9 else Fields()
        pdu.name, pdu.sequence = NAMES.get(command, "fwd"), sequence
        return pdu

    def handle(self, pdu):
        if pdu.name == "connect":
            right = pdu.authenticator == cmpp.authenticator(
                pdu.source_addr, PASSWORD, pdu.timestamp)
            self.answer(pdu, status=0 if right else 3, version=0x30)
        elif pdu.name in ("active_test", "terminate"):
            self.answer(pdu)
        elif pdu.name.startswith("get_"):
            self._answer_get(pdu, self.server.table if pdu.route_type == "MT" else [])
        else:
            self.server.requests.add(pdu)

    def _answer_get(self, pdu, table):
        ids = [0xFFFFFFFF] + [route["route_id"] for route in table]
        number = ids.index(pdu.last_route_id) + 1 if pdu.last_route_id in ids else len(ids)
        if number > len(table):
            self.answer(pdu, result=1)
        else:
            self.answer(pdu, route_total=len(table), route_number=number, **table[number - 1])


class Gns(Server):
    """table: its MT routes. requests: the queries that came, which the test answers."""

    def __init__(self):
        super().__init__()
        self.table, self.requests = [], Inbox("queries or CMPP_FWD")

    def accepted(self, sock):
        return GnsConnection(self, sock)
