"""The gateways under test, each set up in a scratch folder, and what their processes use."""

import contextlib
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import time
import urllib.request
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HOST = "127.0.0.1"
ACCOUNT, SECRET, SENDER, TOKEN = "901234", "bench", "10690001", "bench-token-0123456789"


class Failure(Exception):
    """A run that gives no figure."""


@dataclass(frozen=True)
class Link:
    """The way to the SMSC, which is the same for every gateway."""

    port: int
    binds: int
    window: int


# Faster than a JSON parser, by seconds for each million.
_CDR = re.compile(rb'"protocol":"(?!mgmt)\w+","from":"[^"]*","to":"([^"]*)"[^{]*?"status":"(\w+)"')
_NEXT = re.compile(rb'"next":"(\w+)"')

_given_ports: set[int] = set()
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def free_port() -> int:
    while True:
        with socket.create_server((HOST, 0)) as probe:
            port = probe.getsockname()[1]
        if port not in _given_ports:
            _given_ports.add(port)
            return port


def listening(port: int) -> bool:
    """Looks without connecting, since Kannel takes any connection for one of its boxes."""
    rows = (line.split() for line in Path("/proc/net/tcp").read_text().splitlines())
    return any(row[1].endswith(f":{port:04X}") and row[3] == "0A" for row in rows)


def family(pid: int) -> list[int]:
    """A process and its descendants."""
    found = [pid]
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):
            for child in children.read_text().split():
                found += family(int(child))
    return found


def cpu_seconds(pid: int) -> float:
    """User and system time, that of ended children included."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return 0
    return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")


def peak_mb(pid: int) -> float:
    with contextlib.suppress(OSError):
        for line in Path(f"/proc/{pid}/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) * 1024 / 1e6
    return 0


class Gateway:
    """Its processes. start() has it take `protocol` at `port`."""

    stop_signal = signal.SIGTERM

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.processes: list[subprocess.Popen] = []
        self.log = folder / "log"

    def start(self, link: Link, protocol: str, port: int, report_port: int) -> None:
        raise NotImplementedError

    def check_records(self, count: int) -> None:
        """Fails unless the gateway's own records show each message once."""

    def spawn(self, command: list[str], ready: Callable[[], bool]) -> None:
        with self.log.open("ab") as log:
            process = subprocess.Popen(command, cwd=self.folder, stdin=subprocess.DEVNULL,
                                       stdout=log, stderr=log)
        self.processes.append(process)
        deadline = time.monotonic() + 30
        while not ready():
            if process.poll() is not None or time.monotonic() > deadline:
                raise Failure(f"{Path(command[0]).name} did not start")
            time.sleep(0.02)

    def own_pids(self) -> list[int]:
        return [process.pid for process in self.processes]

    def store_pids(self) -> list[int]:
        return [child for pid in self.own_pids() for child in family(pid)[1:]]

    def stop(self) -> None:
        for process in reversed(self.processes):
            process.send_signal(self.stop_signal)
            try:
                process.wait(60)
            except subprocess.TimeoutExpired:
                for pid in family(process.pid):
                    os.kill(pid, signal.SIGKILL)
                process.wait()


class Ismg(Gateway):
    def __init__(self, folder: Path, binary: Path) -> None:
        super().__init__(folder)
        self.binary = binary
        self.mgmt_port = free_port()
        self.more = dict.fromkeys(["account", "link", "tariff", "store", "billing", "sections"], "")

    def start(self, link: Link, protocol: str, port: int, report_port: int) -> None:
        listener = "http" if protocol in ("sendsms", "pap") else protocol
        way_back = {"sgip": f'sgip_address = "{HOST}:{report_port}"',
                    "sendsms": f'callback_hosts = {{"{HOST}"}}'}.get(protocol, "")
        (self.folder / "ismg.conf").write_text(f"""
            node {{ gateway_code = "001001"  country_code = "86" }}
            store {{ dir = "data"  {self.more["store"]} }}
            listen "{listener}" {{ address = "{HOST}:{port}" }}
            listen "mgmt" {{ address = "{HOST}:{self.mgmt_port}" }}
            account "{ACCOUNT}" {{
              secret = "{SECRET}"  service_codes = {{"{SENDER}"}}  tariff = "standard"  {way_back}
              {self.more["account"]}
            }}
            link "smsc" {{
              type = "smpp"  address = "{HOST}:{link.port}"  system_id = "ismg"
              password = "secret"  connections = {link.binds}  window = {link.window}
              {self.more["link"]}
            }}
            route "mobile" {{ prefixes = {{"86138", "86139", "86150"}}  links = {{"smsc"}} }}
            route "unicom" {{ prefixes = {{"86130", "86131", "86186"}}  links = {{"smsc"}} }}
            route "all" {{ prefixes = {{"*"}}  links = {{"smsc"}} }}
            tariff "standard" {{ currency = "CNY"  price = "0.05"  {self.more["tariff"]} }}
            billing {{ {self.more["billing"]} }}
            user "bench" {{ role = "admin"  token = "{TOKEN}" }}
            {self.more["sections"]}
        """)
        self.spawn([str(self.binary), "serve", "-c", "ismg.conf"], self._ready)

    def keep_all_records(self) -> None:
        """For a run of more messages than Redis keeps the records of, since they are read back."""
        self.more["billing"] = "keep_records = 100000000"

    def api(self, path: str, body: Any = None) -> bytes:
        request = urllib.request.Request(
            f"http://{HOST}:{self.mgmt_port}{path}",
            data=None if body is None else json.dumps(body).encode(),
            headers={"Authorization": f"Bearer {TOKEN}", "Content-Type": "application/json"})
        with _DIRECT.open(request, timeout=60) as response:
            return response.read()

    def read(self, path: str) -> Any:
        return json.loads(self.api(path))

    def _ready(self) -> bool:
        with contextlib.suppress(OSError):
            self.api("/readyz")
            return True
        return False

    def _cdrs(self, expected: int) -> Iterator[tuple[bytes, bytes]]:
        """The load's, as recipient and status. The last may be written just after it has ended."""
        query, count, deadline = "", 0, time.monotonic() + 10
        while True:
            page = self.api(f"/v1/cdrs?limit=10000{query}")
            query = f"&after={_NEXT.search(page)[1].decode()}"
            items = _CDR.findall(page)
            count += len(items)
            yield from items
            if b"record_id" in page:
                deadline = time.monotonic() + 10
            elif count >= expected or time.monotonic() > deadline:
                return
            else:
                time.sleep(0.05)

    def check_records(self, count: int) -> None:
        total, recipients = 0, set()
        for recipient, status in self._cdrs(count):
            total += 1
            if status in (b"delivered", b"sent"):
                recipients.add(recipient)
        if not total == len(recipients) == count:
            raise Failure(f"{count} messages have {total} CDRs, and {len(recipients)} different "
                          "recipients have one of success")


class Kannel(Gateway):
    """Logging is off, and the store is its fastest that survives a crash of the process."""

    stop_signal = signal.SIGKILL  # an orderly end takes it seconds, and its folder is thrown away

    @staticmethod
    def program(name: str) -> str | None:
        return shutil.which(name, path=os.environ.get("PATH", "") + ":/usr/sbin")

    def start(self, link: Link, protocol: str, port: int, report_port: int) -> None:
        box_port = free_port()
        box = "wapbox" if protocol == "pap" else "smsbox"
        only_local = {"box-deny-ip": '"*.*.*.*"', "box-allow-ip": HOST}
        groups: dict[str, dict[str, object]] = {
            "core": {"admin-port": free_port(), "admin-interface": HOST, "admin-password": SECRET,
                     "smsbox-port": box_port, "smsbox-interface": HOST, "store-type": "file",
                     "store-location": "kannel.store", "dlr-storage": "internal", **only_local},
            "smsc": {"smsc": "smpp", "smsc-id": "smsc", "host": HOST, "port": link.port,
                     "transceiver-mode": "true", "smsc-username": "kannel",
                     "smsc-password": "secret", "system-type": '""', "reconnect-delay": 1,
                     "instances": link.binds, "max-pending-submits": link.window},
            "smsbox": {"bearerbox-host": HOST, "sendsms-port": port, "sendsms-interface": HOST},
            "sendsms-user": {"username": ACCOUNT, "password": SECRET, "max-messages": 10,
                             "concatenation": "true"},
        }
        if box == "wapbox":
            box_port = free_port()
            groups["core"] |= {"wapbox-port": box_port, "wdp-interface-name": HOST}
            groups["wapbox"] = {"bearerbox-host": HOST}
            groups["ppg"] = {"ppg-url": "/pap", "ppg-port": port, "concurrent-pushes": 1000,
                             "trusted-pi": "true", "ppg-deny-ip": '"*.*.*.*"', "ppg-allow-ip": HOST,
                             "global-sender": SENDER, "service-name": "ppg"}
        (self.folder / "kannel.conf").write_text("\n".join(
            f"group = {group}\n" + "".join(f"{key} = {value}\n" for key, value in settings.items())
            for group, settings in groups.items()))
        for name, its_port in ("bearerbox", box_port), (box, port):
            program = self.program(name)
            if not program:
                raise Failure(f"{name} is missing: install the package kannel")
            self.spawn([program, "-v", "4", "kannel.conf"], lambda: listening(its_port))
