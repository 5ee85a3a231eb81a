"""Prints "N passed, N failed" for a run of CI, and exits with 1 if anything failed.

Usage: count_results.py JUNIT_REPORT STATUS_OF_THE_TESTS [STATUS_OF_A_CHECK]...
A unit test program counts as its cases, and each check as one.
"""

import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree


def count_tests(report: Path) -> Counter[str]:
    counts: Counter[str] = Counter()
    for case in ElementTree.parse(report).iter("testcase") if report.exists() else []:
        cases = case.find("properties/property[@name='cases_passed']")
        counts["passed"] += 0 if cases is None else int(cases.attrib["value"])
        if case.find("failure") is not None or case.find("error") is not None:
            counts["failed"] += 1
        elif case.find("skipped") is not None:
            counts["skipped"] += 1
        elif cases is None:
            counts["passed"] += 1
    return counts


def main(report: str, tests_status: str, *check_statuses: str) -> int:
    counts = count_tests(Path(report))
    if tests_status != "0":
        counts["failed"] = max(counts["failed"], 1)
    counts.update("passed" if status == "0" else "failed" for status in check_statuses)
    if counts["skipped"]:
        print(f"{counts['skipped']} skipped")
    print(f"{counts['passed']} passed, {counts['failed']} failed")
    return 1 if counts["failed"] else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
