"""Runs fuzz targets, one on each core, until each has had its seconds of CPU."""

import argparse
import os
import re
import resource
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]


class Result(NamedTuple):
    name: str
    cpu_seconds: float
    executions: int
    fault: str


def list_targets(program: Path) -> dict[str, int]:
    """The longest input of each."""
    lines = subprocess.check_output([program, "--list"], text=True).splitlines()
    return {name: int(size) for name, size in sorted(line.split() for line in lines)}


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def wait(pid: int, seconds: float, log: Path) -> tuple[int, resource.struct_rusage]:
    """libFuzzer's own limit counts wall time, of which a busy machine gives it little."""
    while True:
        ended, status, usage = os.wait4(pid, os.WNOHANG)
        if ended:
            return status, usage
        if cpu_seconds(pid) >= seconds and b"INITED" in log.read_bytes():
            os.kill(pid, signal.SIGUSR1)
        time.sleep(0.05 if seconds < 10 else 1)


def fuzz(program: Path, name: str, max_len: int, seconds: float, seed: int) -> Result:
    corpus = program.parent / "corpus" / name
    corpus.mkdir(parents=True, exist_ok=True)
    log = corpus.with_suffix(".log")
    command = [str(program), f"--target={name}"]
    with log.open("wb") as output:
        if subprocess.call([*command, f"--seeds={corpus}"], stderr=output, cwd=ROOT):
            return Result(name, 0, 0, log.read_text(errors="replace") or "no seeds")
        process = subprocess.Popen(
            [*command, f"-max_len={max_len}", f"-seed={seed}", "-timeout=60", "-reload=0",
             "-malloc_limit_mb=64", "-print_final_stats=1", "-print_funcs=0",
             f"-artifact_prefix={corpus}-", corpus], stderr=output, cwd=ROOT)
        process.returncode, usage = wait(process.pid, seconds, log)
    text = log.read_text(errors="replace")
    count = re.search(r"number_of_executed_units: (\d+)", text)
    fault = re.sub(r"(?m)^#\d+\t.*\n", "", text) if process.returncode or not count else ""
    return Result(name, usage.ru_utime + usage.ru_stime, int(count[1]) if count else 0, fault)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", help="default: all")
    parser.add_argument("--program", type=Path, default=ROOT / "build/fuzz/fuzz")
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--seed", type=int, default=0, help="default: at random")
    args = parser.parse_args()
    program = args.program.resolve()
    targets = list_targets(program)
    if unknown := set(args.targets) - set(targets):
        parser.error(f"no target {', '.join(unknown)}; there are {', '.join(targets)}")

    def run(name: str) -> Result:
        return fuzz(program, name, targets[name], args.seconds, args.seed)

    faults = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for result in pool.map(run, args.targets or targets):
            print(f"{result.name:10} {result.cpu_seconds:6.1f} s {result.executions:12,} inputs  "
                  + (f"FAILED\n{result.fault}" if result.fault else "ok"), flush=True)
            faults += bool(result.fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
