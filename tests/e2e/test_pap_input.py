"""PAP requests as real clients write them, and requests that are wrong."""

import contextlib
import http.client
import os
import select

import pytest
from pap_client import (LATER, RELATED, SI, control, decoded, multipart, next_push, plmn, start,
                        tree, user)
from support import ACCOUNT, SECRET
from support.ports import HOST, free_port
from support.wait import TIMEOUT, wait_for
from support.web import HttpClient, basic

CHINESE = SI.replace("Hi", "镕你好")


def request(push_id, prolog="", content=SI, content_type="text/vnd.wap.si"):
    return multipart(
        ("Content-Type: application/xml",
         prolog + control("push-message", [plmn()], push_id=push_id)),
        (f"Content-Type: {content_type}", content))


def doctype(name, subset=""):
    return f'<!DOCTYPE pap PUBLIC "-//{name}//EN" "pap.dtd"{subset}>'


def test_the_answer_is_in_the_version_of_the_request(gateway):
    pi = start(gateway)
    versions = {
        "": "1.0", doctype("WAPFORUM//DTD PAP"): "1.0", doctype("WAPFORUM//DTD PAP 1.0"): "1.0",
        doctype("WAPFORUM//DTD PAP 2.0", ' [<?wap-pap-ver supported-versions="2.0,1.*"?>]'): "2.0",
        doctype("WAPFORUM//DTD PAP 2.1"): "2.1", doctype("OMA//DTD PAP 2.1"): "2.1",
        doctype("OMA//DTD PAP 2.2"): "2.2"}
    for number, (prolog, version) in enumerate(versions.items()):
        answer = pi.post(request(str(number), prolog), RELATED)
        assert answer.code == 1001 and f"DTD PAP {version}//EN" in answer.text
    answer = pi.post(request("x", doctype("OMA//DTD PAP 3.0")), RELATED)
    assert (answer.kind, answer.code) == ("badmessage-response", 3002)
    assert "supported-versions" in answer.text
    assert pi.push(progress_notes_requested="true").message[0].tag == "progress-note"


def test_habits_of_clients(gateway, smsc):
    pi = start(gateway)
    habits = [
        lambda body: body.replace(b"\r\n", b"\n"),
        lambda body: b"preamble\r\n" + body + b"epilogue",
        lambda body: body.rstrip(),
        lambda body: body.replace(b"\r\n\r\n", b"\r\n"),
        lambda body: body.replace(b"\r\n\r\n", b"\r\n\r\n\xef\xbb\xbf"),
        lambda body: body.replace(b"\r\n\r\n", b'\r\n\r\n\r\n <?xml version="1.0"?>'),
        lambda body: body.replace(b"Content-Type: text/vnd", b"CONTENT-TYPE:Text/VND"),
        lambda body: body.replace(b"push-", b"Push-").replace(b"indication", b"INDICATION"),
    ]
    for number, habit in enumerate(habits):
        body = habit(request(str(number), content=CHINESE))
        assert pi.post(body, 'Multipart/Related;type=application/xml;BOUNDARY="b"').code == 1001
        assert decoded(next_push(smsc)[1]) == tree(CHINESE)
    for content, charset in [
            (CHINESE.encode("gbk"), "; charset=gb2312"), (CHINESE.encode("utf-16"), ""),
            (CHINESE.encode("utf-16-be"), ""),
            (('<?xml version="1.0" encoding="GBK"?>' + CHINESE).encode("gbk"), "")]:
        pi.push(content, "text/vnd.wap.si" + charset)
        assert decoded(next_push(smsc)[1]) == tree(CHINESE)


def test_each_fault_gets_its_code_and_cause_and_nothing_is_sent(gateway, smsc):
    pi = start(gateway, {"push": {"max_recipients": 2, "max_parts": 2}},
               route={"prefixes": ["86"]})
    faults = [
        (dict(to=[]), 2000, "needs a child <address>"),
        (dict(push_id=""), 2000, "push-id"),
        (dict(push_id="x" * 256), 2000, "longer than 255"),
        (dict(deliver_after="now"), 2000, "cannot have the attribute deliver-after"),
        (dict(deliver_after_timestamp="2030-01-01T00:00:00"), 2000, "is not a time"),
        (dict(deliver_after_timestamp=LATER), 2000, "days"),
        (dict(deliver_before_timestamp="2001-01-01T00:00:00Z"), 2000, "valid"),
        (dict(qos={"priority": "urgent"}), 2000, "low, medium, high"),
        (dict(content_type=""), 2000, "no Content-Type"),
        (dict(headers="Content-Transfer-Encoding: base64"), 2000, "not valid base64"),
        (dict(to=[plmn(f"1390000000{n}") for n in range(3)]), 2001, "at most 2 recipients"),
        (dict(to=[plmn(), "WAPPUSH=+15550100@ppg"]), 2002, "lacks /TYPE="),
        (dict(to=[plmn(), plmn("12ab")]), 2002, "12ab"),
        (dict(to=["WAPPUSH=192.0.2.1/TYPE=IPv4@ppg"]), 2002, "no IP bearer"),
        (dict(to=[plmn(), user("nobody")]), 2003, "no alias"),
        (dict(to=[plmn(), plmn("+15550100")]), 2003, "route"),
        (dict(content=SI.replace("Hi", "x" * 300)), 3003, "3 SMS parts; the limit is 2"),
        (dict(content=SI + " " * 300000), 3003, "the limit is 262144"),
        (dict(content=SI[:-3]), 3006, "line 1"),
        (dict(content='<sl href="a"/>'), 3006, "<si> is expected"),
        (dict(content=SI.replace("/a", "/?a=1&b=2")), 3006, "&amp;"),
        (dict(content=CHINESE.encode("gbk")), 3006, "not UTF-8"),
        (dict(qos={"delivery_method": "confirmed"}), 3007, "cannot be confirmed"),
        (dict(qos={"network": "PDC", "network_required": "true"}), 3009, "PDC"),
        (dict(qos={"bearer": "CSD", "bearer_required": "TRUE"}), 3010, "CSD"),
    ]
    for options, code, cause in faults:
        answer = pi.try_push(**{"push_id": "same"} | options)
        assert (answer.kind, answer.code) == ("push-response", code) and cause in answer.desc
    pi.push(push_id="same", qos=dict(network="gsm", network_required="true", bearer="Any",
                                     bearer_required="true"))
    gateway.api.wait_cdrs(1)
    assert len(smsc.submits) == 1


def test_what_is_no_request_is_a_bad_message(gateway):
    pi = start(gateway)
    for body, content_type, cause in [
            (b"", "application/xml", "empty"),
            (b'\xff\x01]]>"<', "application/xml", "not UTF-8"),
            ("<pap><push-response/></pap>", "application/xml", "<push-response> is not"),
            ("<pap/>", "text/xml", "exactly one message"),
            (request("p"), "multipart/related", "boundary"),
            (request("p"), "application/x-www-form-urlencoded", "must be multipart/related"),
            (request("p")[:-20], RELATED, "ends before"),
            (multipart(("A: 1", SI), ("A: 1", SI)), RELATED, "must be the first part")]:
        answer = pi.post(body, content_type)
        assert (answer.kind, answer.code) == ("badmessage-response", 2000) and cause in answer.desc
        assert answer.message.get("bad-message-fragment") is not None
    answer = pi.post(control("push-message", [plmn()], push_id="p"))
    assert (answer.kind, answer.code) == ("push-response", 2000) and "second part" in answer.desc


def test_a_request_past_the_size_limit_is_answered_in_pap(gateway):
    pi = start(gateway)
    body = request("p", content=bytes(2 << 20), content_type="image/png")
    for sent in (body, iter([body])):
        answer = pi.post(sent, RELATED)
        assert (answer.kind, answer.code) == ("badmessage-response", 2000)
        assert "longer than 2097152 bytes" in answer.desc
    assert pi.http.post("/v1/messages", body=body).status == 413
    pi.push(push_id="p")


def test_entities_are_refused_and_no_dtd_is_fetched(gateway, smsc, sink, new_folder):
    pi, dtd = start(gateway), new_folder() / "broken.dtd"
    dtd.write_text("<!not a DTD")
    for number, place in enumerate([sink.url + "/pap.dtd", dtd]):
        outside = f'<!DOCTYPE pap SYSTEM "{place}">'
        assert pi.post(request(str(number), outside, outside + SI), RELATED).code == 1001
        for subset in ('<!ENTITY e "x">', f'<!ENTITY e SYSTEM "{place}">',
                       f'<!ENTITY % e SYSTEM "{place}">%e;'):
            prolog = f"<!DOCTYPE pap [{subset}]>"
            for body, code in (request("p", prolog), 2000), (request("p", "", prolog + SI), 3006):
                answer = pi.post(body, RELATED)
                assert answer.code == code and "entity declarations" in answer.desc
    assert not sink.requests


@pytest.mark.parametrize("settings, credentials, status", [
    ({}, None, 401), ({}, basic(ACCOUNT, SECRET + "x"), 401),
    ({"allow": ["192.0.2.0/24"]}, basic(), 403)])
def test_a_login_is_needed(gateway, settings, credentials, status):
    start(gateway, account=settings)
    response = HttpClient(gateway.ports["http"], credentials).post(
        "/pap", body=request("p"), headers={"Content-Type": RELATED})
    assert response.status == status
    assert ("WWW-Authenticate" in response.headers) == (status == 401)


def test_an_account_may_be_removed_while_its_large_push_is_decoded(gateway, sink):
    """Should the decoding be over before the reload, the push is refused for its URL instead."""
    def threads():
        return set(os.listdir(f"/proc/{gateway.process.pid}/task"))
    channel = dict(uri="http://ppg.example/maps", accounts=["other"], flute_link="bmsc")
    start(gateway, {"account other": {"secret": "secret"}, "channel maps": channel,
                    "link bmsc": dict(type="flute", address=f"{HOST}:{free_port()}", tsi=7)})
    body = multipart(
        ("Content-Type: application/xml", control(
            "push-message", [plmn()], push_id="p", ppg_notify_requested_to=sink.url)),
        ("Content-Type: image/png\r\nContent-Transfer-Encoding: base64", b"AAAA" * (5 << 20)))
    client = http.client.HTTPConnection(HOST, gateway.ports["http"], timeout=TIMEOUT)
    gateway.configure({"account other": None, "channel maps": None})
    before = threads()
    with contextlib.closing(client):
        client.request("POST", "/pap", body,
                       {"Content-Type": RELATED, "Authorization": basic("other", "secret")})
        wait_for(lambda: threads() - before or select.select([client.sock], [], [], 0)[0])
        gateway.reload()
        response = client.getresponse()
        assert response.status == 202 and b'code="2001"' in response.read()
