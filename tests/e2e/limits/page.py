"""The rows of docs/limits.md, and the probes that each must have."""

import re
from typing import Callable, NamedTuple

from support.process import ROOT

UNITS = {"": 1, "KiB": 1 << 10, "MiB": 1 << 20, "GiB": 1 << 30, "s": 1, "h": 3600}


class Row(NamedTuple):
    section: str
    name: str
    value: int
    beyond: str


class Probe(NamedTuple):
    """run(rig, n) tries the value n, and returns what came of it in words."""

    run: Callable
    refused: str  # matches what comes of one more than the limit
    taken: str  # matches what comes of the limit itself
    slack: float  # the share of the limit by which run() may miss n
    memory_mb: int  # if it needs more than the cap; CI then has no time for a full one
    scales: bool  # its cost can be compared with that of a quarter


PROBES: dict[str, list[Probe]] = {}


def read_rows() -> list[Row]:
    rows, section = [], ""
    for line in (ROOT / "docs/limits.md").read_text().splitlines():
        if line.startswith("## "):
            section = line[3:]
        elif line.startswith("| ") and not line.startswith("| limit |"):
            name, value, beyond = (cell.strip() for cell in line.strip("|").split("|"))
            number, _, unit = value.partition(" ")
            rows.append(Row(section, name, int(number.replace(",", "")) * UNITS[unit], beyond))
    return rows


def limit(name: str, refused: str, taken: str = "^ok", slack: float = 0, memory_mb: int = 0,
          scales: bool = False) -> Callable:
    """Registers a probe for the row of that name. A row may have several."""
    def register(run: Callable) -> Callable:
        PROBES.setdefault(name, []).append(Probe(run, refused, taken, slack, memory_mb, scales))
        return run
    return register


def at(row: Row, probe: Probe) -> int:
    return row.value - int(row.value * probe.slack)


def above(row: Row, probe: Probe) -> int:
    return row.value + int(row.value * probe.slack) + 1


def fault(row: Row, probe: Probe, n: int, outcome: str) -> str:
    """What is wrong with the outcome of trying n, or nothing. The page's code is checked too."""
    refused = re.search(probe.refused, outcome)
    code = re.match(r"\d{3,4}\b", row.beyond)
    if n <= row.value:
        good = re.search(probe.taken, outcome) and not refused
    else:
        good = refused and (not code or re.search(rf"\b{code[0]}\b", outcome))
    return "" if good else f"{row.name} ({probe.run.__name__}), at {n:,}: {outcome[:300]}"
