"""The benchmark runs and counts every message. Its figures are not judged here."""

import subprocess
import sys

import pytest
from support.process import ISMG, ROOT, check_sanitizers


def bench(*arguments):
    result = subprocess.run(
        [sys.executable, ROOT / "tests/bench/bench.py", "--build", ISMG.parent, "--alone",
         "--messages=300", "--samples=3", *arguments], capture_output=True, text=True, timeout=120)
    check_sanitizers(result.stderr)
    return result


@pytest.mark.parametrize("scenario", ["cmpp", "sgip", "smgp", "smpp", "sendsms-dlr", "pap",
                                      "prepaid", "urgent", "backlog"])
def test_a_scenario_accounts_for_all_its_messages(scenario):
    result = bench(scenario)
    cells = [cell.strip() for cell in result.stdout.splitlines()[-1].split("|")]
    assert (cells[1], cells[3]) == (scenario, "300"), result.stderr


@pytest.mark.parametrize("scenario, timed", [
    ("warning", "3 warnings to the CBC"), ("api", "24 API reads"), ("export", "CDRs exported")])
def test_what_is_timed_under_load(scenario, timed):
    result = bench(scenario)
    assert timed in result.stdout, result.stderr
