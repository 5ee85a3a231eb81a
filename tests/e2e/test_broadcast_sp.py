"""Broadcasts that SPs start with a submit to an alias."""

from support.cbc import CELLS, start_broadcasting
from support.wait import wait_for


def test_a_submit_is_broadcast_billed_by_the_page_and_reported(gateway, desk, cbc, smsc):
    sp = gateway.cmpp()
    msg_id = sp.submit("洪" * 50, to="99001").msg_id
    order = cbc.orders.next()
    assert (order.message_id, order.area, order.attributes["count"]) == (40960, CELLS, "60")
    assert b"".join(order.pages).decode("utf-16-be").rstrip("\r") == "洪" * 50
    assert sp.reports.next().report.stat == "DELIVRD"
    (cdr,) = gateway.api.wait_cdrs(1)
    assert [cdr[key] for key in ("id", "kind", "status", "parts", "to")] == [
        str(msg_id), "broadcast", "sent", 2, "99001"]
    (broadcast,) = desk.list()
    assert (broadcast["created_by"], broadcast["submit_id"]) == ("account:901234", str(msg_id))
    assert smsc.submits == []


def test_a_push_service_submit_becomes_push_cbs(gateway, cbc):
    start_broadcasting(gateway, cbc, account={"push_service": "WAPPUSH"})
    gateway.cmpp().submit("Map http://example.org/map", to="99001", service_id="WAPPUSH")
    (page,) = cbc.orders.next().pages
    assert page.startswith(bytes.fromhex("06 05 04 0B84 0000 00 AE")) and b"\3Map\0" in page


def test_the_account_needs_the_identifier_and_content_that_fits(gateway, cbc):
    desk = start_broadcasting(gateway, cbc, listen=["http"], sections={
        "alias 99002": dict(areas=["*"], message_id=4371)})
    sp = gateway.cmpp()
    assert sp.try_submit(to="99002").result != 0
    assert sp.try_submit(b"\1\2", to="99001", msg_fmt=4).result != 0
    response = gateway.http().post("/v1/messages", json={"to": ["99001"], "text": "a" * 1400})
    assert response.status // 100 == 4 and "5 over" in response.text
    assert desk.list() == [] and gateway.api.cdrs() == []


def test_approval_holds_for_sps_too_and_the_report_waits_for_it(gateway, cbc):
    desk = start_broadcasting(gateway, cbc, broadcast={"approval_ids": ["40960"]})
    sp = gateway.cmpp()
    approved, cancelled = (sp.submit(text, to="99001").msg_id for text in ("Yes", "No"))
    waiting = wait_for(lambda: len(found := desk.list(state="awaiting_approval")) == 2 and found)
    gateway.restart()
    assert cbc.orders == [] and gateway.api.cdrs() == []
    for broadcast in waiting:
        (desk.approve if broadcast["submit_id"] == str(approved) else desk.cancel)(broadcast)
    assert {r.report.msg_id: r.report.stat for r in gateway.cmpp().reports.take(2)} == {
        approved: "DELIVRD", cancelled: "DELETED"}
    assert [order.text for order in cbc.orders] == ["Yes"]


def test_a_refusal_by_the_cbc_reaches_the_sp(gateway, desk, cbc):
    cbc.on_order = lambda order: order.result("failed")
    sp = gateway.cmpp()
    msg_id = sp.submit(to="99001").msg_id
    assert sp.reports.next().report.stat != "DELIVRD"
    assert gateway.api.cdr(msg_id)["status"] == "failed"


def test_a_crash_makes_no_submit_two_broadcasts(gateway, desk, cbc):
    sp = gateway.cmpp()
    sequences = [sp.send_submit(f"Number {n}", to="99001") for n in range(20)]
    assert {sp.response(sequence).result for sequence in sequences} == {0}
    cbc.orders.wait(3)
    gateway.kill()
    gateway.start()
    assert {cdr["status"] for cdr in gateway.api.wait_cdrs(20)} == {"sent"}
    assert len(desk.list()) == len({(order.text, order.serial) for order in cbc.orders}) == 20
