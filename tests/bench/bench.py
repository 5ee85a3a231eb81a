"""Measures ismg beside Kannel and prints one table. docs/performance.md gives the method."""

import argparse
import math
import os
import platform
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from gateways import Failure, Ismg, Kannel
from isolate import isolate
from measure import Result, Traffic, measure
from probes import ApiReads, Export, Prepaid, Probe, Urgent, Warnings

BACKLOG_MB = 100


@dataclass(frozen=True)
class Scenario:
    name: str
    title: str
    traffic: Traffic
    messages: int
    kannel: bool = False
    versus: str = ""  # the scenario that its rate is compared with
    least_ratio: float = 0
    probe: type[Probe] = Probe


def _http(protocol: str, reports: bool) -> Traffic:
    return Traffic(protocol, connections=64, window=1, reports=reports)


SCENARIOS = {scenario.name: scenario for scenario in [
    Scenario("kannel", "Kannel sendsms, receipts", _http("sendsms", True), 30_000, kannel=True),
    Scenario("cmpp", "CMPP, receipts", Traffic("cmpp"), 500_000, False, "kannel", 10),
    Scenario("late", "CMPP, receipts 15 s late", Traffic("cmpp", receipt_delay_ms=15_000),
             1_000_000, versus="cmpp"),
    Scenario("narrow", "CMPP, 1 connection, window 16", Traffic("cmpp", 1, 16), 50_000),
    Scenario("prepaid", "CMPP, prepaid with tiers", Traffic("cmpp"), 500_000, False, "cmpp", 0.85,
             Prepaid),
    Scenario("sgip", "SGIP, receipts", Traffic("sgip"), 500_000, False, "cmpp", 0.8),
    Scenario("smgp", "SMGP, receipts", Traffic("smgp"), 500_000, False, "cmpp", 0.8),
    Scenario("smpp", "SMPP, receipts", Traffic("smpp"), 500_000, False, "cmpp", 0.8),
    Scenario("kannel-sendsms", "Kannel sendsms", _http("sendsms", False), 50_000, kannel=True),
    Scenario("sendsms", "sendsms", _http("sendsms", False), 150_000, False, "kannel-sendsms", 2),
    Scenario("sendsms-dlr", "sendsms, receipts", _http("sendsms", True), 60_000, False, "kannel",
             2),
    Scenario("kannel-pap", "Kannel PAP", _http("pap", False), 20_000, kannel=True),
    Scenario("pap", "PAP", _http("pap", False), 100_000, False, "kannel-pap", 4),
    Scenario("warning", "CMPP, receipts, with warnings", Traffic("cmpp"), 0, probe=Warnings),
    Scenario("api", "CMPP, receipts, with API reads", Traffic("cmpp"), 1_000_000, probe=ApiReads),
    Scenario("export", "CMPP, receipts, with an export", Traffic("cmpp"), 1_000_000, probe=Export),
    Scenario("urgent", "CMPP, slow link, then drained", Traffic("cmpp"), 1_050_000, probe=Urgent),
    Scenario("backlog", "CMPP, link down, then drained", Traffic("cmpp", link_down=True),
             1_000_000),
]}


@dataclass
class Row:
    scenario: Scenario
    probe: Probe
    result: Result | None = None

    @property
    def rate(self) -> float:
        """The SMSC's delay of the last receipt is not the gateway's time."""
        result, delay = self.result, self.scenario.traffic.receipt_delay_ms / 1000
        return result.accepted / max(result.seconds - delay, result.accept_seconds)


def run(scenario: Scenario, options: argparse.Namespace) -> Row:
    with tempfile.TemporaryDirectory(prefix="ismg-bench-", dir=options.dir) as name:
        folder = Path(name)
        gateway = Kannel(folder) if scenario.kannel else Ismg(folder, options.build / "ismg")
        count = options.messages or max(round(scenario.messages * options.scale), 1)
        row = Row(scenario, scenario.probe(gateway, count, options.samples))
        try:
            row.result = measure(options.build / "tests/bench/load", gateway, scenario.traffic,
                                 count, options.binds, options.link_window, row.probe)
        except (Failure, OSError) as failure:
            log = gateway.log.read_text(errors="replace") if gateway.log.exists() else ""
            print(f"{scenario.name}: {failure}\n{log[-2000:]}", file=sys.stderr)
    return row


def judge(row: Row, rows: dict[str, Row]) -> tuple[str, bool | None]:
    """What there is to say about a row, and whether its target is met, if it has one."""
    scenario, result = row.scenario, row.result
    if not result:
        return "FAILED", False
    if row.probe.verdict:
        return row.probe.verdict
    if scenario.traffic.link_down:
        return (f"in at {result.accepted / result.accept_seconds:,.0f}/s, "
                f"out at {result.accepted / result.drain_seconds:,.0f}/s, "
                f"{result.gateway_mb:.0f} MB (target: under {BACKLOG_MB})",
                result.gateway_mb < BACKLOG_MB)
    other = rows.get(scenario.versus)
    if not other or not other.result:
        return (f"no figure for {scenario.versus}" if scenario.versus else ""), None
    ratio = row.rate / other.rate
    text = f"{math.floor(ratio * 100) / 100:.2f} × {scenario.versus}"
    if not scenario.least_ratio:
        return text, None
    return f"{text} (target: {scenario.least_ratio:g})", ratio >= scenario.least_ratio


def cells(row: Row, rows: dict[str, Row]) -> list[str]:
    text, met = judge(row, rows)
    result = row.result
    start = [row.scenario.name, row.scenario.title]
    if not result:
        return start + [""] * 7 + [text]

    def with_store(own: float, store: float, digits: int) -> str:
        return f"{own:.{digits}f}" + ("" if row.scenario.kannel else f" + {store:.{digits}f}")

    notes = [text + {True: ": met", False: ": MISSED", None: ""}[met],
             f"{result.busy} turned back as busy" if result.busy else "",
             f"{result.repeated_reports} repeated reports" if result.repeated_reports else ""]
    held_back = row.scenario.traffic.link_down or row.scenario.probe is Urgent
    return start + [
        f"{result.accepted:,}", "" if held_back else f"{row.rate:,.0f}",
        with_store(result.gateway_cpu_us, result.store_cpu_us, 1), f"{result.load_cpu_us:.1f}",
        f"{result.p50_ms:.1f}", f"{result.p99_ms:.1f}",
        with_store(result.gateway_mb, result.store_mb, 0), "; ".join(filter(None, notes))]


def print_table(rows: dict[str, Row]) -> None:
    """Markdown that also reads well on a terminal."""
    table = [["scenario", "way in", "messages", "a second", "CPU µs + Redis", "load µs", "p50 ms",
              "p99 ms", "MB + Redis", "result"]] + [cells(row, rows) for row in rows.values()]
    widths = [max(map(len, column)) for column in zip(*table)]
    widths[-1] = len(table[0][-1])
    numeric = range(2, len(widths) - 1)
    table.insert(1, ["-" * (width - 1) + "-:"[i in numeric] for i, width in enumerate(widths)])
    for line in table:
        print("|", " | ".join(cell.rjust(width) if i in numeric else cell.ljust(width)
                              for i, (cell, width) in enumerate(zip(line, widths))), "|")


def machine() -> str:
    models = [line.partition(":")[2].strip()
              for line in Path("/proc/cpuinfo").read_text().splitlines()
              if line.startswith("model name")]
    return (f"{len(os.sched_getaffinity(0))} cores ({(models or [platform.machine()])[0]}), "
            f"load average {os.getloadavg()[0]:.1f} at the start")


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="scenarios:\n" + "\n".join(f"  {s.name:16}{s.title}" for s in SCENARIOS.values()))
    add = parser.add_argument
    add("names", nargs="*", metavar="SCENARIO", help="default: all")
    add("--alone", action="store_true", help="leave out the scenarios that they are compared with")
    add("--scale", type=float, default=1, help="multiplies each scenario's number of messages")
    add("--messages", type=positive, help="one number of messages for all scenarios")
    add("--samples", type=positive, default=300, help="of what is timed under load (%(default)s)")
    add("--binds", type=positive, default=1, help="of each gateway to the SMSC (%(default)s)")
    add("--link-window", type=positive, default=256, help="of each bind (%(default)s)")
    add("--no-isolation", action="store_true", help="run Kannel's PAP on the machine's network")
    add("--dir", default="/var/tmp", help="for the stores; it must be on a disk (%(default)s)")
    add("--build", type=lambda text: Path(text).resolve(), default="build",
        help="the folder of the programs (%(default)s)")
    options = parser.parse_args()
    for name in options.names:
        if name not in SCENARIOS:
            parser.error(f"there is no scenario {name!r}; choose from {', '.join(SCENARIOS)}")
    if not Path(options.dir).is_dir():
        parser.error(f"{options.dir} is not a folder")
    return options


def main() -> int:
    options = parse_options()
    chosen = set(options.names or SCENARIOS)
    if not options.alone:
        chosen |= {SCENARIOS[name].versus for name in chosen}
    if "kannel-pap" in chosen and not options.no_isolation and not isolate():
        print("leaving out kannel-pap: it listens on every address, and this system gives no "
              "private network; --no-isolation runs it anyway", file=sys.stderr)
        chosen.remove("kannel-pap")
    heading = f"{machine()}; link: {options.binds} × window {options.link_window}\n"
    rows: dict[str, Row] = {}
    for name in filter(chosen.__contains__, SCENARIOS):
        print(f"running {name}", file=sys.stderr, flush=True)
        rows[name] = run(SCENARIOS[name], options)
    print(heading)
    print_table(rows)
    return int(any(judge(row, rows)[1] is False for row in rows.values()))


if __name__ == "__main__":
    sys.exit(main())
