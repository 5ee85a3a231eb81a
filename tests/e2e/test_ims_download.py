"""IMS control of the download service (3GPP TS 26.237): discovery, joins and referrals."""

import email
import signal
import urllib.parse
from xml.etree import ElementTree

import pytest

from flute_receiver import Publisher, Receiver
from pap_client import Answer, plmn
from sip_dialogs import ANNA, Core, Dialog, values
from support import ACCOUNT, PHONE
from support.msrp import attribute
from support.ports import HOST, free_port
from support.wait import stays, wait_for
from support.web import HttpClient

BEN = "sip:ben@ims.example"
HEAD = f"v=0\r\no=- 1 1 IN IP4 {HOST}\r\ns=-\r\nt=0 0\r\n"
REPAIR = HEAD + f"m=application 9 TCP 3gpp_http\r\nc=IN IP4 {HOST}\r\na=setup:active\r\n"


def channel(name, **settings):
    return dict(uri=f"http://ppg.example/{name}", accounts=[ACCOUNT], flute_link="bmsc") | settings


def offer(name="staff"):
    return HEAD + (f"a=mbms_download_service:http://ppg.example/{name}\r\n"
                   f"a=source-filter: incl IN IP4 * {HOST}\r\na=flute-tsi:7\r\n"
                   "m=application 4001 FLUTE/UDP 0\r\nc=IN IP4 239.1.1.1/1\r\n")


@pytest.fixture
def core(cleanup, gateway):
    core = cleanup.enter_context(Core())
    gateway.configure(core.section() | {
        "link bmsc": dict(type="flute", address=f"{HOST}:{free_port()}", tsi=7,
                          announced_address="239.1.1.1:4001"),
        "channel maps": channel("maps"),
        "channel staff": channel("staff", receivers=[ANNA, "86138"]),
    }, listen=["http"])
    return core


def fetch(gateway, url):
    handset = HttpClient(gateway.ports["http"])
    response = handset.get(url.removeprefix(handset.url))
    assert response.status == 200, response
    return response


def subscribe(dialog, seconds=600, event="ua-profile;profile-type=application", **headers):
    return dialog.request("SUBSCRIBE", Event=event, Expires=str(seconds), **headers)


def services(gateway, notify):
    return [service.get("serviceId").rpartition("/")[2]
            for pull in ElementTree.fromstring(notify.body).iter("Pull")
            for service in ElementTree.fromstring(fetch(gateway, pull.get("Location")).body)
            .findall("{*}userServiceDescription")]


def test_sipp_passes_discovery_join_refusal_and_teardown(gateway, core):
    gateway.start()
    wait_for(lambda: core.probes)
    for scenario, user in ("discovery", "anna"), ("join", "anna"), ("refusal", "ben"):
        with core.sipp(gateway.folder, f"download_{scenario}", "-s", user) as sipp:
            sipp.passes()


def test_a_subscriber_hears_of_each_change_to_its_channels(gateway, core):
    gateway.start()
    anna, ben = Dialog(core), Dialog(core, BEN)
    assert subscribe(anna, 10**9, Record_Route="<sip:a;lr>,<sip:b;lr>")["Expires"] == "86400"
    first = core.expect("NOTIFY")
    assert values(first, "Route") == ["<sip:a;lr>", "<sip:b;lr>"]
    assert (first["From"], first["To"]) == (anna.headers["To"], anna.headers["From"])
    assert services(gateway, first) == ["maps", "staff"]
    subscribe(ben)
    assert services(gateway, core.expect("NOTIFY")) == ["maps"]

    gateway.reload(account=dict(window=5))
    gateway.reload({"channel staff": dict(uri="http://ppg.example/crew")})
    second = core.got["NOTIFY"].next()
    assert second.call_id == first.call_id and services(gateway, second) == ["maps", "crew"]
    assert len({ElementTree.fromstring(n.body).get("Version") for n in (first, second)}) == 2

    assert gateway.api.put("/v1/channels/news", json=channel("news")).status == 201
    assert services(gateway, core.expect("NOTIFY", 481)) == ["maps", "news"]
    stays(lambda: len(core.got["NOTIFY"]) == 4)  # Anna has not answered her last one
    core.answer(second)
    assert services(gateway, core.expect("NOTIFY")) == ["maps", "news", "crew"]
    assert subscribe(ben).status == 481

    gateway.process.signal(signal.SIGTERM)
    assert "terminated;reason=probation" in core.expect("NOTIFY")["Subscription-State"]
    gateway.stop()


def test_subscriptions_end_and_wrong_ones_are_refused(gateway, core):
    gateway.start()
    subscribe(Dialog(core), 1, "ua-profile;id=7")
    assert core.expect("NOTIFY")["Event"] == "ua-profile;id=7;effective-by=0"
    assert core.expect("NOTIFY")["Subscription-State"] == "terminated;reason=timeout"
    subscribe(Dialog(core), 0)
    assert services(gateway, core.expect("NOTIFY")) == ["maps", "staff"]
    assert subscribe(Dialog(core), event="presence")["Allow-Events"] == "ua-profile"
    assert subscribe(Dialog(core), event="ua-profile;profile-type=device").status == 404
    assert subscribe(Dialog(core), event='ua-profile;appids="urn:other"').status == 404
    assert subscribe(Dialog(core), Contact=None).status == 400
    assert subscribe(Dialog(core), Record_Route=",".join(["<sip:a;lr>"] * 17)).status == 400
    assert subscribe(Dialog(core), P_Asserted_Identity=None).status == 403


def test_options_give_the_description_to_those_who_may_join(gateway, core):
    gateway.start()
    service = f"sip:{urllib.parse.quote('http://ppg.example/staff', safe='')}@ims.example"
    response = Dialog(core, to=service).request("OPTIONS")
    bundle = email.message_from_string(
        f"Content-Type: {response['Content-Type']}\r\n\r\n{response.text}")
    parts = {part.get_content_type(): part.get_payload() for part in bundle.get_payload()}
    assert "http://ppg.example/staff" in parts["application/mbms-user-service-description+xml"]
    joining = parts["application/sdp"] + "a=mbms_download_service:http://ppg.example/staff\r\n"
    assert Dialog(core).request("INVITE", joining).status == 200
    assert Dialog(core, BEN, service).request("OPTIONS").status == 403


def test_a_closed_channel_is_served_only_at_the_urls_that_a_join_gives(gateway, core):
    gateway.start({"channel crew": channel("crew", receivers=[ANNA]), "push": {"handset_rate": 0}})
    fdt, repair, other = (
        "/" + attribute(Dialog(core).request("INVITE", offer(name)).text, line).split("/", 3)[3]
        for name, line in [("staff", "fdt_address"), ("staff", "repair-server-address"),
                           ("crew", "repair-server-address")])
    Publisher(gateway).json(b"rota", to="staff", push={"name": "a"})
    handset = Publisher(gateway.restart()).handset
    query = "?fileURI=http://ppg.example/staff/a"
    wait_for(lambda: "/staff/a" in handset.get(fdt).text)
    assert handset.get(repair + query).body == b"rota"
    assert repair in handset.get(fdt.replace("/fdt", "/procedures")).text
    for name in "staff", "staff:", "staff:" + other.rpartition(":")[2]:
        for document in "", "/fdt", "/sdp", "/usd", "/procedures":
            assert handset.get(f"/push/channels/{name}{document}").status == 404
        assert handset.get(f"/push/repair/{name}{query}").text == "0001 File not found"
    for path in "/push/repair", "/push/repair/maps", other:
        assert handset.get(path + query).text == "0001 File not found"


def test_a_join_gets_addresses_that_work_and_can_turn_to_repair(gateway, core):
    gateway.start(core.section(download_reports="sip"))
    dialog = Dialog(core)
    joined = dialog.request("INVITE", offer() + "m=audio 4 RTP/AVP 0\r\n").text
    assert set(offer().splitlines()[4:] + ["m=audio 0 RTP/AVP 0"]) <= set(joined.splitlines())
    assert (attribute(joined, "report-channel"), attribute(joined, "recvonly")) == ("SIP", "")
    assert b"FDT-Instance" in fetch(gateway, attribute(joined, "fdt_address")).body
    assert dialog.request("INVITE").text == joined
    assert dialog.request("INVITE", REPAIR.replace("TCP", "TCP/TLS")).status == 488

    server = attribute(joined, "repair-server-address")
    to = f"<{server}>;" + dialog.headers["To"].partition(";")[2]
    repair = dialog.request("INVITE", REPAIR, uri=server, To=to).text
    assert f"m=application {gateway.ports['http']} TCP 3gpp_http\r\nc=IN IP4 {HOST}\r\n" in repair
    assert attribute(repair, "repair-server-address") == server
    assert [sdp.split()[2:4] for sdp in (joined, repair)] == [
        [joined.split()[2], version] for version in "12"]
    assert dialog.request("INFO", "junk", "text/plain").status == 400
    assert dialog.request("INFO", CSeq="1 INFO").status == 500
    assert [dialog.request("BYE").status for _ in range(2)] == [200, 481]


def test_a_report_by_info_counts_for_the_asserted_user(gateway, core, sink, cleanup):
    receiver = cleanup.enter_context(Receiver())
    gateway.start({"link bmsc": dict(address=receiver.address),
                   "channel maps": dict(report_seconds=1)},
                  account=dict(callback_hosts=[HOST]))
    publisher = Publisher(gateway)
    publisher.file(b"a map", push_id="p", ppg_notify_requested_to=sink.url)
    dialog = Dialog(core, f"sip:+86{PHONE}@ims.example")
    dialog.request("INVITE", offer("maps"))
    report = ('<receptionReport xmlns="urn:3gpp:metadata:2008:MBMS:receptionreport">'
              f'<statisticalReport clientId="another"><fileURI>{receiver.next().location}'
              "</fileURI></statisticalReport></receptionReport>")
    assert dialog.request("INFO", report, "application/mbms-reception-report+xml").status == 200
    gateway.api.wait_cdrs(1)
    assert publisher.cancel("p").code == 1000
    told = Answer(sink.requests.next().body).message
    assert told.find("successful-recipients").get("address-value") == plmn()


def test_a_join_is_checked_against_the_user_and_the_session(gateway, core):
    gateway.start()
    assert Dialog(core, BEN).request("INVITE", offer()).status == 403
    assert Dialog(core, BEN, asserted=f"<{BEN}>, <tel:+86{PHONE}>").request(
        "INVITE", offer()).status == 200
    for old, new, status in [
            ("/staff", "/other", 403), ("a=mbms_download", "a=other", 403),
            ("239.1.1.1/1", HOST, 403), ("4001", "4002", 403), ("tsi:7", "tsi:8", 403),
            (f"* {HOST}", "* 192.0.2.1", 403), ("FLUTE/UDP", "RTP/AVP", 488), (offer(), "", 488),
            (offer(), REPAIR, 488), ("UDP 0", "UDP " + "0" * 2000, 488), ("v=0", "v", 400)]:
        assert Dialog(core).request("INVITE", offer().replace(old, new)).status == status, new
    assert Dialog(core).request("INVITE", offer(), "text/plain").status == 415

    dialog = Dialog(core, "sip:carl@ims.example")
    assert dialog.request("INVITE", offer("maps")).status == 200
    assert dialog.request("INVITE", offer("staff")).status == 403
    assert "/maps/" in dialog.request("INVITE").text


def test_a_join_ends_when_the_user_loses_the_channel(gateway, core):
    gateway.start()
    staff, maps = Dialog(core), Dialog(core)
    staff.request("INVITE", offer("staff"))
    maps.request("INVITE", offer("maps"))
    gateway.reload({"channel staff": dict(receivers=[BEN])})
    assert core.expect("BYE").call_id == staff.headers["Call-ID"]
    assert maps.request("INFO").status == 200
    gateway.reload({"channel maps": None})
    assert core.expect("BYE").call_id == maps.headers["Call-ID"]


def test_a_join_that_is_never_acknowledged_is_hung_up(gateway, core, skip_time):
    gateway.start()
    silent, sound = Dialog(core), Dialog(core)
    silent.request("INVITE", offer(), ack=False)
    sound.request("INVITE", offer())
    sound.request("INFO")
    skip_time(33)
    assert core.expect("BYE").call_id == silent.headers["Call-ID"]
    assert sound.request("INFO").status == 200
    skip_time(86401)
    assert core.expect("BYE").call_id == sound.headers["Call-ID"]


def test_dialogs_are_bounded_for_each_user_and_for_the_link(gateway, core):
    gateway.start(core.section(max_dialogs=17))
    dialogs = [Dialog(core) for _ in range(17)]
    assert {dialog.request("INVITE", offer()).status for dialog in dialogs} == {200}
    assert core.expect("BYE").call_id == dialogs[0].headers["Call-ID"]
    assert Dialog(core, BEN).request("INVITE", offer("maps")).status == 200
    refusal = subscribe(Dialog(core, BEN))
    assert (refusal.status, refusal["Retry-After"]) == (503, "30")


def test_a_referral_and_an_invitation_go_by_message(gateway, core, smsc):
    def send(to=ANNA, **push):
        return gateway.http().post("/v1/messages", json={"to": to, "push": push})
    gateway.start()
    assert send(referral=dict(channel="maps", sender="a&b", reason="新<地图>")).status == 202
    message = core.expect("MESSAGE")
    assert message["Content-Type"] == "application/3gpp-ims-pss-mbms-contentreferral+xml"
    root = ElementTree.fromstring(message.body)
    assert root.tag == "{urn:3gpp:contentreferral:2010:IMS-PSS-MBMS}ContentReferral"
    assert [(child.tag, child.text) for child in root] == [
        ("ReferralSender", "a&b"), ("ReferredContentIdentifier", "http://ppg.example/maps"),
        ("ReferralReason", "新<地图>")]
    assert (message.uri, message["Accept-Contact"]) == (ANNA, None)

    assert send(register={}).status == 202
    message = core.expect("MESSAGE")
    assert message["Content-Type"] == "application/vnd.wap.sia"
    assert f"{gateway.http().url}/push/register".encode() in message.body
    assert "push.sia" in message["Accept-Contact"]
    assert [record["status"] for record in gateway.api.wait_cdrs(2)] == ["delivered"] * 2

    for referral in {}, dict(channel="none"), dict(uri="no uri"), dict(uri="a:b", channel="maps"):
        assert send(referral=referral).status == 400
    response = send(referral=dict(channel="maps", reason="a" * 400))
    assert response.status == 400 and "holds 640" in response.json["detail"]
    assert send(referral=dict(channel="maps", reason="a" * 360)).status == 202
    assert b"a" * 360 in core.expect("MESSAGE").body
    send(PHONE, referral=dict(uri="http://ppg.example/maps/1"))
    stays(lambda: not smsc.submits)
