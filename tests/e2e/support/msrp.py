"""The MSRP side of a handset, written from RFC 4975."""

import contextlib
import re
import socket
import threading
import types

from .ports import HOST
from .wait import TIMEOUT, Inbox
from .wire import hang_up

_START = re.compile(rb"MSRP ([\w.+%=-]{4,32}) (\w+)[^\r\n]*\r\n")


def attribute(sdp, name):
    found = re.search(rf"^a={name}(?::(.*))?\r$", sdp, re.M)
    return found and (found[1] or "")


def answer(setup="active", port=9, scheme="msrp", path=None, lines=("a=accept-types:*",)):
    """A handset's SDP."""
    path = path or f"{scheme}://{HOST}:{port}/handset;tcp"
    return "".join(f"{line}\r\n" for line in [
        "v=0", f"o=- 1 1 IN IP4 {HOST}", "s=-", f"c=IN IP4 {HOST}", "t=0 0",
        f"m=message {port} TCP/{'TLS/' if scheme == 'msrps' else ''}MSRP *",
        f"a=path:{path}", "a=recvonly", *([f"a=setup:{setup}"] if setup else []), *lines])


def _decode(data):
    """The first frame and its length, or None."""
    start = _START.match(data)
    assert start or b"\r\n" not in data, data[:100]
    end = start and re.compile(rb"\r\n-------%s([$+#])\r\n" % re.escape(start[1])).search(data)
    if not end:
        return None
    head, _, body = data[start.end():end.start()].partition(b"\r\n\r\n")
    headers = dict(line.split(": ", 1) for line in head.decode().split("\r\n"))
    assert list(headers)[:2] == ["To-Path", "From-Path"]
    assert not body or list(headers)[-1] == "Content-Type"
    return types.SimpleNamespace(id=start[1].decode(), kind=start[2].decode(), headers=headers,
                                 body=body, flag=end[1].decode()), end.end()


class MsrpPeer:
    """One connection. It answers each chunk as respond(chunk) says: a status, or None for silence.

    chunks, responses   what came         messages   (content type, body) of each whole one
    reports             whether it sends the REPORT that a message asks for
    """

    def __init__(self, sock, respond=lambda chunk: 200, reports=True):
        self.socket, self.respond, self.reports = sock, respond, reports
        self.chunks, self.responses = Inbox("chunks"), Inbox("MSRP responses")
        self.messages, self.ends = Inbox("MSRP messages"), Inbox("ends of the connection")
        self.transcript = []
        self._bodies = {}
        self._lock = threading.Lock()

    @classmethod
    def dial(cls, offer, tls=None, **options):
        port = int(re.search(r":(\d+)/", attribute(offer, "path"))[1])
        sock = socket.create_connection((HOST, port), TIMEOUT)
        return cls(tls.wrap_socket(sock) if tls else sock, **options)

    def start(self):
        self.socket.settimeout(None)
        threading.Thread(target=self._read, daemon=True).start()
        return self

    def write(self, data):
        with self._lock:
            self.transcript.append((True, data))
            self.socket.sendall(data)

    def send(self, start, to_path, lines="", own=f"msrp://{HOST}:9/handset;tcp", id="h001"):
        self.write(f"MSRP {id} {start}\r\nTo-Path: {to_path}\r\nFrom-Path: {own}\r\n"
                   f"{lines}-------{id}$\r\n".encode())

    def bind(self, offer):
        self.send("SEND", attribute(offer, "path"), "Message-ID: bind\r\nByte-Range: 1-0/0\r\n")
        return self

    def report(self, chunk, status="200 OK", end=None):
        total = chunk.headers["Byte-Range"].partition("/")[2]
        self.send("REPORT", chunk.headers["From-Path"],
                  f"Message-ID: {chunk.headers['Message-ID']}\r\n"
                  f"Byte-Range: 1-{end or total}/{total}\r\nStatus: 000 {status}\r\n")

    def close(self):
        hang_up(self.socket)

    def _take(self, chunk):
        body = self._bodies.setdefault(chunk.headers["Message-ID"], bytearray())
        first, last, total = re.split("[-/]", chunk.headers["Byte-Range"])
        assert int(first) == len(body) + 1
        body += chunk.body
        assert last == ("*" if len(chunk.body) > 2048 else str(len(body)))
        assert (chunk.flag == "$") == (len(body) == int(total))
        status = self.respond(chunk)
        if status:
            self.send(f"{status} OK" if status == 200 else str(status), chunk.headers["From-Path"],
                      own=chunk.headers["To-Path"].split()[0], id=chunk.id)
        self.chunks.add(chunk)
        if chunk.flag == "$" and status == 200:
            if self.reports and chunk.headers["Success-Report"] == "yes":
                self.report(chunk)
            self.messages.add((chunk.headers["Content-Type"], bytes(body)))

    def _read(self):
        data = b""
        with contextlib.suppress(OSError):
            while more := self.socket.recv(16384):
                data += more
                while found := _decode(data):
                    frame, length = found
                    self.transcript.append((False, data[:length]))
                    data = data[length:]
                    (self._take if frame.kind == "SEND" else self.responses.add)(frame)
        self.ends.add(True)
