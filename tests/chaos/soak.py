"""The soak: a long load with retention running. Nodes must stay level, and Redis end empty."""

import argparse
import os
import pathlib
import re
import statistics
import sys
import time

from ledger import Ledger
from rig import FORMS, KEEP_RECORDS, Rig, stamp, workplace
from run import Run, wait_while_falling
from support.wait import wait_for

SAMPLES = 50
LEAP_DAYS = 4  # past the longest life of a message's keys with the default settings

# What docs/store.md says may stay: none of it grows with the number of messages.
LASTING = re.compile(rb"ismg:\{[^}]*\}:(meta|nodes?|members|leases|notes|meters|cdrs|cdr-file[rs]"
                     rb"|totals|tally|ledger|ledger-references|audit|objects"
                     rb"|broadcast-(codes|list|name))(:|$)")


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="make soak CHAOS_FLAGS=", description=__doc__)
    add = parser.add_argument
    add("--form", choices=FORMS, default="single", help="of the store")
    add("--seed", type=int, default=1)
    add("--nodes", type=int, default=2, choices=range(1, 10), metavar="1-9")
    add("--messages", type=int, default=10_000_000, help="to have acknowledged")
    add("--rate", type=int, default=30_000, help="submits a second, at most")
    add("--dir", type=pathlib.Path, default="/var/tmp", help="where to work")
    return parser.parse_args()


def usage(pid: int) -> tuple[float, int]:
    """Resident megabytes, and descriptors."""
    status = pathlib.Path(f"/proc/{pid}/status").read_text()
    return int(re.search(r"VmRSS:\s*(\d+)", status)[1]) / 1024, len(os.listdir(f"/proc/{pid}/fd"))


def redis_megabytes(rig: Rig) -> float:
    return sum(int(master.redis.info("INFO", "memory")["used_memory"])
               for master in rig.store.masters()) / 2**20


def sample(run: Run, messages: int) -> list[list[tuple[float, int]]]:
    samples = []
    for step in range(1, SAMPLES + 1):
        while (before := run.ledger.accepted) < messages * step // SAMPLES:
            wait_for(lambda: run.ledger.accepted > before, "an acknowledgement", run.patience)
            time.sleep(0.1)
        samples.append([usage(node.process.pid) for node in run.rig.nodes])
        print(f"{stamp()} {run.ledger.accepted:>11,}  "
              + "".join(f"{memory:5.1f} MB {fds:3} descriptors  " for memory, fds in samples[-1])
              + f"Redis {redis_megabytes(run.rig):.0f} MB", flush=True)
    return samples


def check_level(ledger: Ledger, name: str, values: list[float], slack: float) -> None:
    """The last fifth of the run against the second, since the first is the warm-up."""
    fifth = len(values) // 5
    early, late = statistics.median(values[fifth:2 * fifth]), statistics.median(values[-fifth:])
    print(f"{name}: {early:.1f} early, {late:.1f} late, {max(values):.1f} at most")
    if late > early + slack:
        ledger.problem("the nodes have grown", f"{name}, from {early:.1f} to {late:.1f}")


def left_over(rig: Rig) -> list[bytes]:
    return [key for master in rig.store.masters() for key in master.redis("KEYS", "*")
            if not LASTING.match(key)]


def check_empty(rig: Rig, patience: float) -> None:
    """Four days on, Redis may hold the books and no key of any message."""
    kept = sum(int(master.redis("HGET", key, "cdrs") or 0)
               - int(master.redis("HGET", key, "cdrs_dropped") or 0)
               for master in rig.store.masters() for key in master.redis("KEYS", "ismg:*:meta"))
    if kept > KEEP_RECORDS:
        rig.ledger.problem("Redis keeps too many CDRs", kept)
    for clock in rig.clocks.values():
        clock.set(LEAP_DAYS * 86400)
    if not wait_while_falling(lambda: len(left_over(rig)), patience):
        rig.ledger.problem("Redis has keys left over", left_over(rig)[:20])
    masters = rig.store.masters()
    wait_while_falling(lambda: sum(m.redis("DBSIZE") - len(m.redis("KEYS", "*")) + int(
        m.redis.info("INFO", "memory")["lazyfree_pending_objects"]) for m in masters), patience)
    print(f"Redis ends with {sum(master.redis('DBSIZE') for master in masters):,} keys and "
          f"{kept:,} CDRs in {redis_megabytes(rig):.0f} MB")


def main() -> int:
    options, ledger, began = parse(), Ledger(), time.monotonic()
    with workplace(options.dir, ledger) as folder, Rig(
            folder, ledger, options.form, options.nodes, options.seed) as rig:
        rig.start()
        rig.traffic.smsc.stray_share = 0.001
        run = Run(rig, options.seed, patience=60)
        run.begin(options.rate)
        samples = sample(run, options.messages)
        # Together, since work that one node does for all can move to another.
        check_level(ledger, "MB", [sum(memory for memory, _ in each) for each in samples], 5)
        check_level(ledger, "descriptors", [sum(fds for _, fds in each) for each in samples], 16)
        run.finish()
        check_empty(rig, run.patience)
        print(f"A CDR took {run.records.file_bytes / len(ledger.file_records):.0f} bytes of a file")
        rig.stop()
        return run.verdict(f"soak in {time.monotonic() - began:.0f} s")


if __name__ == "__main__":
    sys.exit(main())
