"""Runs each cmocka program, from the build folder of $ISMG."""

import os
import pathlib
import re
import subprocess

import pytest

HERE = pathlib.Path(__file__).resolve().parent
ROOT = HERE.parents[1]
BUILD = pathlib.Path(os.environ.get("ISMG", ROOT / "build/sanitize/ismg")).resolve().parent


@pytest.mark.parametrize("name", sorted(path.stem for path in HERE.glob("test_*.c")))
def test_program(name, record_property):
    result = subprocess.run(
        [BUILD / "tests/unit" / name], cwd=ROOT, timeout=300, text=True, errors="replace",
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    passed = len(re.findall(r"^\[ +OK +\]", result.stdout, re.MULTILINE))
    record_property("cases_passed", passed)
    assert result.returncode == 0 and passed, result.stdout
