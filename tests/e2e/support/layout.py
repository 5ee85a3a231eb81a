"""Binary layouts written like the tables of a specification."""

import struct
import types


class Fields(types.SimpleNamespace):
    """A decoded PDU, or a part of one."""

    def __repr__(self):
        shown = {key: value for key, value in vars(self).items() if key not in ("raw", "peer")}
        return repr(shown)


def _octets(value):
    return value.encode("latin-1") if isinstance(value, str) else bytes(value or b"")


def _fixed(value, width):
    octets = _octets(value)
    assert len(octets) <= width, f"{value!r} does not fit {width} octets"
    return octets.ljust(width, b"\0")


def _tlvs(value):
    pairs = value.items() if isinstance(value, dict) else value or ()
    return b"".join(struct.pack(">HH", tag, len(octets)) + octets for tag, octets in pairs)


_WRITERS = {
    "u": lambda value, width: (value or 0).to_bytes(width, "big"),
    "s": _fixed,
    "b": _fixed,
    "z": lambda value, _: _octets(value) + b"\0",
    "v": lambda value, width: len(_octets(value)).to_bytes(width, "big") + _octets(value),
    "l": lambda value, width: bytes([len(value)]) + b"".join(_fixed(v, width) for v in value),
    "t": lambda value, _: _tlvs(value),
    "r": lambda value, _: _octets(value),
}


class _Reader:
    def __init__(self, data):
        self.data, self.at = data, 0

    def b(self, width):
        start, self.at = self.at, self.at + width
        assert self.at <= len(self.data), f"truncated: {self.data.hex()}"
        return self.data[start:self.at]

    def u(self, width):
        return int.from_bytes(self.b(width), "big")

    def s(self, width):
        return self.b(width).rstrip(b"\0").decode("latin-1")

    def z(self, _):
        return self.s(self.data.index(0, self.at) + 1 - self.at)

    def v(self, width):
        return self.b(self.u(width))

    def l(self, width):  # noqa: E741, E743
        return [self.s(width) for _ in range(self.u(1))]

    def t(self, _):
        tlvs = {}
        while self.at < len(self.data):
            tag = self.u(2)
            tlvs[tag] = self.v(2)
        return tlvs

    def r(self, _):
        return self.b(len(self.data) - self.at)


class Layout:
    """Layout("result:u4 name:s21"). A field that pack() is not given is zero or empty.

    uN  integer of N octets      sN  NUL-padded text       bN  raw octets
    z   NUL-terminated text      vN  octets after their length, which takes N octets
    lN  a count, then that many sN       t  TLVs to the end, as {tag: octets}       r  the rest
    """

    def __init__(self, table):
        pairs = (field.split(":") for field in table.split())
        self._fields = [(name, kind[0], int(kind[1:] or 0)) for name, kind in pairs]
        self.names = {name for name, _, _ in self._fields}

    def pack(self, **values):
        assert values.keys() <= self.names, f"no such field: {values.keys() - self.names}"
        return b"".join(
            [_WRITERS[kind](values.get(name), width) for name, kind, width in self._fields])

    def unpack(self, data):
        """Strict: the data must hold exactly these fields."""
        reader = _Reader(data)
        values = {name: getattr(reader, kind)(width) for name, kind, width in self._fields}
        assert reader.at == len(data), f"octets left over: {data.hex()}"
        return Fields(**values)
