"""The rows' rounds, judged against their targets and printed."""

import math
from dataclasses import dataclass, field

from scenario import Figures, Scenario, Verdict, median

HEADINGS = ["scenario", "way in", "rounds", "messages", "a second", "spread", "CPU µs + Redis",
            "load µs", "p50 ms", "p99 ms", "MB + Redis", "result"]


@dataclass
class Row:
    scenario: Scenario
    rounds: list[Figures] = field(default_factory=list)
    failed: bool = False

    @property
    def figures(self) -> Figures | None:
        return median(self.rounds) if self.rounds and not self.failed else None


def _ratio(ratio: float, what: str, least: float) -> Verdict:
    text = f"{math.floor(ratio * 100) / 100:.2f} × {what}"
    return Verdict(f"{text} (target: {least:g})", ratio >= least) if least else Verdict(text, None)


def _compare(scenario: Scenario, own: Figures, other: Figures | None) -> list[Verdict]:
    if scenario.enough_rate and own.rate >= scenario.enough_rate:
        return [Verdict(f"{own.rate:,.0f} a second (target: {scenario.enough_rate:,g})", True)]
    if not other:
        return [Verdict(f"no figure for {scenario.versus}", None)] if scenario.versus else []
    verdicts = [_ratio(own.rate / other.rate, scenario.versus, scenario.least_ratio)]
    if scenario.least_thrift and own.cpu_us:
        verdicts.append(_ratio(other.cpu_us / own.cpu_us, "less CPU", scenario.least_thrift))
    return verdicts


def judge(row: Row, rows: dict[str, Row]) -> list[Verdict]:
    own, other = row.figures, rows.get(row.scenario.versus)
    if not own:
        return [Verdict("FAILED", False)]
    return _compare(row.scenario, own, other and other.figures) + [own.verdict] * bool(own.verdict)


def _numbers(form: str, *values: float | None) -> str:
    return " + ".join(format(value, form) for value in values if value is not None)


def _cells(row: Row, rows: dict[str, Row]) -> list[str]:
    own, start = row.figures, [row.scenario.name, row.scenario.title]
    if not own:
        return start + [""] * (len(HEADINGS) - 3) + ["FAILED"]
    notes = [verdict.text + {True: ": met", False: ": MISSED", None: ""}[verdict.met]
             for verdict in judge(row, rows)] + [own.notes]
    rates = [figures.rate for figures in row.rounds]
    spread = (max(rates) - min(rates)) / own.rate if own.rate and len(rates) > 1 else None
    return start + [
        str(len(row.rounds)), f"{own.messages:,}", _numbers(",.0f", own.rate),
        _numbers(".0%", spread), _numbers(".1f", own.gateway_cpu_us, own.store_cpu_us),
        _numbers(".1f", own.load_cpu_us), _numbers(".1f", own.p50_ms), _numbers(".1f", own.p99_ms),
        _numbers(".0f", own.gateway_mb, own.store_mb), "; ".join(filter(None, notes))]


def print_table(rows: dict[str, Row]) -> None:
    """Markdown that also reads well on a terminal."""
    table = [HEADINGS] + [_cells(row, rows) for row in rows.values()]
    widths = [max(map(len, column)) for column in zip(*table)]
    widths[-1] = len(table[0][-1])
    numeric = range(2, len(widths) - 1)
    table.insert(1, ["-" * (width - 1) + "-:"[i in numeric] for i, width in enumerate(widths)])
    for line in table:
        print("|", " | ".join(cell.rjust(width) if i in numeric else cell.ljust(width)
                              for i, (cell, width) in enumerate(zip(line, widths))), "|")
