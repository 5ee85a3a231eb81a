"""A SIP core with handsets, written from RFC 3261, and a way to run sipp in its place."""

import contextlib
import itertools
import re
import socket
import threading
import uuid

from .ports import HOST, Server, free_port
from .process import Process
from .wait import TIMEOUT, Inbox, wait_for
from .wire import hang_up

DOMAIN = "ims.example"
TAG = "+g.oma.pusheventapp"


class Sip:
    """start   the first line      headers   (name, value) pairs      raw   all its bytes"""

    def __init__(self, raw, send=None):
        self.raw, self.send = raw, send
        head, _, self.body = raw.partition(b"\r\n\r\n")
        self.start, *lines = head.decode(errors="replace").split("\r\n")
        self.headers = [tuple(map(str.strip, line.split(":", 1))) for line in lines]
        first, second, _ = self.start.split(" ", 2)
        self.status = int(second) if first == "SIP/2.0" else None
        self.method, self.uri = (None, None) if self.status else (first, second)
        self.call_id = self["Call-ID"]

    def __repr__(self):
        return repr(self.raw[:600])

    def __getitem__(self, name):
        return next((value for key, value in self.headers if key.lower() == name.lower()), None)

    def answer(self, status=200, *headers, body=b""):
        copied = [f"{name}: {value}" + (";tag=core" if name == "To" and "tag=" not in value else "")
                  for name, value in self.headers
                  if name in ("Via", "From", "To", "Call-ID", "CSeq")]
        self.send(compose(f"SIP/2.0 {status} Answer", [*copied, *headers], body))


def compose(start, headers, body=b""):
    body = body.encode() if isinstance(body, str) else body
    return "\r\n".join([start, *headers, f"Content-Length: {len(body)}", "", ""]).encode() + body


class Connection:
    """Gives each message that comes to `take`."""

    def __init__(self, sock, take):
        self.socket, self._take, self.closed = sock, take, False
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self):
        data = b""
        with contextlib.suppress(OSError):
            while more := self.socket.recv(65536):
                data += more
                while head := re.match(rb"(?s).*?Content-Length: (\d+)\r\n.*?\r\n", data):
                    end = head.end() + int(head[1])
                    if len(data) < end:
                        break
                    self._take(Sip(data[:end], self.socket.sendall))
                    data = data[end:]
        self.closed = True

    def close(self):
        hang_up(self.socket)


class Core(Server):
    """messages     the MESSAGEs that came, repeats included; on_message answers them
    requests        the other requests, but for the link's own OPTIONS; on_request answers them
    responses       what the gateway answered
    answers_probes  whether the link's OPTIONS get an answer
    """

    def __init__(self, tls=None):
        super().__init__()
        self.gateway_port, self.tls = free_port(), tls
        self.messages, self.requests = Inbox("MESSAGEs"), Inbox("SIP requests")
        self.responses = Inbox("SIP responses")
        self.on_message = self.on_request = Sip.answer
        self.answers_probes = True
        self._udp = None
        self._sequence = itertools.count(1)

    def link(self, **settings):
        return dict(type="sip", address=self.address, local_address=f"{HOST}:{self.gateway_port}",
                    domain=DOMAIN) | settings

    def start(self):
        self._udp = socket.socket(type=socket.SOCK_DGRAM)
        self._udp.bind((HOST, self.port))
        self._reader = threading.Thread(target=self._read, args=[self._udp], daemon=True)
        self._reader.start()
        return super().start()

    def stop(self):
        if self._udp:
            with contextlib.suppress(OSError):
                self._udp.shutdown(socket.SHUT_RD)
            self._reader.join()
            self._udp.close()
            self._udp = None
        super().stop()

    def _read(self, udp):
        while (datagram := udp.recvfrom(65536))[0]:
            self.take(Sip(datagram[0], lambda data, to=datagram[1]: udp.sendto(data, to)))

    def accepted(self, sock):
        with contextlib.suppress(OSError):
            sock = self.tls.wrap_socket(sock, server_side=True) if self.tls else sock
        return Connection(sock, self.take)

    def take(self, message):
        if message.status:
            self.responses.add(message)
        elif message.method == "OPTIONS" and message.uri == f"sip:{self.address}":
            if self.answers_probes:
                message.answer()
        else:
            is_push = message.method == "MESSAGE"
            if message.method != "ACK":
                (self.on_message if is_push else self.on_request)(message)
            (self.messages if is_push else self.requests).add(message)

    def script(self, *steps):
        """Answers the next MESSAGEs with these, and the rest with 200. None is silence."""
        remaining = iter(steps)

        def answer(message):
            if step := next(remaining, 200):
                message.answer(*step if isinstance(step, tuple) else [step])
        self.on_message = answer

    def compose(self, method, to, *headers, body=b"", uri=f"sip:push@{DOMAIN}", call_id=None,
                sender=f"<sip:scscf.{DOMAIN}>;tag=core", asserted=f"<sip:scscf.{DOMAIN}>"):
        return compose(f"{method} {uri} SIP/2.0", [
            f"Via: SIP/2.0/UDP {self.address};rport;branch=z9hG4bK{uuid.uuid4().hex}",
            f"From: {sender}", f"To: {to}", f"Call-ID: {call_id or uuid.uuid4().hex}",
            f"CSeq: {next(self._sequence)} {method}", "Max-Forwards: 70",
            *([f"P-Asserted-Identity: {asserted}"] if asserted else []), *headers], body)

    def send(self, data, port=None):
        self._udp.sendto(data, (HOST, port or self.gateway_port))

    def ask(self, *args, port=None, **options):
        """Takes the arguments of compose(), and returns the answer."""
        self.send(self.compose(*args, **options), port)
        return self.responses.next()

    def register(self, aor, applications="wml.ua", expires=600, handset="a", more="", **options):
        contact = f'<sip:{handset}@192.0.2.1>;{TAG}="{applications}"{more}'
        answer = self.ask("REGISTER", f"<{aor}>", f"Contact: {contact}", f"Expires: {expires}",
                          **options)
        assert answer.status == 200, answer
        return answer

    def notify(self, subscribe, body, state="active;expires=600000", **options):
        return self.ask("NOTIFY", subscribe["From"], "Event: reg", f"Subscription-State: {state}",
                        "Content-Type: application/reginfo+xml", body=body, asserted=None,
                        call_id=subscribe.call_id, sender=subscribe["To"] + ";tag=core", **options)


# The link probes its core. A scenario that starts with <recv> puts this first, and PROBED last.
PROBE = '<recv request="OPTIONS" optional="true" next="probe"/>'
PROBED = """<nop next="end"/><label id="probe"/><send><![CDATA[
SIP/2.0 200 OK
[last_Via:]
[last_From:]
[last_To:];tag=sipp
[last_Call-ID:]
[last_CSeq:]
Content-Length: 0

]]></send><label id="end"/><nop/>"""


class Sipp(Process):
    """Runs a scenario, given without its root element, on a port of loopback."""

    def __init__(self, folder, port, scenario, *arguments, calls=1):
        path = folder / f"{uuid.uuid4().hex}.xml"
        path.write_text('<?xml version="1.0" encoding="UTF-8"?>\n'
                        f'<scenario name="test">\n{scenario}\n</scenario>\n')
        self.errors = path.with_suffix(".errors")
        super().__init__(["sipp", *map(str, arguments), "-sf", path, "-i", HOST, "-ci", HOST,
                          "-mi", HOST, "-p", str(port), "-m", str(calls), "-nostdin",
                          "-trace_err", "-error_file", self.errors], folder)
        self.port = port

    def wait_listening(self):
        def listens():
            assert self.running, self.log
            with open("/proc/net/udp") as udp, open("/proc/net/tcp") as tcp:
                return (f"0100007F:{self.port:04X} 00000000:0000 07" in udp.read()
                        or f"0100007F:{self.port:04X} 00000000:0000 0A" in tcp.read())
        wait_for(listens, "sipp to listen")
        return self

    def passes(self, timeout=TIMEOUT):
        """Waits for its end, and checks that every call succeeded."""
        __tracebackhide__ = True
        wait_for(lambda: not self.running, "sipp to end", timeout)
        errors = self.errors.read_text(errors="replace") if self.errors.exists() else ""
        assert self.stop() == 0, errors or self.log[-3000:]
