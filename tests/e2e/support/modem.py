"""A GSM modem on a pseudo-terminal, and the TPDUs that it passes on (TS 27.005, TS 23.040)."""

import os
import re
import select
import struct
import subprocess
import threading
import tty

from . import SERVICE_CODE
from .wait import Inbox

_CENTRE = bytes.fromhex("0891683108100005F0")
_TIME = bytes.fromhex("62301021000023")


def _address(number):
    digits = number.lstrip("+")
    swapped = re.sub("(.)(.)", r"\2\1", digits + "F" * (len(digits) % 2))
    return bytes([len(digits), 0x91 if number.startswith("+") else 0x81]) + bytes.fromhex(swapped)


def deliver(sender, ucs2, udhi=False):
    return (_CENTRE + bytes([0x44 if udhi else 0x04]) + _address(sender) + b"\x00\x08" + _TIME
            + bytes([len(ucs2)]) + ucs2)


def status_report(reference, recipient, status):
    return _CENTRE + bytes([0x06, reference]) + _address(recipient) + _TIME * 2 + bytes([status])


def _block(kind, body):
    return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)


def dissect(submits, *fields):
    """The fields that tshark reads in each of these PDUs. None may be malformed."""
    capture = _block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
    capture += _block(1, struct.pack("<HHI", 147, 0, 0))
    inbound = struct.pack("<HHII", 2, 4, 1, 0)  # only pcapng has the direction, which types a TPDU
    for pdu in submits:
        tpdu = pdu[1 + pdu[0]:]
        capture += _block(6, struct.pack("<5I", 0, 0, 0, len(tpdu), len(tpdu)) + tpdu
                          + bytes(-len(tpdu) % 4) + inbound)
    output = subprocess.run(
        ["tshark", "-n", "-r", "-", "-T", "fields",
         "-o", 'uat:user_dlts:"User 0 (DLT=147)","gsm_sms","0","","0",""',
         "-o", "gsm_sms.reassemble:false", "-e_ws.malformed", *(f"-e{name}" for name in fields)],
        input=capture, capture_output=True, check=True).stdout.decode()
    rows = [line.split("\t") for line in output.splitlines()]
    assert len(rows) == len(submits) and not any(row[0] for row in rows), output
    return [row[1:] for row in rows]


class Modem:
    """commands, submits   what came; a submit is the PDU's bytes
    memories            {"SM": {index: PDU}, ...}, which outlast unplugging
    answers             {start of a command: [its next answers]}, None for silence; "PDU" for a PDU
    """

    def __init__(self, folder):
        self.device = folder / "ttyUSB0"
        self.commands, self.submits = Inbox("AT commands"), Inbox("PDUs at the modem")
        self.memories = {"SM": {}, "SR": {}}
        self.answers = {}
        self.pin, self.registration, self.noise = None, 1, ""
        self.pin_tries, self.tells_tries = 3, False
        self._thread = None

    def link(self, **settings):
        return dict(type="modem", device=str(self.device), own_number=SERVICE_CODE, address=None,
                    system_id=None, password=None, reconnect_max_seconds=1) | settings

    def plug(self):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.device.symlink_to(os.ttyname(self._slave))
        self.echo, self._memory, self._length, self._running = True, "SM", None, True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        return self

    def unplug(self):
        self._running = False
        self._thread.join()
        self.device.unlink()
        os.close(self._master)
        os.close(self._slave)

    def say(self, *lines):
        os.write(self._master, "".join(f"\r\n{line}\r\n{self.noise}" for line in lines).encode())

    def receive(self, pdu, memory="SM", announce=True):
        index = max(self.memories[memory], default=0) + 1
        self.memories[memory][index] = pdu
        if announce:
            self.say(f'{"+CDSI" if memory == "SR" else "+CMTI"}: "{memory}",{index}')

    def _scripted(self, command):
        for start, answers in self.answers.items():
            if command.startswith(start) and answers:
                answer = answers.pop(0)
                self.say(*filter(None, [answer]))
                return True
        return False

    def _listed(self, header, pdu):
        return [f"{header},,{len(pdu) - 1 - pdu[0]}", pdu.hex().upper()]

    def _answer(self, command):
        name, _, value = command.partition("=")
        memory = self.memories[self._memory]
        if name == "ATE0":
            self.echo = False
        elif name == "AT+CPIN?":
            return ["+CPIN: " + ("SIM PIN" if self.pin else "READY"), "OK"]
        elif name == "AT+CPINR" and self.tells_tries:
            return [f'+CPINR: "SIM PIN",{self.pin_tries},3', "+CPINR: SIM PIN2,1,3", "OK"]
        elif name == "AT+CPIN":
            if value != f'"{self.pin}"':
                self.pin_tries -= 1
                return ["+CME ERROR: 16"]
            self.pin = None
        elif name == "AT+CREG?":
            return [f"+CREG: 0,{self.registration}", "OK"]
        elif name == "AT+CPMS":
            if value.strip('"') not in self.memories:
                return ["+CMS ERROR: 302"]
            self._memory = value.strip('"')
        elif name == "AT+CMGL":
            return [line for index, pdu in list(memory.items())
                    for line in self._listed(f"+CMGL: {index},0", pdu)] + ["OK"]
        elif name == "AT+CMGR":
            if int(value) not in memory:
                return ["+CMS ERROR: 321"]
            return self._listed("+CMGR: 0", memory[int(value)]) + ["OK"]
        elif name == "AT+CMGD":
            del memory[int(value)]
        elif name not in ("AT+CMEE", "AT+CMGF", "AT+CSMS", "AT+CNMI"):
            return ["ERROR"]
        return ["OK"]

    def _take(self, text, end):
        if end == "\x1b":
            self._length = None
        elif self._length is not None:
            pdu, length, self._length = bytes.fromhex(text), self._length, None
            if len(pdu) - 1 - pdu[0] != length:
                return self.say("+CMS ERROR: 304")
            if not self._scripted("PDU"):
                self.say(f"+CMGS: {len(self.submits) + 1}", "OK")
            self.submits.add(pdu)
        elif text:
            if self.echo:
                os.write(self._master, f"{text}\r".encode())
            if self._scripted(text):
                pass
            elif text.startswith("AT+CMGS="):
                self._length = int(text[8:])
                os.write(self._master, b"\r\n> ")
            else:
                self.say(*self._answer(text))
            self.commands.add(text)

    def _serve(self):
        pending = ""
        while self._running:
            if select.select([self._master], [], [], 0.05)[0]:
                *pieces, pending = re.split("([\r\x1a\x1b])",
                                            pending + os.read(self._master, 4096).decode())
                for text, end in zip(pieces[::2], pieces[1::2]):
                    self._take(text, end)

    def __enter__(self):
        return self.plug()

    def __exit__(self, *_):
        if self._running:
            self.unplug()
