"""What a row of the table is made from, and what one round of it gives."""

import dataclasses
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple


class Verdict(NamedTuple):
    """What a round found, and whether that meets its target (None if it has none)."""

    text: str
    met: bool | None
    figure: float = 0  # by which the median round is chosen


@dataclass(frozen=True)
class Figures:
    """None leaves a cell empty."""

    messages: int
    rate: float | None = None  # a second
    gateway_cpu_us: float | None = None  # for each message
    store_cpu_us: float | None = None
    load_cpu_us: float | None = None
    p50_ms: float | None = None
    p99_ms: float | None = None
    gateway_mb: float | None = None
    store_mb: float | None = None
    verdict: Verdict | None = None
    notes: str = ""

    @property
    def cpu_us(self) -> float:
        return (self.gateway_cpu_us or 0) + (self.store_cpu_us or 0)


def median(rounds: list[Figures]) -> Figures:
    """Each number's own median. Of an even count of verdicts, the middle one that is worse."""
    def of(name: str) -> float | None:
        values = [getattr(figures, name) for figures in rounds]
        return None if None in values else statistics.median(values)
    verdicts = sorted((figures.verdict for figures in rounds if figures.verdict),
                      key=lambda verdict: verdict.figure)
    middle = verdicts[(len(verdicts) - 1) // 2:len(verdicts) // 2 + 1]
    numbers = {field.name: of(field.name) for field in dataclasses.fields(Figures)
               if field.name not in ("messages", "verdict", "notes")}
    return Figures(statistics.median_low(figures.messages for figures in rounds), **numbers,
                   verdict=min(middle, key=lambda verdict: bool(verdict.met), default=None),
                   notes=max((figures.notes for figures in rounds), key=len))


@dataclass(frozen=True)
class Round:
    """What a scenario is given."""

    folder: Path  # empty, on a disk, and removed afterwards
    build: Path  # of the programs
    messages: int
    samples: int
    binds: int
    link_window: int
    versus: Figures | None  # the median so far of the scenario that it is compared with


@dataclass(frozen=True)
class Scenario:
    name: str
    title: str
    run: Callable[[Round], Figures]  # raises Failure unless every message is accounted for
    messages: int
    versus: str = ""  # the scenario that its rate is compared with
    least_ratio: float = 0
    enough_rate: float = 0  # meets the target whatever the ratio
    least_thrift: float = 0  # how many times less CPU than that one it must take for a message
    long: bool = False  # one round, unless --rounds is given
