"""The manual: its guides work against the demo, and its links lead somewhere.

The ops guide needs the installed service, so test_package.py follows that one.
"""

import os
import re

import pytest
from support.guide import follow
from support.process import ISMG, ROOT, Process

USUAL_PORTS = {"CMPP": 7890, "SMPP": 2775, "HTTP": 8080, "mgmt": 8081}
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def test_every_link_leads_to_a_file_and_a_heading():
    broken = [f"{page.name}: {path.name}#{anchor}" for page in PAGES for path, anchor in links(page)
              if not path.exists() or (anchor and anchor not in anchors(path))]
    assert not broken


def test_the_readme_lists_every_page():
    assert not set(PAGES[1:]) - {path for path, _ in links(PAGES[0])}
