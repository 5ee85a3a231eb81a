"""Measures what Redis holds for a message at each stage of its life."""

import argparse
import collections
import pathlib
import sys

from ledger import SINGLE, Ledger
from rig import Rig, workplace
from run import wait_while_falling
from staff import Cashier
from support.redis import Redis
from support.wait import wait_for


def by_family(redis: Redis) -> collections.Counter[str]:
    """The bytes of each kind of key. The `smsc:` strings are too many to ask for."""
    sizes: collections.Counter[str] = collections.Counter()
    for pattern in ("held", "parked", "due", "queue", "trace", "numbers", "cdrs"):
        for key in redis("KEYS", f"ismg:*}}:{pattern}*"):
            sizes[pattern] += redis("MEMORY", "USAGE", key, "SAMPLES", 0) or 0
    return sizes


def used(redis: Redis) -> int:
    """Without the buffers of clients and of the log."""
    memory = redis.info("INFO", "memory")
    return int(memory["used_memory"]) - int(memory["mem_clients_normal"]) - int(
        memory["mem_not_counted_for_evict"])


def log_bytes(redis: Redis) -> int:
    return int(redis.info("INFO", "persistence")["aof_current_size"])


def main() -> int:
    parser = argparse.ArgumentParser(prog="make sizing CHAOS_FLAGS=", description=__doc__)
    parser.add_argument("--messages", type=int, default=300_000)
    parser.add_argument("--dir", type=pathlib.Path, default="/var/tmp", help="where to work")
    options, ledger = parser.parse_args(), Ledger()
    with workplace(options.dir, ledger) as folder, Rig(folder, ledger, "single", 1, 1) as rig:
        traffic, redis = rig.traffic, rig.store.master().redis
        rig.nodes[0].configure(billing=dict(keep_records=2 * options.messages))
        rig.store.master().settings["auto_aof_rewrite_percentage"] = 0
        rig.start()
        Cashier(ledger, rig.apis, 1).open_accounts()
        empty = used(redis)

        def show(stage: str) -> None:
            count, log = ledger.accepted, log_bytes(redis)
            parts = ", ".join(f"{name} {size / count:.0f}"
                              for name, size in by_family(redis).items() if size >= count)
            print(f"{stage}: {(used(redis) - empty) / count:.0f} bytes ({parts}); "
                  f"{log / count:.0f} bytes of log so far", flush=True)

        traffic.call(traffic.smsc.die)
        traffic.mix, traffic.area_seconds = {(SINGLE,): 1}, 0
        traffic.max_awaited, traffic.rate = options.messages, 50_000
        wait_while_falling(lambda: max(options.messages - ledger.accepted, 0), 30)
        traffic.rate = 0
        wait_for(lambda: not traffic.call(traffic.under_way))
        print(f"{ledger.accepted:,} texts; for each, Redis holds")
        show("queued")

        held, mood = traffic.smsc.held_receipts, traffic.smsc.mood
        mood.name, mood.share = "late receipts", 1
        traffic.call(traffic.smsc.start)
        assert wait_while_falling(lambda: ledger.accepted - len(held), 30)
        assert wait_while_falling(lambda: by_family(redis)["held"], 30)
        show("sent, and waiting for its receipt")

        while held:
            traffic.call(traffic.smsc.release_receipts, 5000)
            wait_for(lambda: len(ledger.awaited) <= len(held) + 5000, timeout=60)
        assert wait_while_falling(lambda: len(ledger.awaited) + by_family(redis)["held"], 30)
        show("ended")

        mood.name, traffic.rate, count, log = None, 50_000, ledger.accepted, log_bytes(redis)
        traffic.max_awaited = 2000
        wait_while_falling(lambda: max(count + options.messages // 4 - ledger.accepted, 0), 30)
        traffic.rate = 0
        wait_for(lambda: not traffic.call(traffic.under_way) and not ledger.awaited, timeout=60)
        print("sent at once, with a prompt receipt: "
              f"{(log_bytes(redis) - log) / (ledger.accepted - count):.0f} bytes of log")
        rig.stop()
    return 0


if __name__ == "__main__":
    sys.exit(main())
