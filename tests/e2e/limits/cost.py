"""Measures what each limit costs in CPU and memory, and what idle connections do.

An input of the full size may cost at most twice as much for each item as one of a quarter, and
refusing the next size no more than twice what the full one does.
"""

import argparse
import contextlib
import os
import pathlib
import re
import ssl
import subprocess
import sys
import time

from support.ports import HOST

from .cap import CAP_MB
from .connections import log_in
from .page import PROBES, Probe, Row, above, at, read_rows
from .rig import Rig

NOISE_SECONDS = 0.005
IDLE_CONNECTIONS, IDLE_MB = 5000, 100


def memory_mb(rig: Rig, field: str) -> float:
    status = pathlib.Path(f"/proc/{rig.gateway.process.pid}/status").read_text()
    return int(re.search(rf"{field}:\s*(\d+)", status)[1]) / 1000


def least_cost(rig: Rig, row: Row, probe: Probe, n: int) -> float:
    costs = []
    while len(costs) < 3 and sum(costs) < 1:
        before = rig.cpu_seconds()
        fault = rig.attempt(row, probe, n)
        assert not fault, fault
        costs.append(rig.cpu_seconds() - before)
    return min(costs)


def measure(row: Row, probe: Probe) -> bool:
    with contextlib.redirect_stdout(None), Rig() as rig:
        rig.memory_mb = probe.memory_mb or CAP_MB
        sizes = at(row, probe) // 4, at(row, probe), above(row, probe)
        quarter, full, refusal = (least_cost(rig, row, probe, n) for n in sizes)
        peak = f"{memory_mb(rig, 'VmHWM'):5.0f} MB" if rig.has_gateway else f"<{rig.memory_mb} MiB"
    good = full <= 8 * quarter + NOISE_SECONDS and refusal <= 2 * full + NOISE_SECONDS
    print(f"{quarter * 1000:9.1f} {full * 1000:9.1f} {refusal * 1000:9.1f} {peak:>9}  {row.name} "
          f"({probe.run.__name__}){'' if good else '  NOT LINEAR'}", flush=True)
    return good


def measure_idle(tls: bool) -> bool:
    with contextlib.redirect_stdout(None), Rig() as rig:
        listener = {}
        if tls:
            listener = dict(tls_cert=rig.folder / "cert.pem", tls_key=rig.folder / "key.pem")
            subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj",
                            "/CN=a", "-addext", f"subjectAltName=IP:{HOST}", "-out",
                            listener["tls_cert"], "-keyout", listener["tls_key"]],
                           check=True, capture_output=True)
            context = ssl.create_default_context(cafile=listener["tls_cert"])
        rig.gateway.reload({"listen cmpp": listener, "account crowd": dict(
            max_connections=IDLE_CONNECTIONS, keepalive_seconds=3600)})
        before = memory_mb(rig, "VmRSS")
        for _ in range(IDLE_CONNECTIONS):
            sock = rig.enter_context(rig.dial("cmpp"))
            if tls:
                sock = rig.enter_context(context.wrap_socket(sock, server_hostname=HOST))
            assert log_in(sock, "crowd") == 0
        started = rig.cpu_seconds()
        time.sleep(5)
        after, busy = memory_mb(rig, "VmRSS"), (rig.cpu_seconds() - started) / 5
        assert rig.descriptors() > IDLE_CONNECTIONS
    print(f"{IDLE_CONNECTIONS:,} idle CMPP connections{' over TLS' if tls else ''}: "
          f"{before:.1f} MB before, {after:.1f} MB after, {busy:.1%} of a core", flush=True)
    return after - before < IDLE_MB


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="",
                        help="a regular expression for sections, rows or 'idle'")
    wanted = re.compile(parser.parse_args().pattern).search
    results = [measure_idle(tls) for tls in (False, True) if wanted("idle")]
    # Fresh pages can cost more than the work on them, and only the larger sizes would need any.
    os.environ["MIMALLOC_ALLOW_DECOMMIT"] = "0"
    print("CPU ms: 1/4      full   refusal    memory")
    results += [measure(row, probe) for row in read_rows() for probe in PROBES.get(row.name, [])
                if probe.scales and (wanted(row.name) or wanted(row.section))]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
