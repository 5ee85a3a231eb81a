"""Kannel's sendsms. Replies and octets are those that Kannel 1.4.5 gave for the same requests."""

import re
import urllib.parse

import pytest

from support import ACCOUNT, PHONE, SECRET, SERVICE_CODE, text
from support.ports import HOST
from support.wait import stays, wait_for

PATH = "/cgi-bin/sendsms"
ACCEPTED = (202, "0: Accepted for delivery")
CONCAT = bytes.fromhex("050003010201")
PORTS = bytes.fromhex("0605040b8423f0")
HEADERS = {"X-Kannel-Username": ACCOUNT, "X-Kannel-Password": SECRET,
           "X-Kannel-From": SERVICE_CODE, "X-Kannel-To": PHONE}


@pytest.fixture
def start(gateway, smsc):
    def start(sections=(), **account):
        gateway.start(sections, listen=["http"], account={"callback_hosts": [HOST]} | account)
        smsc.wait_bound()[0].ping()
        return gateway.sendsms()
    return start


@pytest.fixture
def kannel(start):
    return start()


def reply(response):
    assert response.headers["Content-Type"] == "text/html"
    return response.status, response.text


def test_parameters_give_the_same_octets(kannel, smsc):
    for parameters, data_coding, octets in [
        (dict(text="@é€"), 0, "00 05 1b65"),
        (dict(text=None), 0, ""),
        (dict(text=b"\xe9", charset="iso-8859-1"), 0, "05"),
        (dict(text="中", coding=2, charset="utf-8"), 8, "4e2d"),
        (dict(text="a", coding=2, charset="UTF-8"), 8, "0061"),
        (dict(text="中".encode("gbk"), coding=2, charset="GB2312"), 8, "4e2d"),
        (dict(text=b"\x00a\x4e\x00", coding=2), 8, "0061 4e00"),
        (dict(text=b"\xe9\x00", coding=1, charset="iso-8859-1"), 4, "e900"),
        (dict(text=b"\x00\xff", udh=PORTS), 4, PORTS.hex() + "00ff"),
        (dict(text="a", udh=PORTS, coding=0), 0, PORTS.hex() + "61"),
        (dict(text="a", udh=CONCAT), 4, CONCAT.hex() + "61"),
        (dict(text="a", coding="", mclass=-1, udh="", charset="", smsc="", dlr_url=""), 0, "61"),
        (dict(text="a", mclass=0), 0xF0, "61"),
        (dict(text="a", mclass=1, coding=1), 0xF5, "61"),
        (dict(text=b"\0a", mclass=0, coding=2), 0x18, "0061"),
        (dict(text="a", mwi=0), 0xD8, "61"),
        (dict(text=None, mwi=1), 0xC9, ""),
        (dict(text="a", mwi=5), 0xC1, "61"),
        (dict(text=b"\0a", mwi=0, coding=2), 0xE8, "0061"),
        (dict(text="a", compress=1), 0x20, "61"),
    ]:
        assert reply(kannel.send(**parameters)) == ACCEPTED, parameters
        submit = smsc.submits.next()
        assert (submit.data_coding, submit.short_message) == (
            data_coding, bytes.fromhex(octets)), parameters
        assert bool(submit.esm_class & 0x40) == bool(parameters.get("udh"))


def test_no_character_is_replaced_and_no_text_cut(kannel, smsc):
    for words, parts in ("`你好`", 1), ("a" * 2000, 14):
        assert reply(kannel.send(words)) == ACCEPTED
        assert text.on_handset(smsc.submits.take(parts)) == words


def test_recipients_and_options(gateway, kannel, smsc):
    response = kannel.send(to=f"+447700900123  {PHONE} +447700900123", sender=None, username=None,
                           password=None, user=ACCOUNT, pid=64, priority=1, validity=90,
                           smsc="smsc1", binfo="CMT", **{"pass": SECRET})
    assert reply(response) == ACCEPTED
    submits = smsc.submits.wait(2)
    assert [s.destination_addr for s in submits] == ["447700900123", "86" + PHONE]
    assert (submits[0].source_addr, submits[0].protocol_id) == (SERVICE_CODE, 64)
    assert re.fullmatch(r"00000001(29|30)\d\d000R", submits[0].validity_period)
    cdrs = gateway.api.wait_cdrs(2)
    assert sorted(cdr["id"] for cdr in cdrs) == response.headers["Ismg-Message-Id"].split(", ")
    assert cdrs[0]["service_id"] == "CMT"

    later = kannel.send(deferred=5).headers["Ismg-Message-Id"]
    assert gateway.http().read(f"/v1/messages/{later}")["status"] == "scheduled"
    smsc.stop()
    wait_for(lambda: reply(kannel.send()) == (202, "3: Queued for later delivery"))


def test_every_form_of_post(kannel, smsc):
    plain = {"Content-Type": "text/plain"}
    form = urllib.parse.urlencode(dict(username=ACCOUNT, password=SECRET, to=PHONE, text="é a"))
    xml = (f"<message><submit><da><number>{PHONE}</number></da><ud>h%69+&#233;</ud><dcs><mclass>0"
           f"</mclass></dcs><from><user>{ACCOUNT}</user><pass>{SECRET}</pass></from></submit>"
           "</message>")
    for headers, body, data_coding, octets in [
        (HEADERS | plain, b"\xe9", 0, "05"),
        (HEADERS | plain, "é+%20", 0, "05 2b 25 32 30"),
        (HEADERS | {"Content-Type": 'text/plain; charset="GBK"'}, b"\xd6\xd0", 8, "4e2d"),
        (HEADERS | plain | {"X-Kannel-Coding": "2"}, "é", 8, "00e9"),
        (HEADERS | {"Content-Type": "application/octet-stream"}, b"\0a", 4, "0061"),
        (HEADERS | plain | {"X-Kannel-UDH": PORTS.hex()}, "a", 0, PORTS.hex() + "61"),
        (HEADERS | plain | {"X-Kannel-UDH": urllib.parse.quote(PORTS)}, "a", 0, PORTS.hex() + "61"),
        ({"Content-Type": "application/x-www-form-urlencoded"}, form, 0, "05 20 61"),
        ({"Content-Type": "text/xml"}, xml, 0xF0, "68 69 20 05"),
    ]:
        assert reply(kannel.post(PATH, headers=headers, body=body)) == ACCEPTED, headers
        submit = smsc.submits.next()
        assert (submit.data_coding, submit.short_message) == (data_coding, bytes.fromhex(octets))
    for content_type in "application/json", "application/x-www-form-urlencoded":
        response = kannel.post(PATH, headers=HEADERS | {"Content-Type": content_type}, body="a")
        assert reply(response) == (400, "Invalid content-type")


def test_refusals_are_in_kannels_words(gateway, start, smsc):
    kannel = start({"account bare": dict(secret="bare-secret"),
                    "route default": dict(prefixes=["86"])})
    bad_text = "Charset or body misformed, rejected"
    cases = [
        (dict(password="wrong"), 403, "Authorization failed for sendsms"),
        (dict(username=None, to=None), 403, "Authorization failed for sendsms"),
        (dict(to=None), 400, "Missing receiver number, rejected"),
        (dict(to=""), 400, "Empty receiver number not allowed, rejected"),
        (dict(to=PHONE + " abc"), 400,
         "Number(s) has/have been denied by white- and/or black-lists."),
        (dict(username="bare", password="bare-secret", sender=None), 400,
         "Sender missing and no global set, rejected"),
        (dict(sender="10690002"), 403, "Sender not allowed, rejected"),
        (dict(to="+447700900123"), 403, "Not routable. Do not try again."),
        (dict(smsc="other"), 403, "Not routable. Do not try again."),
        (dict(charset="nope"), 400, bad_text),
        (dict(text=b"\xe9"), 400, bad_text),
        (dict(text="abc", coding=2), 400, bad_text),
        (dict(text="a" * 50000), 400, "Message too long, rejected"),
    ] + [(parameters, 400, f"{field} field misformed, rejected") for field, parameters in [
        ("Coding", dict(coding=3)), ("Coding", dict(coding="utf8")), ("MClass", dict(mclass=4)),
        ("MWI", dict(mwi=8)), ("PID", dict(pid=256)), ("Alt-DCS", dict(alt_dcs=2)),
        ("Compress", dict(compress=2)), ("Priority", dict(priority=4)),
        ("Validity", dict(validity=-2)), ("Deferred", dict(deferred=1000000)),
        ("UDH", dict(udh=b"\x06\x00\x03")), ("UDH", dict(udh=b"\x02\x00\x03")),
        ("DLR-Mask", dict(dlr_mask=127)),
        ("DLR-URL", dict(dlr_mask=31, dlr_url=f"ftp://{HOST}/")),
        ("DLR-URL", dict(dlr_mask=31, dlr_url=f"http://localhost:{gateway.ports['http']}/")),
        ("DLR-URL", dict(dlr_mask=31, dlr_url=f"http://{HOST}@localhost:{gateway.ports['http']}/")),
    ]]
    for parameters, status, body in cases:
        response = kannel.send(**parameters)
        assert reply(response) == (status, body), parameters
        assert response.headers["Ismg-Error"]
    assert reply(kannel.get("/cgi-bin/sendota")) == (404, "Unknown request.")
    query = dict(username=ACCOUNT, password=SECRET, to=PHONE)
    assert kannel.request("HEAD", PATH, query=query).status == 405
    kannel.send("the only one")
    assert smsc.submits.next().short_message == b"the only one"
    assert SECRET not in gateway.log


def test_dlr_url_gets_each_event_in_order_with_its_escapes(kannel, smsc, sink):
    smsc.on_submit = smsc.accept
    escapes = "&".join(f"{letter}=%{letter}" for letter in "dApPqFIinoBDtTkr")
    kannel.send(to="00447700900123", account="a&b", binfo="CMT", dlr_mask=63,
                dlr_url=f"{sink.url}/d r?{escapes}&z=%%25%20%y")
    submit = smsc.submits.next()
    accepted = sink.requests.next()
    assert (accepted.method, accepted.path) == ("GET", "/d%20r")
    assert accepted.target.endswith("&z=%25%20%y")
    assert re.search(r"&t=\d{4}-\d\d-\d\d\+\d\d:\d\d:\d\d&T=\d{10}&", accepted.target)
    assert accepted.query.items() >= dict(
        d="8", A="ACK/", p="00447700900123", q="+447700900123", P=SERVICE_CODE,
        F=submit.message_id, i="smsc1", n=ACCOUNT, o="a&b", B="CMT").items()

    for stat, event in ("ENROUTE", "4"), ("DELIVRD", "1"):
        smsc.receipt(submit, stat)
        query = sink.requests.next().query
        assert (query["d"], query["k"] + " " + query["r"]) == (event, query["A"])
        assert re.fullmatch(rf"id:{submit.message_id} sub:001 dlvrd:00[01] submit date:\d{{10}} "
                            rf"done date:\d{{10}} stat:{stat} err:000 text:", query["A"])
    uuids = {request.query["I"] for request in sink.requests}
    assert len(uuids) == 3
    assert all(re.fullmatch(r"\w{8}(-\w{4}){3}-\w{12}", uuid) for uuid in uuids)


def test_dlr_mask_chooses_the_events(kannel, smsc, sink):
    def refuse(submit):
        smsc.refuse(submit, 0x0B)

    def expire(submit):
        smsc.complete(submit, "EXPIRED")
    cases = [(31, smsc.complete, ["8", "1"]), (2, smsc.complete, []), (1, expire, []),
             (3, expire, ["2"]), (8, smsc.complete, ["8"]), (16, expire, []), (3, refuse, ["16"]),
             (9, refuse, []), (0, smsc.complete, [])]
    for case, (mask, outcome, _) in enumerate(cases):
        smsc.on_submit = outcome
        words = "a" if outcome is refuse else "a" * 200
        kannel.send(words, dlrmask=mask, dlrurl=f"{sink.url}/{case}?d=%d&A=%A&F=%F")
        smsc.submits.take(1 if outcome is refuse else 2)
    total = sum(len(events) for _, _, events in cases)
    sink.requests.wait(total)
    stays(lambda: len(sink.requests) == total)
    for case, (_, _, events) in enumerate(cases):
        assert [r.query["d"] for r in sink.requests if r.path == f"/{case}"] == events, case
    assert sink.requests.find(path="/6").query == dict(
        d="16", A="NACK/0x0000000b/Invalid Destination Address", F="")


def test_a_mask_without_a_url_reports_to_the_callback_url(start, sink):
    start(callback_url=sink.url).send(dlr_mask=31)
    assert sink.requests.next().json["data"]["status"] == "delivered"


def test_a_host_that_is_no_longer_allowed_is_not_called(gateway, kannel, smsc, sink):
    smsc.on_submit = smsc.accept
    kannel.send(dlr_mask=1, dlr_url=sink.url)
    submit = smsc.submits.next()
    submit.peer.ping()
    gateway.restart(account={"callback_hosts": None})
    smsc.receipt(submit)
    gateway.wait_log("is dropped: .* callback_hosts")
    assert not sink.requests


def test_meta_data_becomes_tlvs_and_comes_back(gateway, start, smsc, sink):
    kannel = start({"tlv PE_ID": dict(tag=0x1400), "tlv name": dict(tag=0x1401, type="string"),
                    "tlv count": dict(tag=0x1402, type="integer", length=2)})
    smsc.on_submit = smsc.accept
    kannel.send(meta_data="?other?count=1&?smpp?pe_id=%00%3F&name=a+b&unknown=1&count=258",
                dlr_mask=1, dlr_url=sink.url + "/?D=%D")
    submit = smsc.submits.next()
    assert submit.tlvs == {0x1400: b"\0?", 0x1401: b"a b\0", 0x1402: b"\1\2"}
    gateway.wait_log('meta-data names "unknown"')
    smsc.receipt(submit, tlvs={0x1401: b"x\0", 0x1402: b"\0\7"})
    assert sink.requests.next().query["D"].endswith("?smpp?dlr_err=%03%00%00&name=x&count=7&")
    assert reply(kannel.send(meta_data="?smpp?count=65536")) == (
        400, "Meta-Data field misformed, rejected")
