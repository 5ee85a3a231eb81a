"""One run: the load generator around one gateway, with every message counted."""

import json
import resource
import subprocess
from dataclasses import dataclass

from gateways import (ACCOUNT, HOST, SECRET, SENDER, Failure, Gateway, Ismg, Kannel, Link,
                      cpu_seconds, free_port, peak_mb)
from probes import Probe
from scenario import Figures, Round, Verdict

_UNTIL_STOPPED = 100_000_000
KEPT_RECORDS = 2_000_000  # billing.keep_records
BACKLOG_MB = 100
PACED_P99_MS = 20
UNCOMPARED_RATE = 20_000  # stands for the rate of a scenario that was left out


@dataclass(frozen=True)
class Traffic:
    protocol: str
    connections: int = 8
    window: int = 256
    reports: bool = True
    receipt_delay_ms: int = 0
    link_down: bool = False
    accounts: int = 1
    rate_share: float = 0  # of the rate of the scenario that it is compared with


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


def _load_command(given: Round, traffic: Traffic, count: int, port: int, link: Link,
                  report_port: int) -> list[str]:
    top_rate = given.versus.rate if given.versus else UNCOMPARED_RATE
    calls_back = traffic.reports and traffic.protocol in ("sgip", "sendsms")
    options = {
        "protocol": traffic.protocol, "address": f"{HOST}:{port}", "smsc": f"{HOST}:{link.port}",
        "account": ACCOUNT, "secret": SECRET, "from": SENDER, "count": count,
        "connections": traffic.connections, "window": traffic.window,
        "receipt-delay": traffic.receipt_delay_ms, "accounts": traffic.accounts,
        "rate": round(top_rate * traffic.rate_share),
    }
    return ([str(given.build / "tests/bench/load")]
            + [f"--{name}={value}" for name, value in options.items()]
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


def measure(given: Round, gateway: Gateway, traffic: Traffic, probe: Probe) -> Result:
    link = Link(free_port(), given.binds, given.link_window)
    port, report_port = free_port(), free_port()
    count = _UNTIL_STOPPED if probe.needs_endless_load else given.messages
    command = _load_command(given, traffic, count, port, link, report_port) + probe.load_options
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True) as load:
        try:
            if not load.stdout.readline():
                raise Failure(load.stderr.read().strip())
            if isinstance(gateway, Ismg) and count > KEPT_RECORDS:
                gateway.keep_all_records()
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


def _verdict(traffic: Traffic, result: Result) -> Verdict | None:
    if traffic.link_down:
        return Verdict(f"in at {result.accepted / result.accept_seconds:,.0f}/s, "
                       f"out at {result.accepted / result.drain_seconds:,.0f}/s, "
                       f"{result.gateway_mb:.0f} MB (target: under {BACKLOG_MB})",
                       result.gateway_mb < BACKLOG_MB, result.gateway_mb)
    if traffic.rate_share:
        return Verdict(f"to the SMSC: p99 {result.p99_ms:.1f} ms (target: under {PACED_P99_MS})",
                       result.p99_ms < PACED_P99_MS, result.p99_ms)
    return None


def _rate(traffic: Traffic, result: Result) -> float:
    """Neither the wait for the link nor the SMSC's delay of the last receipt is counted."""
    if traffic.link_down:
        return result.accepted / (result.accept_seconds + result.drain_seconds)
    return result.accepted / max(result.seconds - traffic.receipt_delay_ms / 1000,
                                 result.accept_seconds)


@dataclass(frozen=True)
class Load:
    """The run of a scenario whose traffic the load generator makes."""

    traffic: Traffic
    probe: type[Probe] = Probe
    kannel: bool = False

    def __call__(self, given: Round) -> Figures:
        gateway = Kannel(given.folder) if self.kannel else Ismg(given.folder, given.build / "ismg")
        probe = self.probe(gateway, given.messages, given.samples)
        result = measure(given, gateway, self.traffic, probe)
        notes = [f"{result.busy} turned back as busy" if result.busy else "",
                 f"{result.repeated_reports} repeated reports" if result.repeated_reports else ""]
        return Figures(
            result.accepted, None if probe.holds_load_back else _rate(self.traffic, result),
            result.gateway_cpu_us, None if self.kannel else result.store_cpu_us,
            result.load_cpu_us, result.p50_ms, result.p99_ms, result.gateway_mb,
            None if self.kannel else result.store_mb,
            probe.verdict or _verdict(self.traffic, result), "; ".join(filter(None, notes)))
