"""Who is reachable by SIP, as REGISTER, the reg event and OPTIONS tell."""

from xml.etree import ElementTree

from pap_client import Initiator, control, plmn
from sip_desk import ALICE, BOB, BY_SIP, MOBILE, core, outcome, start_sip, to
from support import PHONE
from support.ports import HOST, free_port
from support.sip import DOMAIN, TAG
from support.wait import wait_for

__all__ = ["core"]

TEL = f"tel:+86{PHONE}"
GRUU = f"{ALICE};gr=urn:uuid:f81d4fae-7dec-11d0-a765-00a0c91e6bf6"
SCSCF = f"Contact: <sip:scscf.{DOMAIN}>"
RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"
MMS = "X-Wap-Application-Id: 4"


def reginfo(version, *registrations, state="full"):
    return ('<reginfo xmlns="urn:ietf:params:xml:ns:reginfo" '
            f'xmlns:gr="urn:ietf:params:xml:ns:gruuinfo" version="{version}" state="{state}">'
            + "".join(f'<registration aor="{aor}" id="r" state="active">{contacts}</registration>'
                      for aor, contacts in registrations) + "</reginfo>")


def contact(name, applications, state="active"):
    return (f'<contact id="{name}" state="{state}" event="registered" expires="600">'
            f'<uri>sip:{name}@192.0.2.1</uri><gr:pub-gruu uri="{ALICE};gr={name}"/>'
            f'<unknown-param name="{TAG}">"{applications}"</unknown-param></contact>')


def target(pi, core, **options):
    pi.push(qos=BY_SIP, **options)
    return core.messages.next().uri


def ccq(pi, address, **attributes):
    return pi.http.post("/pap", body=control("ccq-message", [address], **attributes),
                        headers={"Content-Type": "application/xml"}).text


def test_a_third_party_register_carries_the_handsets_own(gateway, core):
    pi = start_sip(gateway, core)
    common = (f"Via: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK1\r\nFrom: <{ALICE}>;tag=1\r\n"
              f"To: <{ALICE}>\r\nCall-ID: 1\r\nCSeq: 2 REGISTER\r\n"
              f'm: "A, B" <sip:a@192.0.2.1>;+sip.instance="<urn:uuid:1>";\r\n'
              f'  {TAG}="mms.ua,x-wap-application:wml.ua";expires=600')
    body = (f"--x\r\nContent-Type: message/sip\r\n\r\nREGISTER sip:{DOMAIN} SIP/2.0\r\n{common}\r\n"
            f"\r\n--x\r\nContent-Type: message/sip\r\n\r\nSIP/2.0 200 OK\r\n{common};"
            f'pub-gruu="{GRUU}"\r\nP-Associated-URI: <{ALICE}>, <{TEL}>\r\n\r\n--x--\r\n')
    answer = core.ask("REGISTER", f"<{ALICE}>", SCSCF, "Expires: 600", "Require: pref",
                      "Content-Type: multipart/mixed;boundary=x", body=body)
    assert (answer.status, answer["Expires"]) == (200, "600")
    assert target(pi, core) == target(pi, core, to=to(ALICE), headers=MMS) == GRUU
    assert target(pi, core, to=to(GRUU + "0")) == GRUU + "0"


def test_the_reg_event_tells_of_handsets_and_their_applications(gateway, core):
    pi = start_sip(gateway, core, subscribe_to_registrations=True)
    assert core.ask("REGISTER", f"<{ALICE}>", SCSCF, "Expires: 600").status == 200
    subscribe = core.requests.next()
    assert (subscribe.method, subscribe.uri, subscribe["Event"]) == ("SUBSCRIBE", ALICE, "reg")
    both = contact("a", "wml.ua,mms.ua") + contact("b", "mms.ua")
    assert core.notify(subscribe, reginfo(0, (ALICE, both), (TEL, both))).status == 200
    assert target(pi, core) == f"{ALICE};gr=a"
    assert target(pi, core, headers=MMS) == TEL

    gateway.restart()
    gone = reginfo(1, (TEL, contact("a", "", "terminated")), state="partial")
    assert core.notify(subscribe, gone).status == 200
    assert core.notify(subscribe, reginfo(0, (TEL, both))).status == 200  # overtaken
    assert target(pi, core, headers=MMS) == f"{ALICE};gr=b"
    assert core.ask("REGISTER", f"<{ALICE}>", SCSCF, "Expires: 600").status == 200
    assert core.notify(subscribe, "<reginfo").status == 400
    assert core.notify(subscribe, reginfo(2, (TEL, "")), "terminated").status == 200
    assert pi.try_push(qos=BY_SIP).code == 3010
    assert core.notify(subscribe, reginfo(3, (TEL, both))).status == 481
    assert len({request.call_id for request in core.requests}) == 1


def test_a_subscription_is_renewed_without_a_register(gateway, core):
    start_sip(gateway, core, subscribe_to_registrations=True, transport="tcp")
    here = (ALICE, contact("a", "wml.ua"))
    core.register(ALICE)
    first = core.requests.next()
    assert core.notify(first, reginfo(0, here), "active;expires=4").status == 200
    gateway.restart()
    second = core.requests.next()
    assert (second.method, second.uri) == ("SUBSCRIBE", ALICE)
    assert core.notify(first, reginfo(1, here)).status == 481
    assert core.notify(second, reginfo(0, here)).status == 200
    assert core.notify(second, reginfo(2, here, state="partial")).status == 200  # 1 was missed
    third = core.requests.next()
    assert core.notify(third, "", "terminated;reason=probation;retry-after=1").status == 200
    assert core.notify(core.requests.next(), "", "terminated;reason=rejected").status == 200
    assert not gateway.redis("KEYS", "*sip-renewals:*")


def test_a_registration_ends_by_time_or_with_its_last_application(gateway, core):
    pi = start_sip(gateway, core)
    wait_for(lambda: pi.try_push(qos=BY_SIP).code == 3010, "the index to be read")
    core.register(MOBILE, handset="a")
    core.register(MOBILE, handset="b")
    core.register(MOBILE, handset="a", expires=0)
    assert target(pi, core) == MOBILE
    assert core.ask("REGISTER", f"<{MOBILE}>", "Contact: <sip:b@192.0.2.1>").status == 200
    assert pi.try_push(qos=BY_SIP).code == 3010
    core.register(MOBILE, expires=1)
    wait_for(lambda: pi.try_push(qos=BY_SIP).code == 3010)


def test_options_gives_the_capabilities_that_answer_a_ccq(gateway, core, sink):
    pi = start_sip(gateway, core)
    assert 'code="3008"' in ccq(pi, to(ALICE)[0])
    answer = core.ask(
        "OPTIONS", f"<sip:push@{DOMAIN}>", f'Contact: <{GRUU}>;{TAG}="wml.ua,mms.ua"',
        "Accept: text/vnd.wap.si, image/*;q=0.5", "User-Agent: Acme <7>",
        'Content-Type: message/external-body;access-type="URL";URL="http://ua.example/7?a&b"',
        asserted=f"<{ALICE}>, <{TEL}>", body="Content-Type: application/rdf+xml\r\n\r\n")
    assert answer.status == 200 and answer["Contact"].endswith(f'{TAG}="wml.ua,mms.ua"')
    assert "message/external-body" in answer["Accept"] and "OPTIONS" in answer["Allow"]
    for address in (to(ALICE)[0], plmn()):
        profile = ccq(pi, address, app_id="x-wap-application:mms.ua")
        for fact in ('code="1000"', "Acme &lt;7&gt;", "<rdf:li>image/*<", "<rdf:li>mms.ua<",
                     'rdf:resource="http://ua.example/7?a&amp;b"'):
            assert fact in profile
    assert 'code="2006"' in ccq(pi, plmn(), app_id="x-wap-application:emn.ua")
    assert target(pi, core) == GRUU
    assert outcome(pi, sink, content="x", content_type="text/plain", qos=BY_SIP) == (
        "undeliverable", 2005, "SIP")


def test_a_newcomer_is_asked_for_its_capabilities(gateway, core):
    pi = start_sip(gateway, core, query_capabilities=True)
    core.on_request = lambda options: options.answer(200, "Accept: application/sdp", "Server: B1")
    core.register(MOBILE)
    assert core.requests.next().method == "OPTIONS"
    wait_for(lambda: "<prf:Model>B1<" in ccq(pi, plmn()))
    assert target(pi, core) == MOBILE  # what its telephone accepts does not bind its pushes


def test_a_uaprof_reference_alone_answers_a_ccq(gateway, core):
    pi = start_sip(gateway, core, query_capabilities=True)
    core.on_request = lambda options: options.answer(
        200, 'X-Wap-Profile: "http://ua.example/7.rdf", "1-uKhJE/AEeeMzFSejsYshHg=="')
    core.register(MOBILE)
    wait_for(lambda: "ua.example" in ccq(pi, plmn()))
    profile = ElementTree.fromstring(ccq(pi, plmn()).split("\r\n")[-3].encode())
    defaults = {component.get(RDF + "ID"): component.find("{*}defaults").get(RDF + "resource")
                for component in profile.iterfind(".//{*}component/*")}
    assert {"HardwarePlatform", "PushCharacteristics"} < set(defaults)
    assert set(defaults.values()) == {"http://ua.example/7.rdf"}
    assert profile.find(".//{*}Model") is None


def test_a_recipient_has_one_pending_message_among_all_nodes(redis_server, new_gateway, core):
    nodes = new_gateway(), new_gateway()
    store = {"store": {"url": redis_server.url}}
    first = start_sip(nodes[0], core, store, transport="tcp")
    second = start_sip(nodes[1], core, store | {"node": {"gateway_code": "001002"}},
                       transport="tcp", local_address=f"{HOST}:{free_port()}")
    wait_for(lambda: all(len(node.api.read("/v1/status")["nodes"]) == 2 for node in nodes))
    core.script(None)
    first.push("1", "text/plain", to=to(ALICE), push_id="1")
    pending = core.messages.next()
    second.push("2", "text/plain", to=to(ALICE), push_id="2")
    second.push("b", "text/plain", to=to(BOB), push_id="b")
    assert core.messages.next().body == b"b"
    key, = redis_server.redis("KEYS", "*sip-turn:*alice*")
    left = [redis_server.redis("PTTL", key)]
    wait_for(lambda: left.append(redis_server.redis("PTTL", key)) or left[-1] > left[-2],
             "the turn to be kept")
    assert len(core.messages) == 2
    pending.answer()
    assert core.messages.next().body == b"2"


def test_all_nodes_know_a_registration(redis_server, new_gateway, core):
    first, second, port = new_gateway(), new_gateway(), free_port()
    store = {"store": {"url": redis_server.url}}
    start_sip(first, core, store)
    start_sip(second, core, store | {"node": {"gateway_code": "001002"}},
              local_address=f"{HOST}:{port}")
    core.register(MOBILE)
    pi = Initiator(second.http())
    wait_for(lambda: pi.try_push(qos=BY_SIP).code == 1001)
    assert core.messages.next().uri == MOBILE
    core.register(MOBILE, expires=0, port=port)
    wait_for(lambda: 'code="3008"' in ccq(Initiator(first.http()), plmn()))


def test_a_registration_is_answered_only_once_it_is_stored(redis_server, gateway, core):
    start_sip(gateway, core, {"store": {"url": redis_server.url}})
    core.register(ALICE)
    (key,) = redis_server.redis("KEYS", "*sip-user:*")
    redis_server.redis("SET", key, b"\x02")
    assert core.ask("REGISTER", f"<{ALICE}>", SCSCF).status == 500
    redis_server.kill()
    answer = core.ask("REGISTER", f"<{MOBILE}>", SCSCF)
    assert (answer.status, answer["Retry-After"]) == (503, "1")
    redis_server.start()
