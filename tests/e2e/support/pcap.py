"""Lets tshark read what the test peers sent and received, with no need to capture packets."""

import struct
import subprocess

_SERVER_PORT = 9999
_LOOPBACK = bytes([127, 0, 0, 1])


def _packet(ports, sequence, acknowledged, data):
    tcp = struct.pack(">HHIIBBHHH", *ports, sequence, acknowledged, 5 << 4, 0x18, 65535, 0, 0)
    ip = struct.pack(">BBHHHBBH", 0x45, 0, 40 + len(data), 0, 0, 64, 6, 0) + _LOOPBACK * 2
    return struct.pack("<IIII", 0, 0, 40 + len(data), 40 + len(data)) + ip + tcp + data


def pcap(peers):
    """A capture file of raw IPv4, with one TCP stream a peer and one packet a PDU."""
    packets = [struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 101)]
    for client_port, peer in enumerate(peers, 40000):
        sent = {True: 1, False: 1}
        for ours, data in list(peer.transcript):
            ports = (client_port, _SERVER_PORT) if ours else (_SERVER_PORT, client_port)
            packets.append(_packet(ports, sent[ours], sent[not ours], data))
            sent[ours] += len(data)
    return b"".join(packets)


def tshark(protocol, peers, *options):
    """tshark's output, such as that of tshark("smpp", smsc.connections, "-V")."""
    command = ["tshark", "-n", "-r", "-", "-d", f"tcp.port=={_SERVER_PORT},{protocol}", *options]
    return subprocess.run(
        command, input=pcap(peers), capture_output=True, check=True).stdout.decode()


def dissect(protocol, peers, *fields):
    """One {field: text} a PDU. Each must be read as that protocol, and none as malformed."""
    names = ["frame.protocols", "_ws.malformed", *fields]
    output = tshark(protocol, peers, "-T", "fields", *(f"-e{name}" for name in names))
    rows = [dict(zip(names, line.split("\t"))) for line in output.split("\n") if line]
    assert rows
    for row in rows:
        assert protocol in row["frame.protocols"].split(":") and not row["_ws.malformed"], row
    return rows
