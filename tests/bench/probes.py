"""What a scenario sets up in ismg, or does and times while the load runs."""

import json
import math
import os
import random
import signal
import subprocess
import time
from collections.abc import Callable
from datetime import datetime, timezone
from decimal import Decimal

from cbc import Cbc
from gateways import ACCOUNT, HOST, TOKEN, Failure, Gateway, Ismg, peak_mb
from scenario import Verdict

PAUSE_SECONDS = 0.02  # between samples


def percentile(values: list[float], share: float) -> float:
    return sorted(values)[math.ceil(share * len(values)) - 1]


def elapsed_ms(action: Callable[[], object]) -> float:
    started = time.monotonic()
    action()
    return (time.monotonic() - started) * 1000


class Probe:
    """This one does nothing. `verdict` is what one found, and whether that meets its target."""

    needs_endless_load = False
    holds_load_back = False
    own_messages = 0
    load_options: list[str] = []

    def __init__(self, gateway: Gateway, count: int, samples: int) -> None:
        self.gateway, self.count, self.samples = gateway, count, samples
        self.verdict: Verdict | None = None
        self.configure()

    def configure(self) -> None:
        """Before the gateway starts."""

    def prepare(self) -> None:
        """Before the load starts."""

    def run(self) -> None:
        """While it runs."""

    def close(self) -> None:
        pass


class IsmgProbe(Probe):
    gateway: Ismg

    def wait_for_count(self, counter: str, count: int | None = None) -> int:
        """Until that count of /v1/status has reached `count`, or the number of messages."""
        last, since, count = -1, 0.0, self.count if count is None else count
        while (now := self.gateway.read("/v1/status")["messages"][counter]) < count:
            if now != last:
                last, since = now, time.monotonic()
            if time.monotonic() - since > 60:
                raise Failure(f"stalled at {now} {counter}")
            time.sleep(0.1)
        return now

    def judge_p99(self, what: str, times_ms: list[float], target_ms: int) -> None:
        p50, p99 = percentile(times_ms, 0.5), percentile(times_ms, 0.99)
        self.verdict = Verdict(f"{len(times_ms)} {what}: p50 {p50:.1f} ms, p99 {p99:.1f} ms "
                               f"(target: under {target_ms})", p99 < target_ms, p99)


class Everysec(IsmgProbe):
    def configure(self) -> None:
        self.gateway.more["store"] = 'sync = "everysec"'


class Warnings(IsmgProbe):
    """One at a time, each from before its POST connects until the CBC has read it."""

    needs_endless_load = True
    MESSAGE_ID = 4371  # an extreme alert, which by default needs no second person

    def configure(self) -> None:
        self.cbc = Cbc()
        self.gateway.more["sections"] = self.cbc.settings()

    def run(self) -> None:
        times_ms = []
        for number in range(self.samples):
            time.sleep(PAUSE_SECONDS)
            started = time.monotonic()
            self.gateway.api("/v1/broadcasts", {
                "message_id": self.MESSAGE_ID, "areas": ["town"],
                "text": f"Flood warning {number}: leave the river banks and go to high ground."})
            times_ms.append((self.cbc.next_arrival() - started) * 1000)
        self.judge_p99("warnings to the CBC", times_ms, 100)

    def close(self) -> None:
        self.cbc.close()


class Urgent(IsmgProbe):
    """The link is slow until the backlog has built up and been overtaken."""

    holds_load_back = True
    SLOW = "rate = 100"

    def configure(self) -> None:
        self.gateway.more["link"] = self.SLOW

    def overtake(self) -> None:
        sent = json.loads(self.gateway.api("/v1/messages", {
            "account": ACCOUNT, "to": "13800138000", "text": "Your code is 4711", "priority": 3}))
        self.own_messages += 1
        path, deadline = f"/v1/messages/{sent['messages'][0]['id']}", time.monotonic() + 30
        while not self.gateway.read(path)["sent_at"]:
            if time.monotonic() > deadline:
                raise Failure("an urgent message did not reach the SMSC in 30 s")
            time.sleep(0.002)

    def run(self) -> None:
        self.wait_for_count("accepted")
        worst_ms = max(elapsed_ms(self.overtake) for _ in range(self.samples))
        queued = self.gateway.read("/v1/status")["links"][0]["queued"]
        self.verdict = Verdict(
            f"{self.samples} urgent messages past {queued:,} queued: the slowest took "
            f"{worst_ms:.0f} ms (target: under 1000)", worst_ms < 1000, worst_ms)
        settings = self.gateway.folder / "ismg.conf"
        settings.write_text(settings.read_text().replace(self.SLOW, ""))
        self.gateway.processes[0].send_signal(signal.SIGHUP)


class Prepaid(IsmgProbe):
    """Three prices, so that the run crosses two tiers."""

    def configure(self) -> None:
        tiers = {"second": (self.count // 3, "0.04"), "third": (self.count * 2 // 3, "0.03")}
        self.gateway.more |= {
            "account": "prepaid = true", "tariff": 'rules = {"third", "second"}',
            "sections": "\n".join(
                f'tariff_rule "{name}" {{ from_volume = {start}  price = "{price}" }}'
                for name, (start, price) in tiers.items())}

    def prepare(self) -> None:
        self.gateway.api(f"/v1/accounts/{ACCOUNT}/balance",
                         {"amount": str(self.count), "reference": "bench"})

    def run(self) -> None:
        self.wait_for_count("delivered")
        deadline = time.monotonic() + 60
        # The count is ahead of the store by the commit that is on its way.
        while Decimal((money := self.gateway.read(f"/v1/accounts/{ACCOUNT}/balance"))["reserved"]):
            if time.monotonic() > deadline:
                raise Failure(f"{money['reserved']} stays reserved")
            time.sleep(0.01)
        charged = Decimal(money["charged"])
        if not Decimal("0.039") < charged / self.count < Decimal("0.041"):
            raise Failure(f"the tiers did not apply: {self.count} messages cost {charged}")


class ApiReads(IsmgProbe):
    """What the console and a poller ask, each on a new connection, once the records are stored."""

    needs_endless_load = True

    def run(self) -> None:
        self.wait_for_count("delivered")
        records = self.gateway.read("/v1/cdrs?limit=1000")["items"]
        pick, times_ms = random.Random(1).choice, []
        for _ in range(self.samples):
            for path in ("/v1/status", "/metrics", "/v1/accounts", "/v1/backlog", "/v1/reports",
                         "/v1/cdrs?limit=100", f"/v1/messages/{pick(records)['id']}",
                         f"/v1/messages?to={pick(records)['to']}"):
                times_ms.append(elapsed_ms(lambda: self.gateway.api(path)))
        self.judge_p99("API reads", times_ms, 50)


class Export(IsmgProbe):
    """`ismg cdr export` of all that has ended so far, into a pipe."""

    needs_endless_load = True

    def run(self) -> None:
        self.wait_for_count("delivered")
        time.sleep(0.01)
        until = datetime.now(timezone.utc).isoformat(timespec="milliseconds")
        command = [self.gateway.binary, "cdr", "export", "--until", until,
                   "--url", f"http://{HOST}:{self.gateway.mgmt_port}"]
        started, records, memory_mb = time.monotonic(), -1, 0.0  # the first line is the heading
        with subprocess.Popen(command, env=os.environ | {"ISMG_TOKEN": TOKEN},
                              stdout=subprocess.PIPE, stderr=subprocess.PIPE) as export:
            while chunk := export.stdout.read(1 << 20):
                records += chunk.count(b"\n")
                memory_mb = max(memory_mb, peak_mb(export.pid))
            if export.wait() or records < self.count:
                raise Failure(f"the export gave {records} records: {export.stderr.read().decode()}")
        per_million = (time.monotonic() - started) * 1e6 / records
        self.verdict = Verdict(
            f"{records:,} CDRs exported in {memory_mb:.0f} MB, {per_million:.1f} s a million "
            "(target: under 10)", per_million < 10, per_million)
