"""The manual's guides work against the demo.

The ops guide needs the installed service, so test_package.py follows that one.
"""

import os
import re

import pytest
from support.guide import follow
from support.process import ISMG, Process

USUAL_PORTS = {"CMPP": 7890, "SMPP": 2775, "HTTP": 8080, "mgmt": 8081}


@pytest.fixture(scope="module")
def demo_addresses(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    with Process([ISMG, "demo"], folder, {"TMPDIR": str(folder)}) as demo:
        demo.wait_log("In another terminal", timeout=120)
        yield {f"127.0.0.1:{port}": re.search(rf"{name} (127\S+)", demo.log)[1]
               for name, port in USUAL_PORTS.items()}


@pytest.mark.parametrize("page", ["guide-sp.md", "guide-broadcast.md", "guide-billing.md"])
def test_the_commands_of_a_guide_do_what_it_says(page, demo_addresses, tmp_path):
    env = os.environ | {"PATH": f"{ISMG.parent}:{os.environ['PATH']}"}
    follow(page, demo_addresses, cwd=tmp_path, env=env)
