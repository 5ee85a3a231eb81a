"""One TCP connection of a test peer, for any protocol whose PDUs start with their length."""

import contextlib
import itertools
import queue
import socket
import struct
import threading
import time
import traceback

from .ports import HOST
from .wait import TIMEOUT, Inbox

RESPONSE = 0x80000000

_peers = []


def close_all():
    """Closes every peer, and fails if one got bytes that its protocol does not allow."""
    peers = list(_peers)
    _peers.clear()
    for peer in peers:
        peer.close()
    errors = [peer.error for peer in peers if peer.error]
    assert not errors, errors[0]


def dial(port, source=None, receive_buffer=None):
    """A socket connected to a loopback port; `source` is another loopback address to come from."""
    sock = socket.socket()
    if source:
        sock.bind((source, 0))
    if receive_buffer:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
    try:
        sock.connect((HOST, port))
    except OSError:
        sock.close()
        raise
    return sock


def hang_up(sock):
    """Closes a socket, and wakes the threads that wait on it."""
    with contextlib.suppress(OSError):
        sock.shutdown(socket.SHUT_RDWR)
    sock.close()


class Peer:
    """Reads and writes in threads of its own. Subclasses define encode(), decode() and handle().

    received    every PDU that came, each with name, sequence, raw, time and its fields
    transcript  (we sent it, bytes) in order, for support.pcap
    """

    def __init__(self, sock):
        self.socket = sock
        self.received = Inbox("PDUs")
        self.transcript = []
        self.error = None
        self._ended = self._closing = False
        self._sequences = itertools.count(1)
        self._responses = {}
        self._changed = threading.Condition()
        self._outgoing = queue.SimpleQueue()
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()
        threading.Thread(target=self._read, daemon=True).start()
        _peers.append(self)

    def encode(self, name, sequence, **fields):
        raise NotImplementedError

    def decode(self, raw):
        raise NotImplementedError

    def handle(self, pdu):
        """Called in the reading thread for each request of the other side."""

    def next_sequence(self):
        return next(self._sequences)

    def write(self, data):
        """Sends bytes as they are."""
        self.transcript.append((True, data))
        self._outgoing.put(data)

    def send(self, name, sequence=None, /, **fields):
        """Sends a PDU without waiting, and returns its sequence number."""
        sequence = self.next_sequence() if sequence is None else sequence
        self.write(self.encode(name, sequence, **fields))
        return sequence

    def answer(self, request, **fields):
        self.send(request.name + "_resp", request.sequence, **fields)

    def answered(self, sequence):
        return bool(self._responses.get(sequence))

    def response(self, sequence, timeout=TIMEOUT):
        """Waits for a response with that sequence number; raises ConnectionError on a close."""
        __tracebackhide__ = True
        with self._changed:
            self._changed.wait_for(lambda: self.answered(sequence) or self._ended, timeout)
            if self.answered(sequence):
                return self._responses[sequence].pop(0)
        assert not self.error, self.error
        assert self._ended, f"no response to {sequence} in {timeout} s"
        raise ConnectionError(f"closed with no response to {sequence}")

    def request(self, name, sequence=None, /, **fields):
        __tracebackhide__ = True
        return self.response(self.send(name, sequence, **fields))

    @property
    def closed(self):
        return self._ended or self._closing

    def wait_closed(self, timeout=TIMEOUT):
        __tracebackhide__ = True
        with self._changed:
            assert self._changed.wait_for(lambda: self._ended, timeout), "the connection is open"

    def close(self):
        """Sends what is queued, then closes without a goodbye."""
        self._closing = True
        self._outgoing.put(None)
        self._writer.join(1)
        hang_up(self.socket)

    def _write(self):
        with contextlib.suppress(OSError):
            while True:
                batch = [self._outgoing.get()]
                while batch[-1] is not None and not self._outgoing.empty():
                    batch.append(self._outgoing.get())
                self.socket.sendall(b"".join(filter(None, batch)))
                if batch[-1] is None:
                    return

    def _frames(self):
        data = b""
        with contextlib.suppress(OSError):
            while chunk := self.socket.recv(65536):
                data, at = data + chunk, 0
                while len(data) - at >= 4:
                    length = int.from_bytes(data[at:at + 4], "big")
                    assert 12 <= length < 1 << 20, f"impossible length: {data[at:at + 16].hex()}"
                    if at + length > len(data):
                        break
                    yield data[at:at + length]
                    at += length
                data = data[at:]

    def _read(self):
        try:
            for raw in self._frames():
                self._take(raw)
        except Exception:
            self.error = traceback.format_exc()
        with self._changed:
            self._ended = True
            self._changed.notify_all()

    def _take(self, raw):
        self.transcript.append((False, raw))
        pdu = self.decode(raw)
        pdu.raw, pdu.time, pdu.peer = raw, time.monotonic(), self
        self.received.add(pdu)
        if raw[4] & 0x80:
            with self._changed:
                self._responses.setdefault(pdu.sequence, []).append(pdu)
                self._changed.notify_all()
        else:
            self.handle(pdu)


class Submitter:
    """For an SP's Peer that has submit_fields(). A subclass names its PDU and its verdict."""

    SUBMIT, VERDICT = "submit", "result"

    def send_submit(self, *args, sequence=None, **fields):
        """Returns the sequence number, for response()."""
        return self.send(self.SUBMIT, sequence, **self.submit_fields(*args, **fields))

    def try_submit(self, *args, **fields):
        """Returns the response, whatever it says."""
        return self.response(self.send_submit(*args, **fields))

    def submit(self, *args, **fields):
        """Returns the response, which must be a success."""
        response = self.try_submit(*args, **fields)
        assert getattr(response, self.VERDICT) == 0
        return response


def frame(command, sequence, body):
    """A PDU with the header of CMPP and SMGP."""
    return struct.pack(">III", 12 + len(body), command, sequence) + body


def with_responses(commands):
    """{"submit": 4} becomes {"submit": 4, "submit_resp": 0x80000004}."""
    return commands | {name + "_resp": code | RESPONSE for name, code in commands.items()}


def reframe(pdu):
    """Corrects the length field of a PDU that a test has cut or extended."""
    return len(pdu).to_bytes(4, "big") + pdu[4:]
