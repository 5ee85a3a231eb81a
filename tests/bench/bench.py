"""Measures ismg beside Kannel and prints one table. docs/performance.md gives the method."""

import argparse
import os
import platform
import sys
import tempfile
import time
from pathlib import Path

from gateways import Failure
from isolate import isolate
from scenario import Round
from scenarios import SCENARIOS
from table import Row, judge, print_table

ROUNDS = 3


def run_round(row: Row, versus: Row | None, options: argparse.Namespace) -> None:
    scenario = row.scenario
    count = options.messages or max(round(scenario.messages * options.scale), 1)
    with tempfile.TemporaryDirectory(prefix="ismg-bench-", dir=options.dir) as name:
        given = Round(Path(name), options.build, count, options.samples, options.binds,
                      options.link_window, versus and versus.figures)
        try:
            row.rounds.append(scenario.run(given))
        except (Failure, OSError) as failure:
            row.failed = True
            log = given.folder / "log"
            tail = log.read_text(errors="replace")[-2000:] if log.exists() else ""
            print(f"{scenario.name}: {failure}\n{tail}", file=sys.stderr)


def run_all(rows: dict[str, Row], options: argparse.Namespace) -> None:
    """Round by round, so that a slow spell of the machine touches all rows alike."""
    for number in range(options.rounds or ROUNDS):
        for name, row in rows.items():
            if row.failed or (number and row.scenario.long and not options.rounds):
                continue
            print(f"running {name}, round {number + 1}", file=sys.stderr, flush=True)
            run_round(row, rows.get(row.scenario.versus), options)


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
    add("--rounds", type=positive, help=f"of each scenario ({ROUNDS}, and 1 of the long ones)")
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
    heading = f"{machine()}; link: {options.binds} × window {options.link_window}"
    rows = {name: Row(scenario) for name, scenario in SCENARIOS.items() if name in chosen}
    started = time.monotonic()
    run_all(rows, options)
    print(f"{heading}; {(time.monotonic() - started) / 60:.1f} minutes\n")
    print_table(rows)
    return int(any(verdict.met is False for row in rows.values() for verdict in judge(row, rows)))


if __name__ == "__main__":
    sys.exit(main())
