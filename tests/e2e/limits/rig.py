"""A gateway and commands whose memory is capped, for the probes to try."""

import contextlib
import os
import pathlib
import resource
import socket
import tempfile
import time
from functools import cached_property
from typing import Iterator

import sip_dialogs
from pap_client import Initiator
from support import ACCOUNT, SERVICE_CODE, ports, wire
from support.cbc import Cbc, Desk, start_broadcasting
from support.clock import FakeClock
from support.gateway import Gateway
from support.process import ismg
from support.redis import RedisServer
from support.sip import Core
from support.smsc import Smsc
from support.wait import wait_for
from support.web import Response

from .cap import CAP_MB, CappedGateway, cap_environment, cap_process
from .page import Probe, Row, fault

ESTABLISHED = "01"


def outcome(response: Response) -> str:
    return "ok" if response.status < 300 else f"{response.status} {response.text}"


def is_closed(sock: socket.socket) -> bool:
    """Whether the peer has closed it, even with data left to read."""
    return sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1)[0] != 1


class Rig(contextlib.ExitStack):
    """The gateway starts when a probe first uses it. Its SMSC answers nothing."""

    def __init__(self, fake_clock: bool = False) -> None:
        super().__init__()
        self.memory_mb = CAP_MB
        self.command_seconds = 0.0
        self.expects_refusal = False
        self.callback(ports.release_all)
        self.folder = self.new_folder()
        self._fake_clock = fake_clock
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 16384)), hard))

    def new_folder(self) -> pathlib.Path:
        return pathlib.Path(self.enter_context(tempfile.TemporaryDirectory(prefix="ismg-")))

    @cached_property
    def smsc(self) -> Smsc:
        smsc = self.enter_context(Smsc())
        smsc.on_submit = smsc.hold
        return smsc

    @cached_property
    def cbc(self) -> Cbc:
        return self.enter_context(Cbc())

    @cached_property
    def gateway(self) -> Gateway:
        cbc = self.cbc
        redis = self._fake_clock and self.enter_context(RedisServer(self.new_folder())).start()
        gateway = self.enter_context(CappedGateway(self.new_folder(), self.smsc))
        gateway.memory_mb = self.memory_mb
        if redis:
            self._clock = FakeClock(gateway, timers=True)
            gateway.configure(store={"url": redis.url})
        gateway.ports["balanced"] = ports.free_port()
        start_broadcasting(gateway, cbc, listen=["sgip", "smgp", "smpp", "http"], sections={
            f"account {ACCOUNT}": dict(service_codes=None, default_sender=SERVICE_CODE,
                                       callback_hosts=[ports.HOST]),
            "account prepaid": dict(secret="secret", tariff="standard", prepaid=True),
            "account crowd": dict(secret="secret"),
            "user carol": dict(role="viewer", password="carol's password"),
            "listen balanced": dict(protocol="cmpp", proxy_from=[ports.HOST],
                                    address=f"{ports.HOST}:{gateway.ports['balanced']}")})
        return gateway

    @cached_property
    def with_channels(self) -> Gateway:
        """It has c0 to c16, whose packets go to a socket that nobody reads."""
        sink = self.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        sink.bind((ports.HOST, 0))
        return self.gateway.reload({
            "link bmsc": dict(type="flute", address="%s:%d" % sink.getsockname(), tsi=7,
                              announced_address="239.1.1.1:4001"),
            "push": dict(handset_rate=0),
        } | {f"channel c{i}": dict(uri=f"http://ppg.example/{i:02}", accounts=[ACCOUNT],
                                   flute_link="bmsc") for i in range(17)})

    @cached_property
    def sip_core(self) -> Core:
        core = self.enter_context(Core())
        self.gateway.reload({"link ims": core.link()}).ports["sip"] = core.gateway_port
        wait_for(lambda: self.gateway.api.metrics().get('ismg_link_up{link="ims"}'))
        return core

    @cached_property
    def ims_core(self) -> sip_dialogs.Core:
        """In place of sip_core, for dialogs about the channels. It opens the listener "msrp"."""
        core = self.enter_context(sip_dialogs.Core())
        port = self.gateway.ports["msrp"] = ports.free_port()
        self.with_channels.reload(core.section(msrp_address=f"{ports.HOST}:{port}",
                                               msrp_peers=[ports.HOST]))
        wait_for(lambda: core.probes)
        return core

    @cached_property
    def desk(self) -> Desk:
        return Desk(self.gateway)

    @cached_property
    def pap(self) -> Initiator:
        return Initiator(self.gateway.http())

    def skip(self, seconds: float) -> None:
        """With fake_clock. The first look wakes it, and a Redis command may then time out."""
        self._clock.step(seconds)
        for _ in range(2):
            wait_for(self.gateway.api.ready)

    @contextlib.contextmanager
    def dial(self, listener: str, **options: object) -> Iterator[socket.socket]:
        with wire.dial(self.gateway.ports[listener], **options) as sock:
            sock.settimeout(20)
            yield sock

    def descriptors(self) -> int:
        return len(os.listdir(f"/proc/{self.gateway.process.pid}/fd"))

    def has_read_all(self, listener: str) -> bool:
        """Whether nothing that was sent to it waits in the kernel."""
        port = f":{self.gateway.ports[listener]:04X}"
        rows = (line.split() for line in pathlib.Path("/proc/net/tcp").read_text().splitlines())
        return not any((row[2].endswith(port) and int(row[4][:8], 16))
                       or (row[1].endswith(port) and int(row[4][9:], 16))
                       for row in rows if row[3] == ESTABLISHED)

    def attempt(self, row: Row, probe: Probe, n: int) -> str:
        """What is wrong with the answer to n, or nothing."""
        self.expects_refusal = n > row.value
        return fault(row, probe, n, probe.run(self, n))

    def command(self, *arguments: object, **options: object) -> str:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        result = ismg(*arguments, cwd=self.folder, env=cap_environment(self.memory_mb), timeout=900,
                      preexec_fn=lambda: cap_process(0, self.memory_mb), **options)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        self.command_seconds += sum(after[:2]) - sum(before[:2])
        return f"{result.returncode} {result.stderr}" if result.returncode else "ok"

    @property
    def has_gateway(self) -> bool:
        return "gateway" in vars(self)

    def cpu_seconds(self) -> float:
        """Of the gateway, without its Redis, and of the commands."""
        if not self.has_gateway:
            return self.command_seconds
        return self.command_seconds + time.clock_gettime(~self.gateway.process.pid << 3 | 2)
