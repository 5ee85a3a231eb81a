"""CAP alerts on their way in."""

import concurrent.futures

from support.cbc import CELLS, SQUARE, Desk, in_seconds, start_broadcasting
from support.proxy import LossyProxy

POLYGON = f"<polygon>{SQUARE}</polygon>"


def pair(kind, name, value):
    return f"<{kind}><valueName>{name}</valueName><value>{value}</value></{kind}>"


def info(text="Flood", area=POLYGON, more="", **fields):
    fields = dict(category="Met", event="Flood", urgency="Immediate", severity="Extreme",
                  certainty="Observed", expires=in_seconds(600), description=text) | fields
    areas = "" if area is None else f"<area><areaDesc>Valley</areaDesc>{area}</area>"
    return "<info>" + "".join(f"<{k}>{v}</{k}>" for k,
                              v in fields.items()) + f"{more}{areas}</info>"


def alert(identifier="a1", *infos, kind="Alert", refers=(), **fields):
    fields = dict(
        identifier=identifier, sender="met@example.org", sent=in_seconds(0), status="Actual",
        msgType=kind, scope="Public",
        references=" ".join(f"other,{name},2026-01-01T00:00:00-00:00" for name in refers)) | fields
    body = "".join(infos or ([] if kind == "Cancel" else [info()]))
    return ('<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">'
            + "".join(f"<{k}>{v}</{k}>" for k, v in fields.items()) + f"{body}</alert>")


def preview(desk, document, **query):
    response = desk.cap(document, "/preview", query=query)
    assert response.status == 200, response
    return response.json


def test_alert_update_and_cancel_follow_references_and_ignore_repeats(gateway, desk, cbc):
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: desk.cap(alert()).json, range(4)))
    assert sorted(answer["effect"] for answer in answers) == ["create", "none", "none", "none"]
    broadcast = desk.wait(answers[0], "active", "accepted")
    update = alert("a2", info("Higher"), kind="Update", refers=["a1", "a2"])
    assert desk.cap(update).json["id"] == broadcast["id"]
    desk.wait(broadcast, "active", "accepted")
    gateway.restart()
    assert [desk.cap(document).json["effect"] for document in (update, alert())] == ["none", "none"]

    cancel = alert("a3", kind="Cancel", refers=["a2"])
    assert preview(desk, cancel)["effect"] == "cancel"
    assert Desk(gateway, "bob").cap(cancel).status == 422
    assert desk.cap(alert("t", kind="Cancel", refers=["a2"], status="Test")).status == 422
    assert desk.cap(cancel).json["state"] == "cancelled"
    assert desk.cap(cancel).json["effect"] == "none"
    assert desk.cap(alert("a4", kind="Update", refers=["a1"])).status == 409
    assert [(order.kind, order.serial, order.text) for order in cbc.orders.take(3)] == [
        ("write-replace", 0x4010, "Flood"), ("write-replace", 0x4011, "Higher"), ("kill", 0x4011,
                                                                                  "")]


def test_an_alert_that_comes_after_its_cancel_or_update_is_ignored(desk, cbc):
    assert "nothing to cancel" in desk.cap(alert("c", kind="Cancel", refers=["a1"])).text
    assert desk.cap(alert("a1")).json == {"id": None, "effect": "none"}
    first = desk.cap(alert("b2", info("Second"), kind="Update", refers=["b1"])).json
    assert first["effect"] == "create"
    assert desk.cap(alert("b1", info("First"))).json["effect"] == "none"
    assert [item["messages"][0]["text"] for item in desk.list()] == ["Second"]


def test_a_refused_update_does_not_break_the_chain(desk, cbc):
    broadcast = desk.cap(alert("a1")).json
    blocked = info(more=pair("parameter", "BLOCKCHANNEL", "CMAS"))
    assert "excludes" in desk.cap(alert("a2", blocked, kind="Update", refers=["a1"])).text
    assert desk.cap(alert("a3", info("Higher"), kind="Update",
                          refers=["a2"])).json["id"] == broadcast["id"]
    assert desk.cap(alert("a2", info("Late"), kind="Update",
                          refers=["a1"])).json["effect"] == "none"
    too_far = info(expires=in_seconds(100 * 86400))
    assert "90 days" in desk.cap(alert("a4", too_far, kind="Update", refers=["a3"])).text
    assert desk.show(broadcast)["messages"][0]["text"] == "Higher"
    assert desk.cap(alert("a5", kind="Cancel", refers=["a4"])).json["state"] == "cancelled"
    for later, earlier in [("a6", "a3"), ("a7", "a6")]:
        assert desk.cap(alert(later, kind="Update", refers=[earlier])).status == 409
    assert len(desk.list()) == 1


def test_an_all_clear_ends_the_warning_where_it_is_given(desk, cbc):
    hill = "<circle>1,2 3</circle>"
    broadcast = desk.wait(desk.cap(alert("a1", info(), info(area=hill))).json, "active", "accepted")
    partly = desk.cap(alert("a2", info(), info("Over", hill, urgency="Past"), kind="Update",
                            refers=["a1"])).json
    assert (partly["id"], partly["polygons"], partly["circles"]) == (broadcast["id"], [SQUARE], [])
    spoken = alert("a3", info("Over", responseType="AllClear"), kind="Update", refers=["a2"])
    assert preview(desk, spoken)["effect"] == "update"
    assert desk.cap(alert("a3", info("Over", severity="Minor", responseType="AllClear"),
                          kind="Update", refers=["a2"])).json["effect"] == "cancel"
    desk.wait(broadcast, "cancelled", "stopped")
    assert "add a cap_rule" in desk.cap(alert("b", info(urgency="Past"))).text


def test_an_update_supersedes_all_that_it_refers_to(desk):
    first, second = desk.cap(alert("a")).json, desk.cap(alert("b")).json
    assert desk.cap(alert("c", info("Both"), kind="Update",
                          refers=["a", "b"])).json["id"] == first["id"]
    assert desk.wait(second, "cancelled")["reason"] == f"superseded by {first['id']}"
    assert desk.cap(alert("a", sender="another@example.org")).json["effect"] == "create"


def test_an_update_still_supersedes_after_a_crash(gateway, cbc, redis_server, cleanup):
    proxy = cleanup.enter_context(LossyProxy(redis_server.port))
    desk = start_broadcasting(gateway, cbc, store={"url": f"redis://{proxy.address}"})
    first, second = desk.cap(alert("a")).json, desk.cap(alert("b")).json
    for broadcast in first, second:
        desk.wait(broadcast, "active", "accepted")
    proxy.accepted = lambda sock: sock.close() or sock
    proxy.marker = b"broadcast.updated"
    with concurrent.futures.ThreadPoolExecutor() as pool:
        pool.submit(Desk(gateway).cap, alert("c", info("Both"), kind="Update", refers=["a", "b"]))
        proxy.lost.next()
        gateway.kill()
    gateway.start(store={"url": redis_server.url})
    desk = Desk(gateway)
    assert desk.wait(second, "cancelled", "stopped")["reason"] == f"superseded by {first['id']}"
    assert desk.audit(second).count(("cancelled", "user:alice")) == 1
    assert desk.show(first)["state"] == "active"


def test_an_update_that_is_replaced_before_approval_still_supersedes(gateway, desk):
    first, second = desk.cap(alert("a")).json, desk.cap(alert("b")).json
    national = pair("eventCode", "SAME", "EAN")
    desk.cap(alert("c", info("Both", more=national), kind="Update", refers=["a", "b"]))
    desk.cap(alert("d", info("Later", more=national), kind="Update", refers=["c"]))
    assert desk.show(second)["state"] == "active"
    Desk(gateway, "bob").approve(first)
    desk.wait(second, "cancelled")


def test_identifiers_follow_levels_codes_and_rules(gateway, cbc):
    desk = start_broadcasting(gateway, cbc, sections={
        "cap_rule drill": dict(statuses=["Exercise"], message_id=4381),
        "cap_rule careless": dict(statuses=["Test"], message_id=4371),
        "cap_rule info": dict(statuses=["Test"], message_id=6400),
        "cap_rule own": dict(statuses=["System"], message_id=40960),
        "cap_rule fire": dict(events=["fire"], message_id=4372),
        "cap_rule rest": dict(severities=["Moderate"], message_id=4396)})
    for block, status, expected in [
            (info(severity="Severe", urgency="Expected"), "Actual", 4377),
            (info(severity="Moderate"), "Actual", 4396),
            (info(event="Fire"), "Actual", 4372),
            (info(event="Fire", more=pair("eventCode", "SAME", "RMT")), "Actual", 4380),
            (info(more=pair("parameter", "WEAHandling", "Amber")), "Actual", 4379),
            (info(), "System", 40960),
            (info(), "Exercise", 4381)]:
        assert preview(desk, alert("a", block, status=status))["message_id"] == expected
    assert desk.cap(alert(status="Test")).status == 422
    national = desk.cap(alert("n", info(more=pair("eventCode", "SAME", "EAN")))).json
    assert (national["message_id"], national["state"]) == (4370, "awaiting_approval")
    assert desk.cap(alert("m", kind="Cancel", refers=["n"])).json["state"] == "cancelled"
    assert cbc.orders == []


def test_text_languages_areas_and_times(gateway, cbc):
    desk = start_broadcasting(gateway, cbc, sections={"area downtown": {"geocodes": ["UGC=XZ1"]}})

    def texts(*infos):
        return [(m["language"], m["text"]) for m in preview(desk, alert("a", *infos))["messages"]]
    assert texts(info("The river\n    rises.", headline="Flood", instruction="Leave.")) == [
        ("en", "Flood\nThe river rises.\nLeave.")]
    short, long = pair("parameter", "CMAMtext", "Short"), pair("parameter", "CMAMlongtext", "Long")
    assert texts(info(more=short + long), info(more=short, language="es-419")) == [
        ("en", "Long"), ("es", "Short")]
    assert texts(info("Old", expires=in_seconds(-5)), info("One"),
                 info("Two")) == [("en", "One\nTwo")]

    codes = pair("geocode", "FIPS6", "1") + pair("geocode", "ugc", "XZ1")
    assert preview(desk, alert("a", info(area="<polygon/>" + codes)))["cells"] == CELLS
    beside = preview(desk,
                     alert("a", info(area=POLYGON + codes), info(area="<circle>1,2 3</circle>")))
    assert (beside["cells"], beside["polygons"], beside["circles"]) == ([], [SQUARE], ["1,2 3"])

    old = alert("a",
                info(effective="2011-10-05T10:00:00+08:00", expires="2011-10-05T12:00:00+08:00"),
                sent="2011-10-05T09:00:00+08:00")
    then = preview(desk, old, at="2011-10-05T09:00:00+08:00")
    assert (then["state"], then["start"][11:16], then["count"]) == ("scheduled", "10:00", 120)


def test_alerts_as_feeds_write_them(desk):
    plain = alert("a", info("Usulután"))
    declared = '<?xml version="1.0" encoding="{}"?><?xml-stylesheet href="a"?><!-- a -->' + plain
    for document in [
            plain.replace("cap:1.2", "cap:1.1"),
            plain.replace("<", "<cap:").replace("<cap:/", "</cap:").replace("xmlns", "xmlns:cap"),
            f'<feed xmlns="http://www.w3.org/2005/Atom"><entry>{plain}</entry></feed>',
            declared.format("UTF-8").encode("utf-8-sig"),
            declared.format("ISO-8859-1").encode("latin-1"),
            declared.format("UTF-16").encode("utf-16")]:
        assert preview(desk, document)["messages"][0]["text"] == "Usulután"


def test_alerts_that_must_not_go_out(desk, cbc):
    elsewhere = "<circle>1,2 3</circle>"
    for document, cause in [
            (alert(status="Exercise"), "only Actual"),
            (alert(scope="Restricted"), "only Public"),
            (alert(kind="Ack"), "never broadcast"),
            (alert(kind="Cancel"), "no references"),
            (alert("a", ""), "no info"),
            (alert("a", info(severity="Minor")), "add a cap_rule"),
            (alert("a", info(expires=in_seconds(-1))), "expired"),
            (alert("a", info(expires=""), sent=in_seconds(-2 * 86400)), "over a day ago"),
            (alert("a", info(more=pair("parameter", "BLOCKCHANNEL", "CMAS"))), "excludes"),
            (alert("a", info("")), "text is empty"),
            (alert("a", info("a" * 1400)), "cap_text"),
            (alert("a", info(area=None)), "no area"),
            (alert("a", info(area="<polygon/>")), "no polygon, circle or geocode"),
            (alert("a", info(area="<circle>1,2 0.0</circle>")), "radius 0"),
            (alert("a", info(area=POLYGON + "<polygon>1,1 2,2</polygon>")), "three corners"),
            (alert("a", info(area=pair("geocode", "NUTS3", "FR821"))), "NUTS3=FR821"),
            (alert("a", info("Leave"), info("Stay", elsewhere)), "different texts"),
            (alert("a", info(), info(area=elsewhere, language="fr")), "different areas"),
            (alert("a", info(), info(severity="Severe")), "different message identifiers"),
            (alert(sent="yesterday"), "<sent>"),
            (alert(status="Real"), "<status>"),
            (alert(""), "<identifier>"),
            (alert().replace("cap:1.2", "cap:9"), "namespace"),
            ("<!DOCTYPE alert>" + alert(), "DOCTYPE"),
            (f"<alerts>{alert()}{alert('b')}</alerts>", "2 CAP alerts"),
            (alert()[:-9], "line 1")]:
        response = desk.cap(document)
        assert response.status in (400, 422) and cause in response.json["detail"], response
    assert desk.cap(alert("a", info("a" * (2 << 20)))).status == 413
    assert desk.list() == [] and cbc.orders == []
