"""The life of a PAP push: addresses, times, ids, replace, cancel, status and notifications."""

import concurrent.futures
import datetime
import email
from xml.etree import ElementTree

import pytest
from pap_client import SI, Answer, Initiator, control, next_push, plmn, start, user
from support import SECRET
from support.ports import HOST, free_port
from support.wait import stays, wait_for

A, B, C = (f"+861390000000{n}" for n in (1, 2, 3))
TEAM = {"alias team": {"numbers": ["13900000001", B, C, A]}}
CALLS_BACK = {"callback_hosts": [HOST]}
OTHER = {"account other": {"secret": SECRET, "service_codes": ["1070"], "tariff": "standard"}}


def after(seconds):
    time = datetime.datetime.now(datetime.timezone.utc) + datetime.timedelta(seconds=seconds)
    return time.strftime("%Y-%m-%dT%H:%M:%SZ")


def reached(smsc, count):
    return sorted("+" + submit.destination_addr for submit in smsc.submits.take(count))


def notification(sink):
    request = sink.requests.next()
    assert (request.method, request.headers.get_content_type()) == ("POST", "application/xml")
    answer = Answer(request.body)
    assert answer.kind == "resultnotification-message"
    return answer


def recipients(answer, name):
    return [address for found in answer.message.findall(name)
            for address in found.get("address-value").split(",")]


def test_every_address_gets_the_push_once(gateway, smsc):
    pi = start(gateway, TEAM | {"alias jo@example.com": {"numbers": ["13700000000"]}})
    pi.push(to=[plmn("+1-555.0100"), "/wappush=%2B15550100/type=plmn/", plmn("13800000000"),
                user("Team"), user("jo%40example.com")])
    assert reached(smsc, 6) == ["+15550100", "+8613700000000", "+8613800000000", A, B, C]
    gateway.api.wait_cdrs(6)


def test_a_push_id_is_taken_once_for_each_account_even_after_a_crash(gateway, smsc):
    pi = start(gateway, OTHER)
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        codes = list(pool.map(lambda _: pi.try_push(push_id="a:{b} 中").code, range(16)))
    assert sorted(codes) == [1001] + [2007] * 15
    gateway.api.wait_cdrs(1)
    gateway.kill()
    gateway.start()
    assert pi.try_push(push_id="a:{b} 中").code == 2007
    other = Initiator(gateway.http("other"))
    assert other.status("a:{b} 中").code == other.cancel("a:{b} 中").code == 2004
    other.push(push_id="a:{b} 中")
    gateway.api.wait_cdrs(2)


def test_a_push_that_could_not_be_stored_may_be_sent_again(gateway, smsc, redis_server):
    pi = start(gateway, store={"url": redis_server.url})
    redis_server.kill()
    assert pi.try_push(push_id="p").code == pi.status("p").code == 4001
    redis_server.start()
    wait_for(lambda: pi.try_push(push_id="p").code == 1001)
    gateway.api.wait_cdrs(1)


def test_a_push_refused_by_a_full_store_leaves_its_id_free(gateway, smsc, redis_server):
    pi = start(gateway, store={"url": redis_server.url})
    redis_server.redis("CONFIG", "SET", "maxmemory", "1")
    assert pi.try_push(push_id="p").code == 4001
    redis_server.redis("CONFIG", "SET", "maxmemory", "0")
    assert wait_for(lambda: (code := pi.try_push(push_id="p").code) != 4001 and code) == 1001
    gateway.api.wait_cdrs(1)
    assert len(smsc.submits) == 1


def test_deliver_after_and_before(gateway, smsc, sink):
    pi = start(gateway, account=CALLS_BACK)
    pi.push(push_id="soon", deliver_after_timestamp=after(2))
    assert pi.states("soon") == {plmn(): "pending"} and not smsc.submits
    smsc.submits.next()
    wait_for(lambda: pi.states("soon") == {plmn(): "delivered"})

    smsc.stop()
    pi.push(push_id="late", deliver_before_timestamp=after(2), ppg_notify_requested_to=sink.url)
    assert notification(sink).by_address("message-state") == {plmn(): "expired"}
    assert pi.states("late") == {plmn(): "expired"}


def test_higher_priority_goes_first(gateway, smsc):
    smsc.stop()
    pi = start(gateway, link={"window": 1})
    for number, priority in (A, "low"), (B, "medium"), (C, "high"):
        pi.push(to=[plmn(number)], qos={"priority": priority})
    smsc.start()
    assert ["+" + submit.destination_addr for submit in smsc.submits.take(3)] == [C, B, A]


def test_cancel_and_status_by_address(gateway, smsc, sink):
    pi = start(gateway, TEAM, account=CALLS_BACK)
    pi.push(push_id="p", to=[plmn(), user("team")], deliver_after_timestamp=after(3600),
            ppg_notify_requested_to=sink.url)
    gateway.restart()
    assert pi.cancel("p", plmn("13900000002"), plmn("+15550100"), "x").by_address("code") == {
        plmn("13900000002"): "1000", plmn("+15550100"): "2003", "x": "2002"}
    assert pi.states("p") == {plmn(): "pending", user("team"): "pending"}
    assert pi.states("p", plmn(A), plmn(B)) == {plmn(A): "pending", plmn(B): "cancelled"}
    answer = pi.cancel("p")
    assert answer.by_address("code") == {plmn(): "1000", user("team"): "2008"}
    assert answer.by_address("desc")[user("team")] == "2 of 3 cancelled"
    told = notification(sink).by_address("message-state") | notification(sink).by_address(
        "message-state")
    assert told == pi.states("p") == {plmn(): "cancelled", user("team"): "cancelled"}
    assert {record["status"] for record in gateway.api.wait_cdrs(4)} == {"cancelled"}
    assert not smsc.submits


def test_an_account_over_its_rate_can_still_ask_and_cancel(gateway, smsc):
    pi = start(gateway, account={"rate": 1})
    crowd = [plmn(f"+86137000000{n:02}") for n in range(60)]
    pi.push(push_id="p", to=crowd, deliver_after_timestamp=after(3600))
    answer = pi.try_push()
    assert answer.code == 4001 and "over its rate" in answer.desc
    assert pi.states("p") == dict.fromkeys(crowd, "pending")
    assert pi.cancel("p").by_address("code") == dict.fromkeys(crowd, "1000")


def test_a_push_that_has_left_cannot_be_cancelled(gateway, smsc):
    pi = start(gateway)
    pi.push(push_id="p")
    gateway.api.wait_cdrs(1)
    assert (pi.cancel("p").kind, pi.cancel("p").code) == ("cancel-response", 2008)
    assert pi.status("q").by_address("code") == {"": "2004"}


@pytest.mark.parametrize("method, expected", [("all", [A, B, C]), ("pending-only", [C])])
def test_replace(gateway, smsc, method, expected):
    """The old push has reached A, was cancelled for B and is pending for C."""
    route = {"route c": {"prefixes": [B[1:], C[1:]], "links": ["down"]},
             "link down": smsc.link(address=f"{HOST}:{free_port()}")}
    pi = start(gateway, TEAM | route)
    pi.push(push_id="old", to=[plmn(A), plmn(B), plmn(C)])
    assert reached(smsc, 1) == [A] and pi.cancel("old", plmn(B)).code == 1000
    new = dict(push_id="new", to=[user("team")], replace_push_id="old", replace_method=method)
    assert pi.try_push(deliver_before_timestamp="2001-01-01T00:00:00Z", **new).code == 2000
    assert pi.states("old", plmn(C)) == {plmn(C): "pending"}
    pi.push(SI.replace("Hi", "New"), **new)
    assert pi.states("old", plmn(C)) == {plmn(C): "cancelled"}
    gateway.restart({"route c": None, "link down": None})
    submits = smsc.submits.take(len(expected))
    assert sorted("+" + submit.destination_addr for submit in submits) == expected
    assert all(b"New" in submit.short_message for submit in submits)
    gateway.api.wait_cdrs(3 + len(expected))


def test_an_address_that_pending_only_passes_over_is_notified(gateway, sink):
    pi = start(gateway, account=CALLS_BACK)
    assert gateway.api.post("/v1/links/smsc1/pause").status < 300
    pi.push(push_id="old", to=[plmn(A)])
    sink.stop()
    pi.push(push_id="new", to=[plmn(A), plmn(B)], replace_push_id="old",
            replace_method="pending-only", ppg_notify_requested_to=sink.url)
    gateway.kill()
    sink.start()
    gateway.start()
    sent, answer = sorted((notification(sink) for _ in range(2)), key=lambda told: told.code)
    assert sent.by_address("message-state") == {plmn(A): "delivered"}
    assert (answer.code, answer.message.get("push-id")) == (3003, "new")
    assert answer.by_address("message-state") == pi.states("new", plmn(B)) == {plmn(B): "rejected"}


def test_replace_with_nothing_to_replace(gateway, smsc):
    pi = start(gateway)
    assert pi.try_push(push_id="p", replace_push_id="p").code == 2004
    pi.push(push_id="p")
    gateway.api.wait_cdrs(1)
    assert pi.try_push(replace_push_id="p", replace_method="pending-only").code == 2008
    pi.push(replace_push_id="p")
    gateway.api.wait_cdrs(2)


def test_notifications_follow_receipts(gateway, smsc, sink):
    smsc.on_submit = smsc.accept
    pi = start(gateway, account=CALLS_BACK)
    pi.push(push_id='<&">', to=[plmn("139-0000-0001"), plmn(B)],
            ppg_notify_requested_to=sink.url + "/n?a=1&b=2",
            qos={"priority": "high", "delivery_method": "preferconfirmed", "bearer": "GPRS"})
    first, second = smsc.submits.take(2)
    assert set(pi.states('<&">').values()) == {"pending"} and not sink.requests
    smsc.receipt(first)
    answer = notification(sink)
    assert answer.by_address("message-state") == {plmn("139-0000-0001"): "delivered"}
    assert (answer.code, answer.message.get("push-id")) == (1000, '<&">')
    assert answer.message.find("quality-of-service").attrib == {
        "priority": "high", "delivery-method": "unconfirmed", "network": "GSM", "bearer": "SMS"}
    smsc.receipt(second, "UNDELIV", "034")
    answer = notification(sink)
    assert answer.by_address("message-state") == {plmn(B): "undeliverable"}
    assert answer.code == 4000 and "UNDELIV" in answer.desc
    assert sink.requests[0].target == "/n?a=1&b=2"


def test_an_alias_gets_one_notification_that_outlasts_failures_and_a_crash(gateway, smsc, sink):
    smsc.on_submit = smsc.accept
    sink.respond = lambda request: 503
    pi = start(gateway, TEAM, account=CALLS_BACK)
    pi.push(to=[user("team")], ppg_notify_requested_to=sink.url)
    submits = smsc.submits.take(3)
    smsc.receipt(submits[0])
    smsc.receipt(submits[1], "UNDELIV")
    gateway.api.wait_cdrs(2)
    gateway.restart()
    assert not sink.requests
    smsc.receipt(submits[2])
    refused = notification(sink)
    gateway.kill()
    sink.requests.take(len(sink.requests) - 1)
    sink.respond = lambda request: 200
    gateway.start()
    answer = notification(sink)
    assert answer.text == refused.text
    assert answer.by_address("message-state") == {user("team"): "delivered"}
    assert recipients(answer, "successful-recipients") == [plmn(A), plmn(C)]
    assert recipients(answer, "unsuccessful-recipients") == [plmn(B)]
    count = len(sink.requests)
    stays(lambda: len(sink.requests) == count)
    keys = gateway.redis("KEYS", "*:push*")
    assert len(keys) == 2 and all(gateway.redis("TTL", key) > 48 * 3600 for key in keys)


def test_only_allowed_hosts_are_called_and_no_redirect_is_followed(gateway, sink):
    pi = start(gateway, OTHER, account={"callback_url": sink.url + "/sms"})
    by_name = sink.url.replace(HOST, "localhost")
    assert pi.try_push(ppg_notify_requested_to=by_name).code == 2001
    assert pi.try_push(ppg_notify_requested_to=sink.url.replace("http", "ftp")).code == 2000
    assert Initiator(gateway.http("other")).try_push(ppg_notify_requested_to=sink.url).code == 2001
    sink.respond = lambda request: (307, "", {"Location": sink.url + "/elsewhere"})
    pi.push(ppg_notify_requested_to=sink.url + "/n")
    assert [request.path for request in sink.requests.take(2)] == ["/n", "/n"]


def test_device_profiles(gateway, smsc):
    pi = start(gateway, TEAM | {
        "device basic": {"prefixes": ["86139"], "content_types": ["text/vnd.wap.si", "image/*"],
                         "application_ids": ["wml.ua"], "max_push_bytes": 100},
        "device rich": {"prefixes": [B[1:]]}})
    sl = dict(content='<sl href="http://a"/>', content_type="text/vnd.wap.sl")
    answer = pi.try_push(**sl, to=[plmn(B), plmn(A)])
    assert answer.code == 2006 and A in answer.desc and "vnd.wap.slc" in answer.desc
    assert pi.try_push(headers="X-Wap-Application-Id: 4", to=[plmn(A)]).code == 2006
    assert pi.try_push(SI.replace("Hi", "x" * 80), to=[plmn(A)]).code == 2006

    def assuming(kind):
        profile = f"<RDF><Push-Accept><Bag><li>{kind}</li></Bag></Push-Accept></RDF>"
        return pi.try_push(to=[plmn(A)], more_parts=[("Content-Type: text/xml", profile)]).code
    assert (assuming("text/html"), assuming("image/gif")) == (2005, 1001)
    pi.push(**sl, to=[plmn(B), plmn()])
    assert [next_push(smsc)[0] for _ in range(3)] == [b"\xae", b"\xb0", b"\xb0"]

    response = pi.http.post("/pap", body=control("ccq-message", [plmn(A)], query_id="q"))
    answer, profile = (part.get_payload(decode=True) for part in email.message_from_bytes(
        b"Content-Type: %s\r\n\r\n%s" % (response.headers["Content-Type"].encode(), response.body)
    ).get_payload())
    assert (Answer(answer).code, Answer(answer).message.get("query-id")) == (1000, "q")
    rdf = ElementTree.fromstring(profile)
    assert [li.text for li in rdf.iterfind(".//{*}Push-Accept//{*}li")] == [
        "text/vnd.wap.si", "image/*"]
    assert rdf.find(".//{*}Push-MsgSize").text == "100"
    assert pi.post(control("ccq-message", [plmn()])).by_address("code") == {plmn(): "3008"}
    assert pi.post(control("ccq-message", [user("team")])).code == 3005
    assert pi.post(control("ccq-message", [plmn(A)], app_id="mms.ua")).code == 2006
