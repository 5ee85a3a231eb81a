"""Checks that includes point one way, and that no folder touches what is not its business.

Usage: check_includes.py [ROOT]. Prints FILE:LINE: cause for each fault.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

# A folder may include itself and those of a lower rank.
RANKS = {"base": 0, "protocols": 1, "routing": 2, "billing": 2, "gw": 3, "mgmt": 4}


class Subject(NamedTuple):
    """What gives away that code touches something: an include, or a call."""

    name: str
    includes: str
    calls: str = ""


SOCKETS = Subject(
    "sockets",
    r"event2/(buffer|listener|dns|http)|gw/net/(conn|dial|listener|http_server)\.h|netdb\.h",
    "socket|connect|accept4?|listen|send|sendto|recv|recvfrom|getaddrinfo",
)
LOOP = Subject("the event loop", "event2/|curl/")
CLOCKS = Subject("clocks", r"base/clock\.h", "time|clock_gettime|gettimeofday")
FILES = Subject(
    "files", r"base/log\.h|fcntl\.h", r"fopen|open|printf|fprintf|puts|textfile_read\w*"
)
REDIS = Subject("Redis", r"hiredis/|gw/store/command\.h")
WIRE = Subject(
    "a wire format",
    "protocols/(cmpp|sgip|smgp|smpp|pap|cbep|cap|sip|msrp|sdp|flute)/|gw/(sp|link|net)/",
)
MESSAGES = Subject("messages", r"gw/(core|store|sp|link|push|broadcast|channel)/|protocols/\w+/")
ADAPTERS = Subject("the adapters", "gw/(sp|link)/")

NEVER_TOUCHES = {
    "base/": [SOCKETS, REDIS],
    "protocols/": [SOCKETS, LOOP, CLOCKS, REDIS],
    "routing/": [SOCKETS, LOOP, CLOCKS, FILES, REDIS],
    "billing/": [SOCKETS, LOOP, CLOCKS, FILES, REDIS],
    "gw/config/": [SOCKETS, REDIS, ADAPTERS],
    "gw/core/": [SOCKETS, REDIS, WIRE],
    "gw/store/": [Subject("protocol logic", WIRE.includes.replace("|net", ""))],
    "gw/net/": [REDIS, MESSAGES],
    "gw/sp/": [REDIS, Subject("links", "gw/link/")],
    "gw/link/": [REDIS, Subject("SP adapters", "gw/sp/")],
    "gw/push/": [SOCKETS, REDIS],
    "gw/broadcast/": [SOCKETS, REDIS],
    "gw/channel/": [SOCKETS, REDIS],
    "gw/handset/": [REDIS, Subject("links", "gw/link/")],
    "gw/billing/": [SOCKETS, REDIS],
    "gw/screen/": [SOCKETS, REDIS],
    "mgmt/": [REDIS],
}

INCLUDE = re.compile(r'\s*#\s*include\s*([<"])([^>"]+)')
NOT_CODE = re.compile(r'/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\\n])*"|\'(?:\\.|[^\'\\\n])*\'', re.S)


def include_faults(folder: str, subjects: list[Subject], line: str) -> Iterator[str]:
    match = INCLUDE.match(line)
    if not match:
        return
    quote, target = match.groups()
    other = target.split("/")[0]
    if ".." in target or (quote == '"' and other not in RANKS):
        yield f"{target} is not written from the root"
    elif other in RANKS and other != folder and RANKS[other] >= RANKS[folder]:
        yield f"{folder}/ may not include {target}"
    for subject in subjects:
        if re.match(subject.includes, target):
            yield f"this folder never touches {subject.name}, but includes {target}"


def call_faults(subjects: list[Subject], code: str) -> Iterator[str]:
    for subject in subjects:
        match = subject.calls and re.search(rf"(?<![\w.>])({subject.calls})\(", code)
        if match:
            yield f"this folder never touches {subject.name}, but calls {match[1]}()"


def file_faults(name: str, text: str) -> Iterator[str]:
    subjects = next((s for prefix, s in NEVER_TOUCHES.items() if name.startswith(prefix)), [])
    code = NOT_CODE.sub(lambda match: "\n" * match[0].count("\n"), text)
    for number, (line, bare) in enumerate(zip(text.split("\n"), code.split("\n")), 1):
        faults = [*include_faults(name.split("/")[0], subjects, line), *call_faults(subjects, bare)]
        yield from (f"{name}:{number}: {fault}" for fault in faults)


def main() -> int:
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent.parent
    paths = sorted(path for folder in RANKS for path in (root / folder).rglob("*.[ch]")
                   if "node_modules" not in path.parts)
    faults = [
        fault
        for path in paths
        for fault in file_faults(str(path.relative_to(root)), path.read_text(encoding="utf-8"))
    ]
    for fault in faults:
        print(fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
