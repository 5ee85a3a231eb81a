"""The bit rate of a flute link, by the kernel's time stamps at a receiver on loopback."""

import base64
import contextlib
import http.client
import json
import random
import socket
import struct
from typing import NamedTuple

from gateways import ACCOUNT, HOST, SECRET, Failure, Ismg, Link, cpu_seconds, free_port, peak_mb
from scenario import Figures, Round, Verdict

RATES = [1_000_000, 10_000_000, 100_000_000]
TOLERANCE = 0.05
FILE_BYTES = 10_000_000
HEADER_BYTES = 28  # IP and UDP, which the rate includes
SO_TIMESTAMPNS = 35


class Run(NamedTuple):
    packets: int
    seconds: float
    error: float  # as a share of the rate


def _push(port: int, channel: str, content: bytes) -> str:
    push = {"content_type": "image/png", "content_base64": base64.b64encode(content).decode()}
    return _call(port, "POST", "", json.dumps({"to": channel, "push": push}))["messages"][0]["id"]


def _call(port: int, method: str, path: str, body: str | None = None) -> dict:
    login = base64.b64encode(f"{ACCOUNT}:{SECRET}".encode()).decode()
    with contextlib.closing(http.client.HTTPConnection(HOST, port, timeout=30)) as connection:
        connection.request(method, "/v1/messages" + path, body, {"Authorization": f"Basic {login}"})
        response = connection.getresponse()
        if response.status >= 300:
            raise Failure(f"{method} of a file: {response.read()[:200]!r}")
        return json.load(response)


def _listen(receiver: socket.socket, rate: int, packets: int) -> Run:
    """From the first packet's arrival to the last one's. One that is lost counts against it."""
    sizes, stamps = [], []
    for _ in range(packets):
        try:
            data, ancillary, _, _ = receiver.recvmsg(2048, 64)
        except TimeoutError:
            raise Failure(f"the link of {rate} bit/s fell silent") from None
        sizes.append(len(data) + HEADER_BYTES)
        stamps.append(ancillary[0][2])
    first, last = (seconds + ns / 1e9 for seconds, ns in
                   (struct.unpack("@ll", stamp) for stamp in (stamps[0], stamps[-1])))
    return Run(packets, last - first, 8 * sum(sizes[:-1]) / (last - first) / rate - 1)


def _receiver() -> socket.socket:
    receiver = socket.socket(type=socket.SOCK_DGRAM)
    receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 8 << 20)
    receiver.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
    receiver.bind((HOST, 0))
    receiver.settimeout(10)
    return receiver


def flute(given: Round) -> Figures:
    """Each link sends for as long as the fastest takes for `messages` packets."""
    gateway, port = Ismg(given.folder, given.build / "ismg"), free_port()
    content = random.Random(1).randbytes(min(FILE_BYTES, given.messages * 1400))
    with contextlib.ExitStack() as stack:
        receivers = {rate: stack.enter_context(_receiver()) for rate in RATES}
        gateway.more["sections"] = "\n".join(
            f'link "f{rate}" {{ type = "flute"  bits_per_second = {rate}\n'
            f'  address = "{HOST}:{receiver.getsockname()[1]}" }}\n'
            f'channel "c{rate}" {{ uri = "http://bench.example/{rate}"  flute_link = "f{rate}"\n'
            f'  accounts = {{"{ACCOUNT}"}} }}' for rate, receiver in receivers.items())
        stack.callback(gateway.stop)
        gateway.start(Link(free_port(), 1, 1), "pap", port, 0)
        (own,), (store,), runs = gateway.own_pids(), gateway.store_pids(), []
        for rate, receiver in receivers.items():
            sent = _push(port, f"c{rate}", content)
            before = cpu_seconds(own), cpu_seconds(store)
            runs.append(_listen(receiver, rate, max(given.messages * rate // RATES[-1], 10)))
            used = cpu_seconds(own) - before[0], cpu_seconds(store) - before[1]
            _call(port, "DELETE", f"/{sent}")
        worst = max(abs(run.error) for run in runs)
        found = ", ".join(f"{run.error:+.1%} at {rate // 10 ** 6}"
                          for rate, run in zip(RATES, runs))
        return Figures(given.messages, given.messages / runs[-1].seconds,
                       used[0] * 1e6 / given.messages, used[1] * 1e6 / given.messages,
                       gateway_mb=peak_mb(own), store_mb=peak_mb(store),
                       verdict=Verdict(f"bit rate {found} Mbit/s (target: within {TOLERANCE:.0%})",
                                       worst <= TOLERANCE, worst))
