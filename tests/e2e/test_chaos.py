"""The short form of `make chaos`, and proof that its checker can fail."""

import os
import re
import subprocess
import sys

import pytest

from support.process import ISMG, ROOT

BRIEF = "--brief --seed 1 --nodes 2 --messages 1 --rate 300"
FAULTS = {
    "single": "cut_reply fill_memory fill_disk step_node_clock kill_smsc answer_twice "
              "rolling_restart",
    "sentinel": "cut_reply kill_node_and_master",
    "cluster": "reshard kill_master",
}


def chaos(folder, options, binary=ISMG):
    command = [sys.executable, ROOT / "tests/chaos/chaos.py", "--dir", folder, *options.split()]
    env = os.environ | dict(ISMG=str(binary), PYTHONPATH=str(ROOT / "tests/e2e"))
    result = subprocess.run(command, env=env, text=True, stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT)
    print(result.stdout)
    return result


@pytest.mark.parametrize("form", FAULTS)
def test_the_promises_hold_under_faults(new_folder, form):
    result = chaos(new_folder(), f"{BRIEF} --form {form} --only {FAULTS[form]}")
    assert result.returncode == 0 and " 0 lost" in result.stdout


def test_the_checker_fails_on_a_build_that_answers_before_it_commits(new_folder):
    result = chaos(new_folder(), f"{BRIEF} --form single --nodes 1 --patience 2 "
                   "--only kill_node_and_master", ISMG.with_name("ismg-hasty"))
    assert result.returncode == 1
    assert re.search(r"^an acknowledged message was lost: [1-9]", result.stdout, re.MULTILINE)
