"""Runs the commands of a page of the manual as a reader would: in order, in one shell.

Each ```sh block must succeed. Each line of a ```text block after it must be a line of its output,
with … for anything. A block that has such lines is tried again while they do not come, as a reader
who was too quick would do.
"""

import re
import subprocess
import time

from .process import ROOT, check_sanitizers
from .wait import TIMEOUT

_STEP = re.compile(r"^```sh\n(.*?)^```\n(?:```text\n(.*?)^```$)?", re.MULTILINE | re.DOTALL)
_END = "end of the block, with status "


def _shows(output, line):
    pattern = ".*".join(map(re.escape, line.split("…")))
    return re.search(f"^{pattern}$", output, re.MULTILINE)


def _run(shell, commands):
    shell.stdin.write(f"failed=0\n{{\n{commands}}} </dev/null\nprintf '\\n{_END}%s\\n' $failed\n")
    shell.stdin.flush()
    output = ""
    while (line := shell.stdout.readline()) and not line.startswith(_END):
        output += line
    check_sanitizers(output)
    return line == f"{_END}0\n", output


def follow(page, addresses=None, enter=(), **options):
    """`addresses` maps those of the page to the ones in use. `enter` is put before the shell."""
    text = (ROOT / "docs" / page).read_text()
    for usual, used in (addresses or {}).items():
        text = re.sub(rf"{usual}\b", used, text)
    steps = _STEP.findall(text)
    assert len(steps) == text.count("```sh") > 0
    with subprocess.Popen(["timeout", "120", *enter, "bash"], stdin=subprocess.PIPE, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options) as shell:
        shell.stdin.write("trap 'failed=$?' ERR\n")
        for commands, shown in steps:
            deadline = time.monotonic() + (TIMEOUT if shown else 0)
            while True:
                done, output = _run(shell, commands)
                missing = [line for line in shown.splitlines() if not _shows(output, line)]
                if (done and not missing) or time.monotonic() > deadline:
                    break
                time.sleep(0.2)
            print(f"$ {commands}{output}")
            assert done and not missing, f"{commands}gave\n{output}without {missing}"
