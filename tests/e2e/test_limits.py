"""Every row of docs/limits.md: its value is taken and the next is refused, under a memory cap."""

import pytest

from limits.elsewhere import TESTS
from limits.files import TOO_LARGE
from limits.page import PROBES, above, at, read_rows
from limits.rig import Rig
from support.process import ROOT

ROWS = read_rows()


def test_the_page_and_the_probes_name_the_same_limits():
    assert sorted(row.name for row in ROWS) == sorted([*PROBES, *TESTS])
    for path, _, name in (test.partition("::") for test in TESTS.values()):
        assert f" {name}(" in (ROOT / "tests/e2e" / path).read_text()


def values_to_try(row, probe):
    """The largest files are left to `make bench-limits`, but for a refusal by their size alone."""
    if not probe.memory_mb:
        return [at(row, probe), above(row, probe)]
    return [above(row, probe)] if probe.refused == TOO_LARGE else []


@pytest.mark.parametrize("section", dict.fromkeys(r.section for r in ROWS if r.name in PROBES))
def test_limits_of(section):
    with Rig(fake_clock=section == "Time") as rig:
        faults = [rig.attempt(row, probe, n) for row in ROWS if row.section == section
                  for probe in PROBES[row.name] for n in values_to_try(row, probe)]
    assert not any(faults), "\n".join(filter(None, faults))


def test_the_cap_holds():
    (row,) = (row for row in ROWS if row.name == "Blocked words")
    with Rig() as rig:
        rig.memory_mb = 4
        with pytest.raises(AssertionError, match="out of memory|Sanitizer"):
            fault = rig.attempt(row, PROBES[row.name][0], row.value)
            assert not fault, fault
