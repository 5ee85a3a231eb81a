"""A billing system: it follows the CDRs through the API, and collects their files."""

import csv
import hashlib
import json
import operator
import pathlib

from ledger import (ACCOUNTS, AREA, DELIVERED, FAILED, INBOUND, LONG_INBOUND, OTHER, PUSH, SENT,
                    Ledger)
from staff import Client
from support.web import Api

STATUSES = {"delivered": DELIVERED, "failed": FAILED, "sent": SENT}
CDR_KINDS = {PUSH: "push", AREA: "broadcast", INBOUND: "mo", LONG_INBOUND: "mo"}
FIELDS = "record_id id account kind from to parts status amount fee_user".split()
PAGE = 10_000


class Records:
    def __init__(self, ledger: Ledger, apis: list[Api], folder: pathlib.Path, seed: int) -> None:
        self.ledger, self.folder = ledger, folder
        self._client = Client(apis, f"records {seed}")
        self._query = dict(format="csv", limit=PAGE)
        self.files: dict[int, str] = {}  # the digest of each, by its sequence number
        self.file_bytes = 0

    def step(self) -> None:
        while self._read_page() >= PAGE // 2:
            pass
        for manifest in sorted(self.folder.glob("cdr-*.json")):
            self._collect(manifest)

    def _read_page(self) -> int:
        response = self._client.ask("GET", "/v1/cdrs", query=self._query)
        assert response.status == 200, response
        self._query["after"] = response.headers["Next-Cursor"]
        heading, *rows = csv.reader(response.body.decode("utf-8-sig").splitlines() or [""])
        if rows:
            fields = operator.itemgetter(*map(heading.index, FIELDS))
            for row in rows:
                self.note(*fields(row))
        return len(rows)

    def note(self, record_id: str, cdr_id: str, name: str, kind: str, sender: str, to: str,
             parts: str, status: str, amount: str, fee_user: str) -> None:
        ledger = self.ledger
        ledger.api_records.append(hash(record_id))
        ledger.all_cdr_ids.append(int(cdr_id))
        if not name:
            ledger.staff_cdrs.append((cdr_id, status))
            return
        n = int((fee_user or (sender if kind == "mo" else to))[-8:])
        ledger.cdrs[n] += 1
        ledger.cdr_id[n], ledger.cdr_parts[n] = int(cdr_id), int(parts)
        ledger.cdr_status[n] = STATUSES.get(status, OTHER)

        account, charged = ACCOUNTS[ledger.account[n]], int(amount.replace(".", ""))
        ledger.billed[ledger.account[n]] += charged
        free = kind == "mo" or (account.prepaid and status not in ("delivered", "sent"))
        if charged != (0 if free else account.price * int(parts)):
            ledger.problem("a CDR has the wrong amount", f"{ledger.describe(n)}: {amount}")
        if name != account.name or kind != CDR_KINDS.get(ledger.kind[n], "mt"):
            ledger.problem("a CDR has the wrong account or kind", ledger.describe(n))

    def _collect(self, path: pathlib.Path) -> None:
        """Takes a file away. One that comes again must be the same."""
        ledger, manifest = self.ledger, json.loads(path.read_text())
        path.unlink()
        try:
            data = path.with_suffix(".csv").read_bytes()
            path.with_suffix(".csv").unlink()
        except FileNotFoundError:
            if self.files.get(manifest["sequence"]) != manifest["sha256"]:
                ledger.problem("a manifest has no file", path.name)
            return
        digest = hashlib.sha256(data).hexdigest()
        if digest != manifest["sha256"]:
            ledger.problem("a CDR file does not match its manifest", path.name)
        if manifest["sequence"] not in self.files:
            self.file_bytes += len(data)
            ledger.file_records.extend(
                [hash(line[:line.index(",")]) for line in data.decode().splitlines()[1:]])
        if self.files.setdefault(manifest["sequence"], digest) != digest:
            ledger.problem("a CDR file was written again with other records", path.name)
