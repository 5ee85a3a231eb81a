"""A FLUTE receiver that shares no code with the gateway, and a gateway that sends to it."""

import base64
import collections
import gzip
import hashlib
import socket
import struct
import subprocess
import threading
import urllib.parse
from xml.etree import ElementTree

from pap_client import Initiator, user
from support import ACCOUNT
from support.ports import HOST
from support.wait import Inbox, wait_for
from support.web import HttpClient

URI = "http://ppg.example.org/maps"
MAPS = user("maps")

Packet = collections.namedtuple("Packet", "tsi toi closes version instance fti place data raw")


def parse(raw):
    first, flags, words, codepoint, congestion, tsi, toi = struct.unpack_from(">BBBBIHH", raw)
    assert (first, flags & 0xFC, codepoint, congestion) == (0x10, 0x10, 0, 0)
    version = instance = fti = None
    if toi == 0:
        fdt, kind, length, high, low, zero, size, limit = struct.unpack_from(">IBBHIHHI", raw, 12)
        assert (words, fdt >> 24, kind, length, zero) == (8, 192, 64, 4, 0)
        version, instance, fti = fdt >> 20 & 15, fdt & 0xFFFFF, (high << 32 | low, size, limit)
    else:
        assert words == 3
    return Packet(tsi, toi, bool(flags & 1), version, instance, fti,
                  struct.unpack_from(">HH", raw, words * 4), raw[words * 4 + 4:], raw)


def block_sizes(length, size, limit):
    symbols = -(-length // size)
    blocks = -(-symbols // limit)
    return [symbols // blocks + (sbn < symbols % blocks) for sbn in range(blocks)]


class Object:
    def __init__(self, length, size, limit):
        self.length, self.size = length, size
        self.places = [(sbn, esi) for sbn, count in enumerate(block_sizes(length, size, limit))
                       for esi in range(count)]
        self.symbols = {}

    @property
    def missing(self):
        return [place for place in self.places if place not in self.symbols]

    @property
    def whole(self):
        return len(self.symbols) >= len(self.places)

    def join(self):
        assert len(self.symbols) == len(self.places)
        assert all(len(self.symbols[place]) == self.size for place in self.places[:-1])
        data = b"".join(self.symbols[place] for place in self.places)
        assert len(data) == self.length
        return data


class File(Object):
    """fdt   the attributes of its File element      root   the FDT-Instance that held that"""

    def __init__(self, root, element):
        self.root, self.fdt = root, element.attrib
        self.toi, self.location = int(self.fdt["TOI"]), self.fdt["Content-Location"]
        self.rounds = 0
        super().__init__(int(self.fdt.get("Transfer-Length", self.fdt["Content-Length"])),
                         int(self.fdt["FEC-OTI-Encoding-Symbol-Length"]),
                         int(self.fdt["FEC-OTI-Maximum-Source-Block-Length"]))

    @property
    def content(self):
        data = self.join()
        assert base64.b64encode(hashlib.md5(data).digest()).decode() == self.fdt["Content-MD5"]
        if self.fdt.get("Content-Encoding") == "gzip":
            data = gzip.decompress(data)
        assert len(data) == int(self.fdt["Content-Length"])
        return data

    def query(self, *more):
        return "&".join(["/push/repair?fileURI=" + urllib.parse.quote(self.location, ""), *more])

    def repair(self, http):
        wanted = collections.defaultdict(list)
        for sbn, esi in self.missing:
            wanted[sbn].append(str(esi))
        response = http.get(self.query(*(f"SBN={sbn};ESI={','.join(esis)}"
                                         for sbn, esis in wanted.items())))
        assert response.status == 200, response.text
        assert response.headers["Content-Type"] == "application/simpleSymbolContainer"
        self.symbols.update(self.unpack(response.body))

    def unpack(self, container):
        symbols, at = {}, 0
        while at < len(container):
            count, sbn, first = struct.unpack_from(">HHH", container, at)
            at += 6
            for esi in range(first, first + count):
                last = (sbn, esi) == self.places[-1]
                size = (self.length - 1) % self.size + 1 if last else self.size
                symbols[sbn, esi] = container[at:at + size]
                at += size
        assert at == len(container)
        return symbols


class Receiver:
    """packets   all that came, but for those that `drops()` chose      files   as announced

    A symbol that comes before its FDT instance is thrown away, as a receiver may do.
    """

    def __init__(self, host=HOST, group=None):
        self.socket = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET,
                                    socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 8 << 20)
        self.socket.bind((group or host, 0))
        if group:
            self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                                   socket.inet_aton(group) + socket.inet_aton(host))
        self.socket.settimeout(0.1)
        self.port = self.socket.getsockname()[1]
        self.address = (f"[{host}]" if ":" in host else group or host) + f":{self.port}"
        self.packets, self.files = [], Inbox("files")
        self.drops = lambda: False
        self._instances, self._by_toi, self._open = {}, {}, True
        self._thread = threading.Thread(target=self._listen, daemon=True)

    def _listen(self):
        while self._open:
            try:
                raw = self.socket.recv(65536)
            except TimeoutError:
                continue
            if not self.drops():
                self._take(parse(raw))

    def _take(self, packet):
        self.packets.append(packet)
        if packet.toi == 0:
            self._take_fdt(packet)
        elif file := self._by_toi.get(packet.toi):
            file.symbols[packet.place] = packet.data
            file.rounds += packet.place == file.places[-1]

    def _take_fdt(self, packet):
        instance = self._instances.setdefault(packet.instance, Object(*packet.fti))
        if instance.whole:
            return
        instance.symbols[packet.place] = packet.data
        if instance.whole:
            root = ElementTree.fromstring(instance.join())
            for element in root:
                file = self._by_toi[int(element.get("TOI"))] = File(root, element)
                self.files.add(file)

    def next(self):
        """The next file, once it is whole."""
        file = self.files.next()
        wait_for(lambda: file.whole, f"all of {file.location}", timeout=60)
        return file

    def count(self, file):
        return sum(packet.toi == file.toi for packet in self.packets)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._open = False
        self._thread.join()
        self.socket.close()


def sections(receiver, flute=(), **channel):
    return {
        "link bmsc": dict(type="flute", address=receiver.address, tsi=7) | dict(flute),
        "channel maps": dict(uri=URI, accounts=[ACCOUNT], flute_link="bmsc") | channel,
        "push": dict(handset_rate=0),
    }


class Publisher(Initiator):
    """handset   a client of the same listener, without credentials"""

    def __init__(self, gateway):
        super().__init__(gateway.http())
        self.handset = HttpClient(gateway.ports["http"])

    def try_file(self, content, content_type="image/png", **options):
        return self.try_push(content, content_type, **{"to": [MAPS]} | options)

    def file(self, *args, **options):
        answer = self.try_file(*args, **options)
        assert answer.code == 1001, answer

    def try_json(self, content, headers=(), push=(), **members):
        push = {"content_type": "image/png",
                "content_base64": base64.b64encode(content).decode()} | dict(push)
        return self.http.post("/v1/messages", headers=headers,
                              json={"to": ["maps"], "push": push} | members)

    def json(self, *args, **options):
        response = self.try_json(*args, **options)
        assert response.status == 202, response.text
        return response.json["messages"][0]["id"]


def start(gateway, receiver, flute=(), more=(), **channel):
    gateway.configure(sections(receiver, flute, **channel), listen=["http"],
                      account={"callback_hosts": [HOST]})
    return Publisher(gateway.start(more))


def dissect(packets, *fields):
    """What tshark makes of each, as {field: text}."""
    capture = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 101)
    for packet in packets:
        length = 28 + len(packet.raw)
        capture += struct.pack("<IIII", 0, 0, length, length)
        capture += struct.pack(">BBHIBBH4s4sHHHH", 0x45, 0, length, 0, 64, 17, 0,
                               *[socket.inet_aton(HOST)] * 2, 4000, 4001, length - 20, 0)
        capture += packet.raw
    names = ["_ws.malformed", *fields]
    output = subprocess.run(
        ["tshark", "-n", "-r", "-", "-d", "udp.port==4001,alc", "-T", "fields",
         *(f"-e{name}" for name in names)], input=capture, capture_output=True, check=True).stdout
    rows = [dict(zip(names, line.split("\t"))) for line in output.decode().splitlines()]
    assert len(rows) == len(packets) and not any(row["_ws.malformed"] for row in rows)
    return rows
