"""The checks of CI can fail."""

import pathlib
import subprocess
import sys

import pytest

SCRIPTS = pathlib.Path(__file__).resolve().parents[2] / "scripts"


def run(script, *arguments):
    return subprocess.run([sys.executable, SCRIPTS / script, *arguments], capture_output=True,
                          text=True)


def check_includes(root, name, line):
    (root / name).parent.mkdir(parents=True)
    (root / name).write_text(f"/* A comment\n   of two lines. */\n{line}\n")
    return run("check_includes.py", root)


@pytest.mark.parametrize("name, line, cause", [
    ("protocols/cmpp/x.c", '#include "gw/config/config.h"', "may not include"),
    ("routing/x.h", '#include "billing/cdr.h"', "may not include"),
    ("gw/x.c", "# include <mgmt/api/api.h>", "may not include"),
    ("gw/core/x.c", '#include "../sp/session.h"', "from the root"),
    ("gw/core/x.c", '#include "protocols/smpp/pdu.h"', "wire format"),
    ("gw/sp/x.c", '#include "gw/link/link.h"', "links"),
    ("gw/handset/x.c", '#include "gw/link/link.h"', "links"),
    ("routing/x.c", "textfile_read_lossy(out, path, 1, why);", "files"),
    ("gw/push/x.c", '#include "gw/net/conn.h"', "sockets"),
    ("mgmt/api/x.c", "#include <hiredis/hiredis.h>", "Redis"),
    ("protocols/x.c", "now = time(NULL);", "clocks"),
    ("billing/x.c", 'file = fopen(path, "r");', "files"),
])
def test_a_forbidden_dependency_is_named_with_its_line(tmp_path, name, line, cause):
    result = check_includes(tmp_path, name, line)
    assert result.returncode == 1
    assert result.stdout.startswith(f"{name}:3: ") and cause in result.stdout


@pytest.mark.parametrize("name, line", [
    ("gw/sp/x.c", '#include "protocols/cmpp/cmpp.h"'),
    ("protocols/x.c", 'read_time(r); p->time(); /* time(NULL) */ say("time(x)");'),
])
def test_an_allowed_dependency_passes(tmp_path, name, line):
    assert check_includes(tmp_path, name, line).returncode == 0


def test_the_count_takes_in_cases_failures_and_checks(tmp_path):
    report = tmp_path / "tests.xml"
    report.write_text("""<testsuites><testsuite>
        <testcase/> <testcase><failure/></testcase> <testcase><error/></testcase>
        <testcase><skipped/></testcase>
        <testcase><properties><property name="cases_passed" value="7"/></properties></testcase>
        </testsuite></testsuites>""")
    result = run("count_results.py", report, "0", "0", "2")
    assert (result.stdout, result.returncode) == ("1 skipped\n9 passed, 3 failed\n", 1)


def test_tests_that_never_ran_count_as_a_failure(tmp_path):
    result = run("count_results.py", tmp_path / "missing.xml", "2", "0")
    assert (result.stdout, result.returncode) == ("1 passed, 1 failed\n", 1)
