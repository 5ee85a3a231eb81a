"""A run's course: the clients start, the load stops, all comes to rest, and the checker judges."""

import time
from collections.abc import Callable

import checker
from ledger import ACCEPTED, AREA, PUSH
from records import Records
from rig import Rig
from staff import Cashier, Desk, Routine

LEAP_SECONDS = 7200  # past every join, broadcast and trace


def wait_while_falling(count: Callable[[], int], patience: float) -> bool:
    """Until it is zero. False if it has stopped falling."""
    least, since = float("inf"), 0.0
    while now := count():
        if now < least:
            least, since = now, time.monotonic()
        if time.monotonic() - since > patience:
            return False
        time.sleep(0.1)
    return True


class Run:
    def __init__(self, rig: Rig, seed: int, patience: float) -> None:
        self.rig, self.ledger, self.patience = rig, rig.ledger, patience
        self.records = Records(rig.ledger, rig.apis, rig.cdr_folder, seed)
        self.desk = Desk(rig.ledger, rig.apis, seed)
        self.cashier = Cashier(rig.ledger, rig.apis, seed)

    def begin(self, rate: float) -> None:
        self.cashier.open_accounts()
        self._staff = [Routine(self.ledger, self.desk.step, 0.25),
                       Routine(self.ledger, self.cashier.step, 1)]
        self._billing = Routine(self.ledger, self.records.step, 0.5)
        self.rig.traffic.rate = rate
        self.rig.wait_healthy(self.patience)

    def _without(self, column: bytearray) -> list[int]:
        """The accepted messages that have nothing in a column."""
        found, n = [], -1
        while (n := column.find(0, n + 1)) >= 0:
            if self.ledger.answer[n] == ACCEPTED:
                found.append(n)
        return found

    def _open_work(self) -> int:
        """What must end with no help from the clock."""
        ledger = self.ledger
        unreported = self._without(ledger.report)
        return (sum(not checker.may_lack_sibling(ledger, n) for n in unreported)
                + self.rig.traffic.call(self.rig.traffic.under_way) + self.desk.unsent())

    def _last_work(self) -> int:
        ledger = self.ledger
        return (len(self._without(ledger.report)) + len(self._without(ledger.cdrs))
                + len(ledger.on_air) + len(ledger.api_records) - len(ledger.file_records)
                + sum(account.get("reserved", 0) for account in self.cashier.accounts()))

    def _rest(self) -> None:
        """The leap ends the parts whose siblings were refused, and the broadcasts."""
        self.rig.traffic.rate = 0
        for routine in self._staff:
            routine.finish()
        if not wait_while_falling(self._open_work, self.patience):
            self.ledger.problem("the work did not come to an end", f"{self._open_work()} left")
        self.ledger.ended_at = time.time()
        for node in self.rig.nodes:
            self.rig.clocks[node].set(LEAP_SECONDS)
        time.sleep(1.2)  # for what was stored and never answered, of which nothing is known
        wait_while_falling(self._last_work, self.patience)
        self._billing.finish()

    def finish(self) -> None:
        self._rest()
        checker.check(self.ledger, self.cashier.accounts())

    def figures(self) -> dict[str, int]:
        ledger = self.ledger
        kinds = bytes(kind for kind, said in zip(ledger.kind, ledger.answer) if said == ACCEPTED)
        return {
            "acknowledged": ledger.accepted,
            "lost": ledger.problem_counts[checker.LOST],
            "refused": len(ledger.answer) - ledger.accepted - ledger.answer.count(0),
            "unanswered": ledger.answer.count(0),
            "sent twice": ledger.repeats.total(),
            "bound": sum(bind.allowance for bind in ledger.binds),
            "sent again for the SMSC's silence": ledger.provoked_repeats,
            "pushes": kinds.count(PUSH),
            "broadcasts": kinds.count(AREA) + len(ledger.broadcasts),
            "CDRs": len(ledger.api_records),
            "CDR files": len(self.records.files),
        }

    def verdict(self, title: str) -> int:
        """Prints it, and returns the exit status."""
        for rule, examples in self.ledger.problems.items():
            print(f"{rule}: {self.ledger.problem_counts[rule]:,}")
            print("".join(f"    {example[:1500]}\n" for example in examples), end="")
        figures = ", ".join(f"{count:,} {name}" for name, count in self.figures().items())
        print(f"{'FAILED' if self.ledger.problems else 'PASSED'} {title}: {figures}")
        return int(bool(self.ledger.problems))
