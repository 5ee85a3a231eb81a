"""Pushes by SIP: the choice of bearer, the MESSAGE, and what each answer means."""

import base64
import random
import time

import pytest
from pap_client import SI, Answer, decoded, next_push, plmn, tree, user
from sip_desk import ALICE, BOB, BY_SIP, MOBILE, core, link_state, outcome, start_sip, to
from support import PHONE
from support.sip import DOMAIN, TAG, Core, Sip
from support.wait import stays, wait_for

__all__ = ["core"]

SIP, SMS = ("delivered", 1000, "SIP"), ("delivered", 1000, "SMS")
LINK = {"url": "http://example.com/a", "text": "Hi"}


def test_a_push_to_a_uri_is_one_message_and_is_confirmed(gateway, core, sink):
    pi = start_sip(gateway, core)
    pi.push(to=to(ALICE), push_id="a", qos={"delivery_method": "confirmed"},
            ppg_notify_requested_to=sink.url)
    message = core.messages.next()
    assert (message.uri, message["To"]) == (ALICE, f"<{ALICE}>")
    assert message["Accept-Contact"] == f'*;{TAG}="wml.ua"'
    assert message["P-Asserted-Identity"] == f"<sip:push@{DOMAIN}>"
    assert message["P-Asserted-Service"] == "urn:urn-7:3gpp-service.ims.icsi.omapush"
    assert message["Content-Type"] == "application/vnd.wap.sic"
    assert decoded(message.body) == tree(SI)

    quality = Answer(sink.requests.next().body).message.find("quality-of-service").attrib
    assert quality == {"priority": "medium", "delivery-method": "confirmed", "network": "IMS",
                       "bearer": "SIP"}
    (cdr,) = gateway.api.wait_cdrs(1)
    assert [cdr[key] for key in ("to", "link", "bearer", "status", "parts")] == [
        ALICE, "ims", "sip", "delivered", 1]
    assert gateway.api.read(f"/v1/messages/{cdr['id']}")["bearer"] == "sip"
    assert pi.states("a") == {to(ALICE)[0]: "delivered"}
    assert gateway.api.metrics()['ismg_link_parts_sent_total{link="ims"}'] == 1


def test_a_number_goes_by_sip_while_it_has_registered_the_application(gateway, core, sink):
    pi = start_sip(gateway, core)
    assert outcome(pi, sink) == SMS
    core.register(MOBILE)
    assert outcome(pi, sink) == SIP and core.messages.next().uri == MOBILE
    assert outcome(pi, sink, headers="X-Wap-Application-Id: x-wap-application:mms.ua") == SMS
    assert outcome(pi, sink, qos={"bearer": "SMS"}) == SMS
    assert outcome(pi, sink, qos={"network": "GSM", "network_required": "true"}) == SMS
    gateway.reload(route={"use_sip": False})
    assert outcome(pi, sink) == SMS
    gateway.restart(route={"use_sip": True})
    assert outcome(pi, sink) == SIP
    core.register(MOBILE, expires=0)
    assert outcome(pi, sink) == SMS
    assert len(core.messages) == 2


def test_what_only_sip_can_give_is_refused_where_sip_does_not_reach(gateway, core, sink):
    pi = start_sip(gateway, core)
    core.register(BOB)
    wait_for(lambda: pi.try_push(qos=BY_SIP).code == 3010, "the index to be read")
    for qos, code in [(BY_SIP, 3010), ({"delivery_method": "confirmed"}, 3007),
                      ({"network": "IMS", "network_required": "true"}, 3009)]:
        assert pi.try_push(qos=qos).code == code
    assert pi.try_push(to=to(BOB), qos={"bearer": "SMS", "bearer_required": "true"}).code == 3010
    core.register(MOBILE, "mms.ua")
    assert outcome(pi, sink, qos=BY_SIP) == ("undeliverable", 3010, "SIP")
    gateway.reload({"link ims": None})
    assert pi.try_push(to=to(BOB)).code == 2003


def test_each_answer_has_its_state_and_code(gateway, core, sink):
    pi = start_sip(gateway, core, retry_attempts=1)
    for status, tries, state, code in [
            (202, 1, "delivered", 1000), (400, 2, "undeliverable", 4000),
            (500, 2, "undeliverable", 4000), (503, 2, "undeliverable", 4001),
            (603, 2, "undeliverable", 4000), (403, 1, "rejected", 2001),
            (604, 1, "undeliverable", 2003), (408, 1, "undeliverable", 4000),
            (415, 1, "undeliverable", 2005), (480, 1, "undeliverable", 4000)]:
        core.script(*[(status, "Retry-After: 0")] * 3)
        before = len(core.messages)
        assert outcome(pi, sink, to=to(ALICE)) == (state, code, "SIP")
        assert len({m.call_id for m in core.messages.wait(before + tries)[before:]}) == tries
    assert gateway.api.wait_cdrs(10)[-1]["error"] == "sip_refused:480"


def test_sms_takes_over_unless_the_refusal_is_final_or_sip_was_required(gateway, core, sink, smsc):
    pi = start_sip(gateway, core, retry_attempts=0, response_timeout_seconds=1)
    core.register(MOBILE)
    for status in (408, 415, 503, None):
        core.script(*[status] * (1 if status else 2))
        assert outcome(pi, sink) == SMS
        assert decoded(next_push(smsc)[1]) == tree(SI)
    core.script(403, 604, 415, 480)
    assert outcome(pi, sink) == ("rejected", 2001, "SIP")
    assert outcome(pi, sink) == ("undeliverable", 2003, "SIP")
    assert outcome(pi, sink, qos=BY_SIP) == ("undeliverable", 2005, "SIP")
    assert outcome(pi, sink, to=to(MOBILE)) == SMS
    assert [cdr["link"] for cdr in gateway.api.wait_cdrs(8)] == (
        ["smsc1"] * 4 + ["ims"] * 3 + ["smsc1"])


def test_a_push_is_billed_by_the_bearer_that_carried_it(gateway, core, sink):
    pi = start_sip(gateway, core, {"account 901234": {"prepaid": True, "credit_limit": "1"}})
    core.register(MOBILE)
    core.script(200, 480)
    for expected in (SIP, SMS):
        assert outcome(pi, sink, content="x" * 300, content_type="text/plain") == expected
    assert [(cdr["parts"], float(cdr["amount"])) for cdr in gateway.api.wait_cdrs(2)] == [
        (1, 0.05), (3, 0.15)]


def test_retry_after_is_honoured(gateway, core, sink):
    pi = start_sip(gateway, core, retry_delay_seconds=3600)
    core.script((503, "Retry-After: 1 (busy);duration=5"))
    began = time.monotonic()
    assert outcome(pi, sink, to=to(ALICE)) == SIP
    assert time.monotonic() - began >= 1


def test_a_recipient_has_one_pending_message_and_holds_up_nobody(gateway, core):
    pi = start_sip(gateway, core, transport="tcp", window=2)
    core.on_message = lambda message: message.uri == ALICE or message.answer()
    for number in range(5):
        pi.push(str(number), "text/plain", to=to(ALICE))
    pi.push("b", "text/plain", to=to(BOB))
    pending, other = core.messages.take(2)
    assert (pending.body, other.body) == (b"0", b"b")
    stays(lambda: len(core.messages) == 2)
    core.on_message = Sip.answer
    pending.answer()
    assert [message.body for message in core.messages.take(4)] == [b"1", b"2", b"3", b"4"]


def test_a_flood_to_one_recipient_waits_in_the_store(gateway, core):
    start_sip(gateway, core, transport="tcp", window=2)
    core.script(None)
    assert gateway.http().post("/v1/messages", json={"to": [ALICE] * 40 + [BOB], "push": LINK}
                               ).status == 202
    pending, other = core.messages.take(2)
    assert other.uri == BOB
    pending.answer()
    assert {cdr["status"] for cdr in gateway.api.wait_cdrs(41, timeout=40)} == {"delivered"}


def test_a_push_can_wait_for_its_registration(gateway, core):
    pi = start_sip(gateway, core, wait_for_registration=True)
    pi.push(to=to(ALICE), push_id="kept")
    pi.push(to=to(BOB), push_id="withdrawn")
    wait_for(lambda: pi.cancel("withdrawn").code == 1000)
    gateway.restart()
    assert pi.states("kept") == {to(ALICE)[0]: "pending"} and not core.messages
    core.register(ALICE)
    assert core.messages.next().uri == ALICE
    assert sorted(cdr["status"] for cdr in gateway.api.wait_cdrs(2)) == ["cancelled", "delivered"]


def test_json_and_sp_pushes_choose_alike(gateway, core, smsc):
    start_sip(gateway, core, {"account 901234": {"push_service": "PUSH"}})
    core.register(MOBILE)

    def post(**message):
        return gateway.http().post("/v1/messages", json=message)
    assert post(to=PHONE, push=LINK).status == post(to=ALICE, push=LINK).status == 202
    gateway.cmpp().submit("Hi http://example.com/a", service_id="PUSH")
    for message in core.messages.take(3):
        assert decoded(message.body) == tree(SI)
    assert post(to=PHONE, push=LINK, bearer="sms").status == 202
    assert post(to=PHONE, text="a text is never a SIP push").status == 202
    smsc.submits.take(2)
    for wrong, cause in [(dict(to=ALICE, text="hi"), "only a push"),
                         (dict(to="13900000000", push=LINK, bearer="sip"), "not registered"),
                         (dict(to=PHONE, push=LINK, bearer="fax"), "bearer")]:
        refusal = post(**wrong)
        assert refusal.status >= 400 and cause in refusal.text


def test_a_uri_of_a_number_is_screened_as_the_number(gateway, core):
    (gateway.folder / "blocked.txt").write_text(PHONE + "\n")
    pi = start_sip(gateway, core, {"screen": {"blocked_number_files": ["blocked.txt"]}})
    assert pi.try_push(to=to(MOBILE)).code == 2001
    pi.push(to=to(ALICE))


def test_a_group_is_split_between_the_bearers(gateway, core, sink, smsc):
    pi = start_sip(gateway, core, {"alias team": {"numbers": [PHONE, "13900000001"]}})
    core.register(MOBILE)
    pi.push(to=[user("team")], ppg_notify_requested_to=sink.url)
    assert Answer(sink.requests.next().body).desc == "2 of 2 delivered, 0 pending; 1 by SIP"
    assert len(core.messages.wait()) == len(smsc.submits) == 1


def test_an_initiators_values_never_add_a_header(gateway, core):
    pi = start_sip(gateway, core)
    for uri in (f"{ALICE}%0D%0AEvil: 1", f"{ALICE}?Evil=1", f"{ALICE}>;Evil", "sip:", "sip:a@",
                f"sip:a%250d@{DOMAIN}", f"sip:{'a' * 60}@{DOMAIN}"):
        assert pi.try_push(to=[user(uri)]).code == 2002
    pi.push("hi", 'text/plain; name="a\r\n Evil: 1"', to=to(ALICE),
            headers='X-Wap-Application-Id: urn:a"\r\n Evil: 1\r\nRoute: <sip:evil>\r\n'
                    "Expires: Sun, 20 Jan 2030 10:00:00 GMT")
    message = core.messages.next()
    assert message["Evil"] is message["Route"] is message["Expires"] is None
    assert message["Accept-Contact"] == f'*;{TAG}="urn:a%22%20Evil:%201"'
    assert message["Content-Type"] == "message/vnd.oma.push"
    assert message.body == (b"Route: <sip:evil>\r\nExpires: Sun, 20 Jan 2030 10:00:00 GMT\r\n"
                            b'Content-Type: text/plain;name="a Evil: 1"\r\n\r\nhi')


def test_a_message_has_1300_bytes_at_most(gateway, core):
    pi = start_sip(gateway, core)
    core.on_request = lambda invite: invite.answer(403)
    pi.push("x" * 500, "text/plain", to=to(ALICE))
    room = 500 + 1300 - len(core.messages.next().raw)
    pi.push("x" * room, "text/plain", to=to(ALICE))
    assert len(core.messages.next().raw) == 1300
    pi.push("x" * (room + 1), "text/plain", to=to(ALICE))
    assert [request.method for request in core.requests.take(2)] == ["INVITE", "ACK"]


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_a_restart_in_mid_delivery_loses_nothing(gateway, core, end):
    pi = start_sip(gateway, core, window=8, response_timeout_seconds=1 if end == "stop" else 60,
                   retry_delay_seconds=1)
    uris = [f"sip:user{number}@{DOMAIN}" for number in range(30)]
    core.script(*[200] * 10, *[None] * 1000)
    pi.push(to=[address for uri in uris for address in to(uri)])
    core.messages.wait(18)
    getattr(gateway, end)()
    core.script()
    gateway.start()
    cdrs = gateway.api.wait_cdrs(30)
    assert sorted((cdr["to"], cdr["status"]) for cdr in cdrs) == sorted(
        (uri, "delivered") for uri in uris)


def test_large_content_waits_outside_its_message_and_survives_a_crash(gateway, core):
    content = random.Random(1).randbytes(1 << 20)
    pi = start_sip(gateway, core, large_content="indirection")
    assert pi.try_push(content, "image/png", to=[plmn()]).code == 3003
    refusal = pi.try_push(bytes(1280 * 1024 + 1), "image/png", to=to(ALICE))
    assert refusal.code == 3003 and "the limit is 1310720" in refusal.desc
    assert gateway.api.post("/v1/links/ims/pause").status < 300
    assert gateway.http().post("/v1/messages", json={"to": ALICE, "push": {
        "content_type": "image/png", "content_base64": base64.b64encode(content).decode()}}
    ).status == 202
    assert len(gateway.redis("KEYS", "*:body:*")) == 1 and link_state(gateway)["paused"]
    gateway.kill()
    gateway.start()
    url = core.messages.next()["Content-Type"].split('URL="')[1].split('"')[0]
    assert gateway.http().get("/" + url.split("/", 3)[3]).body == content
    gateway.api.wait_cdrs(1)
    assert not gateway.redis("KEYS", "*:body:*")


def test_a_route_or_a_domain_chooses_among_cores(gateway, core, cleanup):
    other = cleanup.enter_context(Core())
    pi = start_sip(gateway, core, {
        "link other": other.link(domain="other.example"),
        "route 139": {"prefixes": ["86139"], "kinds": ["push"], "sip_link": "other"}})
    core.register("tel:+8613900000001")
    pi.push(to=to(ALICE) + to("sip:carol@Other.Example"))
    assert (core.messages.next().uri, other.messages.next().uri) == (
        ALICE, "sip:carol@Other.Example")
    wait_for(lambda: pi.try_push(to=[plmn("13900000001")]).code == 1001)
    assert other.messages.next().uri == "tel:+8613900000001"
    wait_for(lambda: pi.try_push(to=[plmn("13900000002")]).code == 2003)
    links = gateway.api.read("/v1/route", to="13900000001", kind="push")["links"]
    assert [(link["name"], link["role"]) for link in links] == [("other", "sip")]


def test_a_backlog_moves_only_where_its_bearer_allows(gateway, core, smsc):
    pi = start_sip(gateway, core, {"device old": {
        "prefixes": ["86139"], "content_types": ["application/vnd.wap.slc"]}},
        transport="tcp", window=1)
    core.register(MOBILE)
    core.register("tel:+8613900000001")
    core.script(None)
    pi.push(to=to(ALICE))
    pending = core.messages.next()
    for address in (to(BOB), [plmn("13900000001")]) * 2 + ([plmn()],):
        pi.push(to=address)
    refusal = gateway.api.post("/v1/backlog/reroute", json={"link": "smsc1", "to": "ims"})
    assert refusal.status == 422 and "carries no SMS" in refusal.text
    assert gateway.api.post("/v1/backlog/reroute", json={"link": "ims", "to": "smsc1"}
                            ).status == 202
    assert decoded(next_push(smsc)[1]) == tree(SI)
    pending.answer()
    assert sorted(cdr["link"] for cdr in gateway.api.wait_cdrs(6)) == ["ims"] * 5 + ["smsc1"]
