"""What the suite's peers share: framing, moods, and putting long messages together."""

import asyncio
import random
import struct

HEADER = struct.Struct(">III")
RESPONSE = 0x80000000


class Mood:
    """How a peer treats some of its requests for now: "late", "twice", "never" or "busy"."""

    def __init__(self, seed: str) -> None:
        self.random = random.Random(seed)
        self.name: str | None = None
        self.share = 0.0
        self.shown = 0

    def draw(self) -> str | None:
        name = self.name
        if name and self.random.random() < self.share:
            self.shown += 1
            return name
        return None


class Framed(asyncio.Protocol):
    """A connection whose PDUs start with their length. What one read causes is one write."""

    def __init__(self) -> None:
        self.open = False
        self.out: list[bytes] = []
        self._rest = b""

    def take(self, pdu: bytes) -> None:
        raise NotImplementedError

    def connection_made(self, transport: asyncio.Transport) -> None:
        self.transport, self.open = transport, True

    def connection_lost(self, error: Exception | None) -> None:
        self.open = False

    def data_received(self, data: bytes) -> None:
        data, at, take = self._rest + data, 0, self.take
        size = len(data)
        while size - at >= 12 and (end := at + HEADER.unpack_from(data, at)[0]) <= size:
            assert end >= at + 12, f"an impossible length: {data[at:at + 16].hex()}"
            take(data[at:end])
            at = end
        self._rest = data[at:]
        self.flush()

    def flush(self) -> None:
        if self.out and not self.transport.is_closing():
            self.transport.write(b"".join(self.out))
        self.out.clear()

    def send(self, pdu: bytes) -> None:
        self.out.append(pdu)
        self.flush()

    def send_later(self, seconds: float, pdu: bytes) -> None:
        asyncio.get_running_loop().call_later(seconds, self.send, pdu)

    def stop_reading(self, seconds: float) -> None:
        self.transport.pause_reading()
        asyncio.get_running_loop().call_later(seconds, self.transport.resume_reading)


class Joiner:
    """Joins messages of two parts as a handset does: only under the same reference."""

    def __init__(self) -> None:
        self._halves: dict[tuple[int, int], bytes] = {}

    def add(self, number: int, part: bytes) -> str | None:
        """`part` starts with its header. Returns the text once it is whole."""
        key = number, part[3]
        other = self._halves.setdefault(key, part)
        if other[5] == part[5]:
            return None
        del self._halves[key]
        first, second = (other, part) if part[5] == 2 else (part, other)
        return (first[6:] + second[6:]).decode("utf-16-be", "replace")
