"""One run: the load generator around one gateway, with every message counted."""

import json
import resource
import subprocess
from dataclasses import dataclass
from pathlib import Path

from gateways import (ACCOUNT, HOST, SECRET, SENDER, Failure, Gateway, Link, cpu_seconds,
                      free_port, peak_mb)
from probes import Probe

_UNTIL_STOPPED = 100_000_000


@dataclass(frozen=True)
class Traffic:
    protocol: str
    connections: int = 8
    window: int = 256
    reports: bool = True
    receipt_delay_ms: int = 0
    link_down: bool = False


@dataclass(frozen=True)
class Result:
    """The fields up to p99_ms are the load generator's."""

    accepted: int
    at_smsc: int
    reported: int
    repeated_reports: int
    busy: int
    seconds: float
    accept_seconds: float
    drain_seconds: float
    p50_ms: float
    p99_ms: float
    gateway_cpu_us: float  # for each message
    store_cpu_us: float
    load_cpu_us: float
    gateway_mb: float
    store_mb: float


def _load_command(program: Path, traffic: Traffic, count: int, port: int, link: Link,
                  report_port: int) -> list[str]:
    calls_back = traffic.reports and traffic.protocol in ("sgip", "sendsms")
    options = {
        "protocol": traffic.protocol, "address": f"{HOST}:{port}", "smsc": f"{HOST}:{link.port}",
        "account": ACCOUNT, "secret": SECRET, "from": SENDER, "count": count,
        "connections": traffic.connections, "window": traffic.window,
        "receipt-delay": traffic.receipt_delay_ms,
    }
    return ([str(program)] + [f"--{name}={value}" for name, value in options.items()]
            + [f"--listen={HOST}:{report_port}"] * calls_back
            + ["--no-reports"] * (not traffic.reports) + ["--link-down"] * traffic.link_down)


def _cpu(gateway: Gateway) -> tuple[float, float, float]:
    """The seconds used so far by the gateway, its store, and our children that have ended."""
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    return (sum(map(cpu_seconds, gateway.own_pids())), sum(map(cpu_seconds, gateway.store_pids())),
            ended.ru_utime + ended.ru_stime)


def _drive(load: subprocess.Popen, gateway: Gateway, probe: Probe) -> Result:
    before = _cpu(gateway)
    print("go", file=load.stdin, flush=True)
    try:
        probe.run()
    except Failure:
        if not load.poll():  # else the load generator's own failure is the cause
            raise
    if probe.needs_endless_load and load.poll() is None:
        print("stop", file=load.stdin, flush=True)
    if load.wait():
        raise Failure(load.stderr.read().strip() or "the load generator died")
    counts = json.loads(load.stdout.read())
    used = [(now - then) * 1e6 / counts["accepted"] for now, then in zip(_cpu(gateway), before)]
    return Result(**counts, gateway_cpu_us=used[0], store_cpu_us=used[1], load_cpu_us=used[2],
                  gateway_mb=sum(map(peak_mb, gateway.own_pids())),
                  store_mb=max(map(peak_mb, gateway.store_pids()), default=0))


def measure(program: Path, gateway: Gateway, traffic: Traffic, count: int, binds: int,
            link_window: int, probe: Probe) -> Result:
    link, port, report_port = Link(free_port(), binds, link_window), free_port(), free_port()
    count = _UNTIL_STOPPED if probe.needs_endless_load else count
    command = _load_command(program, traffic, count, port, link, report_port)
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True) as load:
        try:
            if not load.stdout.readline():
                raise Failure(load.stderr.read().strip())
            gateway.start(link, traffic.protocol, port, report_port)
            probe.prepare()
            result = _drive(load, gateway, probe)
            if result.at_smsc != result.accepted + probe.own_messages:
                raise Failure(f"{result.accepted} were accepted, but the SMSC got {result.at_smsc}")
            gateway.check_records(result.accepted)
            return result
        finally:
            load.kill()
            gateway.stop()
            probe.close()
