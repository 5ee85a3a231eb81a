"""Runs the commands of a page of the manual as a reader would: in order, in one shell.

Each ```sh block must succeed. Each line of a ```text block after it must be a line of its output,
with … for anything. A block that has such lines is tried again while they do not come, as a reader
who was too quick would do.
"""

import re
import subprocess

from .process import ROOT, check_sanitizers
from .wait import wait_for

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
    print(f"$ {commands}{output}")
    return line == f"{_END}0\n", output


def follow(page, addresses=None, enter=(), **options):
    """`addresses` maps those of the page to the ones in use. `enter` is put before the shell."""
    text = (ROOT / "docs" / page).read_text()
    text = re.sub(r"127\.0\.0\.1:\d+", lambda usual: (addresses or {}).get(usual[0], usual[0]), text)
    steps = _STEP.findall(text)
    assert len(steps) == text.count("```sh") > 0
    with subprocess.Popen(["timeout", "120", *enter, "bash"], stdin=subprocess.PIPE, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options) as shell:
        shell.stdin.write("trap 'failed=$?' ERR\n")
        for commands, shown in steps:
            def works():
                done, output = _run(shell, commands)
                return done and all(_shows(output, line) for line in shown.splitlines())
            if shown:
                wait_for(works, f"\n{commands}to show\n{shown}")
            else:
                assert works(), commands
