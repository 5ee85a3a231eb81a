"""What staff do through the management API while traffic flows, and what they see of it."""

import re
import subprocess

from support import ACCOUNT, PHONE, SECRET, TOKEN
from support.process import ROOT
from support.text import on_handset
from support.wait import stays, wait_for
from support.web import Api

PAUSE, RESUME = "/v1/links/smsc1/pause", "/v1/links/smsc1/resume"


def audited(gateway):
    return [(entry["action"], entry["object"]) for entry in gateway.api.read("/v1/audit")["items"]
            if entry["actor"] == "user:root"]


def wait_audited(gateway, *entries):
    wait_for(lambda: audited(gateway) == list(entries), f"{entries} in the audit log")


def test_a_paused_link_holds_its_queue_and_says_so(gateway, smsc, sp):
    smsc.wait_bound()
    assert gateway.api.post(PAUSE).status == 204
    msg_id = sp.submit("held").msg_id
    stays(lambda: not smsc.submits)
    (link,) = gateway.api.read("/v1/status")["links"]
    assert link["paused"] and link["oldest_queued_at"]
    assert gateway.api.read(f"/v1/messages/{msg_id}")["reason"] == "the link smsc1 is paused"
    wait_for(lambda: gateway.api.metrics()['ismg_link_queue_age_seconds{link="smsc1"}'], "an age")

    assert gateway.api.post(RESUME).status == 204
    assert sp.reports.next().report.msg_id == msg_id
    metrics = gateway.api.metrics()
    assert metrics['ismg_link_queue_age_seconds{link="smsc1"}'] == 0
    assert metrics['ismg_send_latency_seconds_bucket{le="0.5"}'] == 0
    assert metrics['ismg_send_latency_seconds_bucket{le="+Inf"}'] == 1
    assert metrics["ismg_send_latency_seconds_sum"] >= 1
    wait_audited(gateway, ("link.paused", "smsc1"), ("link.resumed", "smsc1"))


def test_rebinding_and_dropping_end_only_that_connection(gateway, smsc, sp):
    smsc.binds.next()
    assert gateway.api.post("/v1/links/smsc1/rebind").status == 204
    smsc.binds.next()
    assert gateway.api.post("/v1/links/absent/rebind").status == 404

    (connection,) = gateway.api.read("/v1/status")["connections"]
    other = gateway.cmpp()
    assert gateway.api.delete(f"/v1/connections/{connection['id']}").status == 204
    sp.wait_closed()
    assert gateway.api.cdr(other.submit().msg_id)["status"] == "delivered"
    assert gateway.api.delete(f"/v1/connections/{connection['id']}").status == 404
    wait_audited(gateway, ("link.rebound", "smsc1"), ("connection.dropped", ACCOUNT))


def test_a_backlog_is_inspected_cancelled_and_rerouted(gateway, smsc, new_smsc):
    spare = new_smsc()
    sp = gateway.start({"link spare": spare.link()}).cmpp()
    gateway.api.post(PAUSE)
    ids = [str(sp.submit(f"text {n}", msg_level=n % 2).msg_id) for n in range(7)]
    queues = gateway.api.read("/v1/backlog")["items"]
    assert sorted((q["link"], q["priority"], q["depth"]) for q in queues) == [
        ("smsc1", 0, 4), ("smsc1", 1, 3)]
    heads = gateway.api.read("/v1/backlog/messages", link="smsc1", priority=1, limit=2)["items"]
    assert [(head["id"], head["text"]) for head in heads] == [
        (ids[1], "text 1"), (ids[3], "text 3")]

    assert gateway.api.delete(f"/v1/messages/{ids[0]}").status == 204
    assert gateway.api.delete(f"/v1/messages/{ids[0]}").status == 409
    for body, field in ({}, "link"), ({"link": "smsc1", "account": "absent"}, "account"):
        assert gateway.api.post("/v1/backlog/cancel", json=body).json["field"] == field
    cancel = gateway.api.post("/v1/backlog/cancel", json={"link": "smsc1", "priority": 1})
    assert cancel.json == {"messages": 3}
    gateway.api.wait_cdrs(4)
    gateway.api.post("/v1/backlog/reroute", json={"link": "smsc1", "to": "spare"})

    ended = {cdr["id"]: cdr["status"] for cdr in gateway.api.wait_cdrs(7)}
    assert [n for n in range(7) if ended[ids[n]] == "delivered"] == [2, 4, 6]
    assert (len(smsc.submits), len(spare.submits)) == (0, 3)
    wait_audited(gateway, ("link.paused", "smsc1"), ("message.cancelled", ids[0]),
                 ("backlog.cancelled", "smsc1"), ("backlog.rerouted", "smsc1"))


def test_a_capture_opens_in_wireshark_without_the_password(gateway, smsc):
    gateway.start(listen=["smpp"])
    capture = gateway.api.post("/v1/captures", json={"account": ACCOUNT, "seconds": 60}).json
    gateway.smpp().submit("captured")
    path = f"/v1/captures/{capture['id']}"
    pcap = gateway.api.get(path).body
    shown = subprocess.run(["tshark", "-n", "-r", "-", "-T", "fields", "-e", "smpp.message"],
                           input=pcap, capture_output=True, check=True).stdout
    assert b"captured".hex().encode() in shown and SECRET.encode() not in pcap

    statuses = [gateway.api.post("/v1/captures", json={"link": "smsc1"}).status for _ in range(4)]
    assert statuses == [201, 201, 201, 409]
    assert (gateway.api.delete(path).status, gateway.api.get(path).status) == (204, 404)


def test_a_test_message_is_traced_to_its_receipt(gateway, smsc):
    smsc.on_submit = lambda submit: smsc.complete(submit, "UNDELIV", "034")
    sent = gateway.start().api.post("/v1/messages",
                                    json={"account": ACCOUNT, "to": PHONE, "text": "你好"})
    (message,) = sent.json["messages"]
    assert on_handset([smsc.submits.next()]) == "你好"
    assert gateway.api.cdr(message["id"])["protocol"] == "mgmt"
    trace = gateway.api.read(f"/v1/messages/{message['id']}")
    assert [(step["event"], step["detail"]) for step in trace["timeline"]] == [
        ("accepted", "mgmt"), ("sent", "smsc1"), ("finished", "UNDELIV:34")]
    assert "receipt" in trace["reason"] and "text" not in trace
    wait_audited(gateway, ("message.sent", message["id"]))


def test_a_test_message_with_a_key_is_sent_once(gateway, smsc):
    def post(**changes):
        return gateway.api.post("/v1/messages", headers={"Idempotency-Key": "k"},
                                json={"account": ACCOUNT, "to": PHONE, "text": "hi"} | changes)

    gateway.start()
    assert post(to="x").status in (400, 422)
    first, again = post(), post()
    assert (first.status, again.status) == (202, 202) and first.json == again.json
    assert post(text="other").status == 422
    assert gateway.api.read("/v1/status")["messages"]["accepted"] == 1


def test_a_number_finds_its_messages_in_any_spelling_page_by_page(gateway, smsc, sp):
    ids = [str(sp.submit(to=to).msg_id) for to in (PHONE, "13900000000", "86" + PHONE, PHONE)]
    smsc.inbound("reply")
    ids.append(str(sp.inbound.next().msg_id))
    found, query = [], {"to": "+86 " + PHONE, "limit": 2}
    while (page := gateway.api.read("/v1/messages", **query))["next"]:
        found += page["items"]
        query["after"] = page["next"]
    assert [trace["id"] for trace in found + page["items"]] == [ids[4], ids[3], ids[2], ids[0]]
    assert gateway.api.get("/v1/messages?to=ann").json["field"] == "to"


def test_text_is_shown_only_to_admins_and_operators(gateway, smsc):
    roles = ["viewer", "billing", "operator", "admin"]
    gateway.start({f"user {role}": {"role": role, "token": f"{TOKEN}-{role}"} for role in roles})
    gateway.api.post(PAUSE)
    msg_id = gateway.cmpp().submit("the code is 4711").msg_id
    for role in roles:
        api = Api(gateway.ports["mgmt"], f"Bearer {TOKEN}-{role}")
        for path in f"/v1/messages/{msg_id}", f"/v1/messages?to={PHONE}", "/v1/backlog/messages":
            answer = api.get(path).text
            assert str(msg_id) in answer
            assert ("the code is" in answer) == (role in ("operator", "admin"))


def test_the_alert_rules_fire_and_name_only_metrics_that_exist(gateway):
    subprocess.run(["promtool", "test", "rules", ROOT / "tests/e2e/alerts_test.yml"], check=True)
    used = set(re.findall(r"ismg_\w+", (ROOT / "conf/alerts.yml").read_text()))
    assert used <= set(re.findall(r"^# TYPE (\w+)", gateway.start().api.get("/metrics").text, re.M))
