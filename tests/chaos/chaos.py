"""The fault suite: nodes on Redis under load, one fault after another, and then the checker."""

import argparse
import pathlib
import random
import subprocess
import sys
import time
import traceback

import machine
from faults import FORMS_OF, Faults
from ledger import Ledger
from rig import FORMS, Rig, stamp, workplace
from run import Run
from support.wait import wait_for


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="make chaos CHAOS_FLAGS=", description=__doc__)
    add = parser.add_argument
    add("--form", choices=FORMS, help="of the store; by default each in turn")
    add("--seed", type=int, default=random.randrange(1_000_000), help="by default a new one")
    add("--nodes", type=int, default=3, choices=range(1, 10), metavar="1-9")
    add("--messages", type=int, default=1_000_000, help="to have acknowledged, at least")
    add("--rate", type=int, default=6000, help="submits a second")
    add("--faults", type=int, default=54, help="how many")
    add("--only", nargs="+", choices=FORMS_OF, metavar="FAULT",
        help="these faults, in this order: " + ", ".join(FORMS_OF))
    add("--brief", action="store_true", help="makes each fault as short as it can be")
    add("--patience", type=float, default=60, help="seconds to wait for the gateway to go on")
    add("--dir", type=pathlib.Path, default="/tmp", help="where to work")
    add("--no-tmpfs", action="store_true",
        help="keeps the data in --dir, and limits the size of files in place of a full disk")
    options = parser.parse_args()
    if unfit := [name for name in options.only or [] for form in FORMS
                 if options.form in (form, None) and form not in FORMS_OF[name]]:
        parser.error(f"{unfit[0]} needs --form {' or '.join(FORMS_OF[unfit[0]])}")
    return options


def suffer(run: Run, faults: Faults, plan: list[str], messages: int) -> None:
    """Spreads the faults over the messages."""
    def load_until(count: int) -> None:
        while (before := run.ledger.accepted) < count:
            wait_for(lambda: run.ledger.accepted > before, "an acknowledgement", run.patience)

    for done, name in enumerate(plan):
        load_until(messages * done // len(plan))
        run.rig.store.wait_whole()
        began, when = time.monotonic(), stamp()
        remark = "(unfinished)"
        try:
            outcome = getattr(faults, name)()
            run.rig.wait_healthy(run.patience)
            remark = outcome or ""
        finally:
            print(f"{when} {run.ledger.accepted:>10,} {done + 1:>3} {name:<21}"
                  f"{time.monotonic() - began:5.1f} s  {remark}", flush=True)
    load_until(messages)


def run_form(options: argparse.Namespace) -> int:
    own_disks = not options.no_tmpfs and machine.enter_mount_namespace(options.dir)
    ledger, began = Ledger(), time.monotonic()
    print(f"--form {options.form} --seed {options.seed} --nodes {options.nodes}; a full disk is "
          + ("a full tmpfs" if own_disks else "a limit on the size of files"), flush=True)
    with workplace(options.dir, ledger) as folder, Rig(
            folder, ledger, options.form, options.nodes, options.seed, own_disks) as rig:
        rig.start()
        rig.traffic.smsc.stray_share = 0 if options.brief else 0.01
        run = Run(rig, options.seed, options.patience)
        faults = Faults(rig, options.seed, options.brief, options.patience)
        plan = options.only or faults.plan(options.faults)
        try:
            run.begin(options.rate)
            suffer(run, faults, plan, options.messages)
            run.finish()
            rig.stop()
        except (AssertionError, OSError, subprocess.TimeoutExpired):
            ledger.problem("the run broke off", traceback.format_exc(-3))
        if faults.take_overs:
            print(f"The slowest take-over took {max(faults.take_overs):.1f} s")
        return run.verdict(f"{options.form}, seed {options.seed}, {len(plan)} faults in "
                           f"{time.monotonic() - began:.0f} s")


def main() -> int:
    options = parse()
    if options.form:
        return run_form(options)
    return int(any([subprocess.run([sys.executable, *sys.argv, "--form", form,
                                    "--seed", str(options.seed)]).returncode for form in FORMS]))


if __name__ == "__main__":
    sys.exit(main())
