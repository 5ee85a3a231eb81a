"""Getting records out: filters, reports, files, retention, export and verify."""

import csv
import datetime
import hashlib
import io
import json
import resource

from billing_desk import alerts, cdr, submit_many, top_up
from support import ACCOUNT, SECRET
from support.wait import wait_for

ODD = "=中文"


def rows(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"), newline="")))


def manifests(gateway):
    return [json.loads(path.read_text())
            for path in sorted((gateway.store_dir / "cdr").glob("*.json"))]


def wait_filed(gateway, count):
    """The ids in the files, once there are that many. Each file must match its manifest."""
    wait_for(lambda: sum(manifest["records"] for manifest in manifests(gateway)) >= count)
    ids = []
    for sequence, manifest in enumerate(manifests(gateway), 1):
        content = (gateway.store_dir / "cdr" / manifest["file"]).read_bytes()
        found = [row["id"] for row in rows(content.decode())]
        assert content.startswith(b"\xef\xbb\xbf")
        assert [manifest[name] for name in ("sequence", "records", "bytes", "sha256")] == [
            sequence, len(found), len(content), hashlib.sha256(content).hexdigest()]
        ids += found
    assert len(ids) == len(set(ids)) == count
    return ids


def test_filters_reports_and_statements(gateway, smsc):
    gateway.start({f"account {ODD}": {"secret": SECRET, "tariff": "dollars", "default_sender": "1"},
                   "tariff dollars": {"currency": "USD", "price": "0.01"}}, listen=["http"])
    smsc.script(lambda submit: smsc.refuse(submit, 0x0B))
    sp, api = gateway.cmpp(), gateway.api
    failed = api.cdr(sp.submit(to="13900000001", service_id="新闻".encode("gbk")).msg_id)
    submit_many(sp, 3)
    gateway.http(ODD).post("/v1/messages", json={"to": ["13900000002"], "text": "x" * 200})
    api.wait_cdrs(5)
    for query in ({"status": "failed"}, {"to": "139-0000-0001"}, {"service_id": "新闻"},
                  {"id": failed["id"], "link": "smsc1", "kind": "mt", "protocol": "cmpp"}):
        assert api.cdrs(**query) == [failed]

    assert [tuple(row.values()) for row in api.read("/v1/reports", by="link,status")["items"]] == [
        ("smsc1", "failed", "CNY", 1, 1, "0.050000"), ("smsc1", "sent", "CNY", 3, 3, "0.150000"),
        ("smsc1", "sent", "USD", 1, 2, "0.020000")]
    assert api.read("/v1/reports", until="2020-01-01")["items"] == []
    report = cdr(gateway, "report", "--by", "account", "--csv").stdout
    assert [row["account"] for row in rows(report)] == [ACCOUNT, "'" + ODD]
    assert "0.020000 USD" in cdr(gateway, "statement", ODD).stdout
    for path, field in [("/v1/cdrs?status=lost", "status"), ("/v1/reports?by=colour", "by"),
                        ("/v1/reports?since=2026-01-01T00:30:00Z", "since"),
                        (f"/v1/accounts/{ACCOUNT}/statement?period=2026-13", "period")]:
        assert (api.get(path).status, api.get(path).json["field"]) == (400, field)
    assert api.get(f"/v1/accounts/{ACCOUNT}/statement?period=2001-01").status == 410

    lines = cdr(gateway, "export", "--format", "jsonl").stdout.splitlines()
    assert list(map(json.loads, lines)) == api.cdrs()
    assert cdr(gateway, "verify").stdout.startswith("OK: 5 records")


def test_files_roll_by_size_and_time_and_a_crash_repeats_no_record(gateway):
    gateway.start({"billing": {"file_records": 40, "file_seconds": 86400}})
    submit_many(gateway.cmpp(), 130)
    wait_filed(gateway, 120)
    gateway.kill()
    gateway.start({"billing": {"file_seconds": 1}})
    assert sorted(wait_filed(gateway, 130)) == sorted(r["id"] for r in gateway.api.cdrs())
    assert [manifest["records"] for manifest in manifests(gateway)] == [40, 40, 40, 10]
    assert len(list((gateway.store_dir / "cdr").iterdir())) == 8


def test_a_full_disk_loses_nothing_and_old_records_are_found_in_the_files(gateway):
    gateway.start({"billing": {"file_records": 600, "keep_records": 0, "file_seconds": 86400}},
                  account={"prepaid": True})
    api, sp, folder = gateway.api, gateway.cmpp(), gateway.store_dir / "cdr"
    top_up(gateway, "100")
    resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, (60000, -1))
    submit_many(sp, 610)
    wait_for(lambda: alerts(gateway) == ["cdr_files"])
    gateway.wait_log("cannot write CDR files")
    assert api.metrics()["ismg_cdr_files_failing"] == 1 and not list(folder.glob("cdr*"))
    ids = [record["id"] for record in api.wait_cdrs(610)]
    cursor = api.read("/v1/cdrs", limit=5)["next"]

    resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, (-1, -1))
    wait_filed(gateway, 600)
    wait_for(lambda: api.get("/v1/cdrs", query={"after": cursor}).status == 410)
    assert "aged out" in api.get("/v1/cdrs?since=2020-01-01").json["detail"]
    assert [record["id"] for record in api.cdrs()] == ids[600:] and alerts(gateway) == []

    output = gateway.folder / "all.csv"
    refused = cdr(gateway, "export", "--since", "2020-01-01", "-o", output)
    assert refused.returncode == 1 and "--dir" in refused.stderr and not output.exists()
    assert cdr(gateway, "export", "--since", "2020-01-01", "--account", ACCOUNT, "--dir", folder,
               "-o", output).returncode == 0
    assert [row["id"] for row in rows(output.read_text())] == ids
    assert not rows(cdr(gateway, "export", "--status", "failed", "--dir", folder).stdout)
    refused = cdr(gateway, "export", "--since", "2020-1-1", "--dir", folder)
    assert refused.returncode and "since" in refused.stderr and not refused.stdout
    assert "Not checked" in cdr(gateway, "verify").stdout
    assert cdr(gateway, "verify", "--dir", folder).stdout.startswith("OK: 610 records, 1 files")


def test_a_page_reads_no_further_than_it_must(gateway, sp):
    submit_many(sp, 300)
    gateway.api.wait_cdrs(300)
    old = gateway.api.get("/v1/cdrs?until=2020-01-01")
    assert (old.json["items"], old.headers["Records-Left"]) == ([], "300")
    none = gateway.api.get("/v1/cdrs?status=failed")
    assert (none.json["items"], none.headers["Records-Left"]) == ([], "0")


def test_a_gap_in_the_log_is_never_passed_over(gateway, sp):
    for _ in range(3):
        gateway.api.cdr(sp.submit().msg_id)
    (log,) = gateway.redis("KEYS", "*:cdrs")
    assert gateway.redis("XDEL", log, "2-0") == 1
    assert "damaged" in gateway.api.get("/v1/cdrs").json["detail"]


def test_verify_reads_more_totals_than_one_report_holds(gateway, sp):
    gateway.api.cdr(sp.submit().msg_id)
    (key,) = gateway.redis("KEYS", "*:totals:*")
    for days in 20, 40:
        hour = datetime.datetime.now(datetime.timezone.utc).replace(
            hour=8, minute=0, second=0) - datetime.timedelta(days)
        gateway.redis("EVAL", "for i = 1, 26000 do redis.call('HSET', KEYS[1], "
                      "ARGV[1] .. i .. ARGV[2], 0) end", 1,
                      key[:-8] + f"{hour:%Y%m%d}".encode(),
                      f"1a{int(hour.timestamp())}\t", "\t" * 9)
    assert gateway.api.get("/v1/reports?since=2020-01-01").status == 422
    verdict = cdr(gateway, "verify", timeout=90).stdout
    assert verdict.startswith("OK: 1 records, 0 files, 52001 statement")


def test_verify_finds_each_kind_of_difference(gateway):
    gateway.start({"billing": {"file_records": 2}}, account={"prepaid": True})
    folder = gateway.store_dir / "cdr"
    top_up(gateway, "1")
    submit_many(gateway.cmpp(), 6)
    wait_filed(gateway, 6)

    def complaint():
        result = cdr(gateway, "verify", "--dir", folder)
        assert result.returncode == (0 if result.stdout.startswith("OK") else 1)
        return result.stdout + result.stderr

    (meters,), (totals,) = (gateway.redis("KEYS", f"*:{name}:*") for name in ("meters", "totals"))
    for key, field, words in [(meters, "balance", "its ledger less its charges"),
                              (meters, "charged", "its prepaid statements come to 0.300000"),
                              (totals, min(gateway.redis("HKEYS", totals)), "have 6 messages")]:
        gateway.redis("HINCRBY", key, field, 1)
        assert words in complaint()
        gateway.redis("HINCRBY", key, field, -1)
    assert complaint().startswith("OK: 6 records, 3 files")

    second = sorted(folder.glob("*.csv"))[1]
    second.write_bytes(second.read_bytes().replace(b"0.050000", b"0.040000"))
    assert f"{second.name} has been changed" in complaint()
    second.with_suffix(".json").unlink()
    assert "file 3 does not follow file 1" in complaint()
