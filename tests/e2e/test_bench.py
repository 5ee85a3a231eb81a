"""The benchmark runs and counts every message. Its figures are not judged here."""

import subprocess
import sys

import pytest
from support.process import ISMG, ROOT, check_sanitizers


def bench(*arguments):
    result = subprocess.run(
        [sys.executable, ROOT / "tests/bench/bench.py", "--build", ISMG.parent, "--alone",
         "--messages=300", "--samples=3", "--rounds=1", *arguments], capture_output=True, text=True,
        timeout=120)
    check_sanitizers(result.stderr)
    return result


@pytest.mark.parametrize("scenario", ["cmpp", "sgip", "smgp", "smpp", "sendsms-dlr", "pap",
                                      "prepaid", "urgent", "backlog", "ceiling", "half", "accounts",
                                      "routes", "flute"])
def test_a_scenario_accounts_for_all_its_messages(scenario):
    result = bench(scenario)
    cells = [cell.strip() for cell in result.stdout.splitlines()[-1].split("|")]
    assert (cells[1], cells[4]) == (scenario, "300"), result.stderr


@pytest.mark.parametrize("scenario, timed", [
    ("warning", "3 warnings to the CBC"), ("api", "24 API reads"), ("export", "CDRs exported"),
    ("stored", "from 200:")])
def test_what_is_timed_under_load(scenario, timed):
    result = bench(scenario)
    assert timed in result.stdout, result.stderr


def test_a_row_is_the_median_of_its_rounds_and_can_miss(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tests/bench")
    from scenario import Figures, Scenario, Verdict
    from table import Row, judge

    def row(*rounds, **targets):
        return Row(Scenario("", "", None, 1, **targets), list(rounds))
    rows = {"theirs": row(Figures(1, 10, 400))}
    ours = row(*(Figures(1, rate, 15, 6, verdict=Verdict(str(ms), ms < 20, ms))
                 for rate, ms in [(900, 25), (200, 5), (100, 21)]),
               versus="theirs", least_ratio=20, least_thrift=20)
    assert [verdict[:2] for verdict in judge(ours, rows)] == [
        ("20.00 × theirs (target: 20)", True), ("19.04 × less CPU (target: 20)", False),
        ("21", False)]
