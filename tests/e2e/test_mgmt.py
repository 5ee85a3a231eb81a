"""The management API, and `ismg status`."""

import csv
import io
import json
import subprocess

from support import ACCOUNT, SECRET, SERVICE_CODE, TOKEN
from support.ports import free_port
from support.process import ismg
from support.wait import wait_for
from support.web import HttpClient, HttpSink, basic

GUARDED = ["/metrics", "/v1/status", "/v1/cdrs", "/v1/messages/1"]


def assert_problem(response, status, detail):
    assert response.status == status
    assert response.headers["Content-Type"] == "application/problem+json"
    assert detail in response.json["detail"]


def link_of(gateway):
    (link,) = gateway.api.read("/v1/status")["links"]
    return link


def test_only_health_and_readiness_need_no_token(gateway):
    gateway.start({"user eve": {"role": "viewer", "token": "only-looking"}})
    port = gateway.ports["mgmt"]
    assert [HttpClient(port).get(path).status for path in ("/healthz", "/readyz")] == [200, 200]
    for authorization in None, "Bearer ", f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}x", basic():
        for path in GUARDED:
            response = HttpClient(port, authorization).get(path)
            assert response.status == 401
            assert response.headers["WWW-Authenticate"].startswith("Bearer")
    viewer = HttpClient(port, "bearer only-looking")
    assert [viewer.get(path).status for path in GUARDED] == [200, 200, 200, 404]
    assert TOKEN[:-1] not in gateway.log


def test_without_its_store_the_gateway_is_alive_but_not_ready(gateway, redis_server):
    gateway.start(store={"url": redis_server.url})
    redis_server.kill()
    wait_for(lambda: not gateway.api.ready())
    assert gateway.api.get("/healthz").status == 200
    assert gateway.api.read("/v1/status")["store"]["reason"]
    assert gateway.api.metrics()["ismg_store_up"] == 0
    assert_problem(gateway.api.get("/v1/cdrs"), 503, "store")
    assert_problem(gateway.api.get("/v1/messages/1"), 503, "store")


def test_status_follows_a_link_and_its_queue(gateway, smsc, sp):
    wait_for(lambda: link_of(gateway)["state"] == "up")
    smsc.stop()
    wait_for(lambda: link_of(gateway)["state"] == "down")
    sp.submit("waits")
    link = wait_for(lambda: (found := link_of(gateway))["queued"] == 1 and found)
    assert link["reason"]

    status = gateway.api.read("/v1/status")
    assert status["messages"]["accepted"] == 1
    assert [(c["account"], c["protocol"]) for c in status["connections"]] == [(ACCOUNT, "cmpp")]

    shown = ismg("status", "--url", gateway.api.url + "/", env={"ISMG_TOKEN": TOKEN})
    assert shown.returncode == 0
    (row,) = [line.split() for line in shown.stdout.splitlines() if line.startswith("smsc1")]
    assert row[:5] == ["smsc1", "smpp", "down", "0", "1"]
    raw = ismg("status", "--json", env={"ISMG_TOKEN": TOKEN, "ISMG_URL": gateway.api.url})
    assert json.loads(raw.stdout)["gateway_code"] == "001001"


def test_the_status_command_shows_alerts_and_paused_links(gateway):
    gateway.start().reload_refused("window", link={"window": -1})
    assert gateway.api.post("/v1/links/smsc1/pause").status == 204
    shown = ismg("status", "--url", gateway.api.url, env={"ISMG_TOKEN": TOKEN}).stdout
    rows = [line.split() for line in shown.splitlines()]
    assert ["reload_failed", "configuration"] in [row[:2] for row in rows]
    assert ["smsc1", "smpp", "paused"] in [row[:3] for row in rows]


def test_a_plus_that_was_not_escaped_still_marks_a_number_as_international(gateway, sp):
    number = "14155550123"  # without its plus, a Chinese mobile
    gateway.api.cdr(sp.submit(to="+" + number).msg_id)
    assert gateway.api.read(f"/v1/route?to=+{number}")["to"] == number
    for path in "/v1/cdrs", "/v1/messages":
        items = wait_for(lambda: gateway.api.read(f"{path}?to=+{number}")["items"])
        assert [item["to"] for item in items] == [number]


def test_an_export_takes_all_its_pages_over_one_connection():
    def page(request):
        records = 1 if request.query["after"] == "02" else 10000
        cursor = f"{int(request.query['after'] or 0) + 1:02}"
        return 200, "heading\n" + "record\n" * records, {"Records": records, "Next-Cursor": cursor}
    with HttpSink() as api:
        api.respond = page
        assert ismg("cdr", "export", "--url", api.url).stderr == "20001 records\n"
        assert len(api.connections) == 1


def test_the_status_command_says_why_it_failed(gateway):
    url = gateway.start().api.url
    for where, token, status, cause in [
        (url, "", 2, "set ISMG_TOKEN"),
        (url, "wrong", 1, "not that of any user"),
        (f"127.0.0.1:{free_port()}", TOKEN, 1, "no answer from"),
    ]:
        result = ismg("status", "--url", where, env={"ISMG_TOKEN": token})
        assert result.returncode == status and cause in result.stderr


def test_metrics_count_traffic_and_pass_promtool(gateway):
    sp = gateway.start({'account a"b\\c': {"secret": "s"}}).cmpp()
    gateway.api.cdr(sp.submit("hello").msg_id)
    metrics = gateway.api.metrics()
    assert metrics['ismg_messages_accepted_total{protocol="cmpp"}'] == 1
    assert metrics['ismg_messages_finished_total{kind="mt",status="delivered"}'] == 1
    assert metrics['ismg_link_parts_sent_total{link="smsc1"}'] == 1
    assert metrics['ismg_link_up{link="smsc1"}'] == 1
    assert metrics[r'ismg_account_reports_waiting{account="a\"b\\c"}'] == 0
    checked = subprocess.run(["promtool", "check", "metrics"], text=True, capture_output=True,
                             input=gateway.api.get("/metrics").text)
    assert (checked.returncode, checked.stderr) == (0, "")


def test_a_trace_follows_a_message_and_never_shows_its_text(gateway, smsc, sp):
    smsc.on_submit = smsc.accept
    path = f"/v1/messages/{sp.submit('private words').msg_id}"
    trace = wait_for(lambda: (found := gateway.api.read(path))["status"] == "submitted" and found)
    assert trace["sent_at"].endswith("+08:00") and trace["finished_at"] is None
    assert len(trace["smsc_ids"]) == 1 and "private" not in str(trace)

    smsc.receipt(smsc.submits.next(), "UNDELIV")
    trace = wait_for(lambda: (found := gateway.api.read(path))["reported_at"] and found)
    assert (trace["status"], trace["amount"], trace["link"]) == ("failed", "0.050000", "smsc1")
    assert trace["error"].startswith("UNDELIV")
    for wrong in "7", "-1", "x", 2 ** 64:
        assert gateway.api.get(f"/v1/messages/{wrong}").status == 404


def start_with_accounts(gateway, count):
    names = [f"sp{i}" for i in range(count)]
    settings = {"secret": SECRET, "service_codes": ["*"]}
    gateway.start({f"account {name}": settings for name in names})
    return {name: gateway.cmpp(account=name) for name in names}


def test_the_cursor_neither_skips_nor_repeats_while_traffic_flows(gateway):
    clients = start_with_accounts(gateway, 5)
    sent, seen, query = [], [], {"limit": 7}

    def poll():
        page = gateway.api.read("/v1/cdrs", **query)
        assert len(page["items"]) <= 7
        seen.extend(record["id"] for record in page["items"])
        query["after"] = page["next"]
        return len(seen) >= len(sent)

    for _ in range(20):
        sent += [str(client.submit("hello").msg_id) for client in clients.values()]
        poll()
    wait_for(poll)
    gateway.restart()
    poll()
    assert sorted(seen) == sorted(sent)


def test_records_come_in_time_order_and_filters_pick_among_them(gateway):
    clients = start_with_accounts(gateway, 3)
    for client in clients.values():
        for _ in range(3):
            client.submit("hello", to=[f"139000{i:05}" for i in range(100)])
    gateway.api.wait_cdrs(900)
    records = gateway.api.cdrs()  # now that none is being added
    times = [record["finished_at"] for record in records]
    assert times == sorted(times)
    assert len({record["record_id"] for record in records}) == 900

    assert gateway.api.cdrs(account="sp1") == [r for r in records if r["account"] == "sp1"]
    assert gateway.api.cdrs(account="nobody") == []
    middle = times[450]
    assert gateway.api.cdrs(until=middle) + gateway.api.cdrs(since=middle) == records
    assert gateway.api.cdrs(since=middle)[0]["finished_at"] == middle
    assert gateway.api.cdrs(since=times[0][:10]) == records


def test_csv_opens_in_a_spreadsheet_and_holds_no_formula(gateway, sp):
    record = gateway.api.cdr(sp.submit("hello", service_id='=A1,"x"').msg_id)
    response = gateway.api.get("/v1/cdrs", query={"format": "csv"})
    assert response.body.startswith(b"\xef\xbb\xbfrecord_id,")
    (row,) = csv.DictReader(io.StringIO(response.body.decode("utf-8-sig"), newline=""))
    assert row == record | {"parts": "1", "service_id": '\'=A1,"x"', "from": SERVICE_CODE}
    assert gateway.api.read("/v1/cdrs", after=response.headers["Next-Cursor"])["items"] == []


def test_a_wrong_query_names_its_parameter(gateway):
    api = gateway.start().api
    for query, detail in [
        ("limit=0", "limit"), ("limit=10001", "limit"), ("limit=1&limit=2", "twice"),
        ("since=yesterday", "since"), ("until=2026-01-31T09:30:00", "no offset"),
        ("since=2026-02-30", "no such date"), ("format=xml", "format"), ("after=zz", "after"),
        ("acount=a", 'did you mean "account"?'), ("%ff%00=1", "unknown parameter"),
    ]:
        assert_problem(api.get(f"/v1/cdrs?{query}"), 400, detail)
    assert_problem(api.get("/v1/cdrs?after=01" + "05" * 16), 410, "past the end")
    assert api.post("/v1/cdrs").status == 405
