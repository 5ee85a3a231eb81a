"""Push service registration, invitations to register, and the guard of the handsets' routes."""

import email
import http.client
import re
from xml.etree import ElementTree

import pytest

from support import ACCOUNT, PHONE
from support.pcap import tshark
from support.ports import HOST, free_port
from support.wait import wait_for
from support.web import HttpClient

NAMESPACE = "http://www.openmobilealliance.com/oma-push-registration/1.0"
TYPE = "application/vnd.oma.push"


def channel(name, query="", **settings):
    return {f"channel {name}": dict(
        uri=f"http://ppg.example/{name}{query}", accounts=[ACCOUNT], **settings)}


@pytest.fixture
def handset(gateway, cbc):
    gateway.start(
        {"link bmsc": dict(type="flute", address=f"{HOST}:{free_port()}", tsi=7,
                           bearers=["MBMS", "BCAST"]), "link cbc1": cbc.link()}
        | channel("maps", "?push-app-id=x-wap-application:wml.ua", flute_link="bmsc",
                  message_id=40961)
        | channel("mail", "?push-app-id=x-example:mail", message_id=40962)
        | channel("any", message_id=40963)
        | channel("staff", flute_link="bmsc", receivers=["86139"]),
        listen=["http"], push=dict(public_url="http://push.example/g/"))
    return HttpClient(gateway.ports["http"])


def post(handset, body, content_type=TYPE):
    return handset.post("/push/register", body=body, headers={"Content-Type": content_type})


def request(attributes="", name="RegistrationRequest"):
    return f'<{name} xmlns="{NAMESPACE}" {attributes}/>'


def parts_of(response):
    assert response.status == 200, response
    head = f"Content-Type: {response.headers['Content-Type']}\r\n\r\n".encode()
    message = email.message_from_bytes(head + response.body)
    assert not message.defects
    return message.get_payload() if message.is_multipart() else [message]


def profiles_of(response):
    root = ElementTree.fromstring(parts_of(response)[0].get_payload(decode=True))
    return list(root.iter(f"{{{NAMESPACE}}}ConnectionProfile"))


def test_a_registration_gets_a_profile_for_each_bearer_of_each_open_channel(handset):
    response = post(handset, request())
    assert response.headers.get_content_type() == "multipart/related"
    assert response.headers.get_param("type") == parts_of(response)[0].get_content_type() == TYPE
    cbs, mbms, bcast, *others = profiles_of(response)
    assert cbs.attrib == dict(
        Protocol="OTA-PTM", Bearer="CBS", CellBroadcastMessageId="40961",
        ContactPoint="http://ppg.example/maps?push-app-id=x-wap-application:wml.ua")
    assert [other.get("CellBroadcastMessageId") for other in others] == ["40962", "40963"]
    assert (mbms.get("Bearer"), bcast.get("Bearer")) == ("MBMS", "BCAST")
    assert b"staff" not in response.body

    (usd,) = [part for part in parts_of(response)
              if part["Content-ID"] == f"<{mbms.get('MbmsUserServiceDescription')}>"]
    assert usd.get_content_type() == "application/mbms-user-service-description+xml"
    method = ElementTree.fromstring(usd.get_payload(decode=True)).find(".//{*}deliveryMethod")
    assert method.get("sessionDescriptionURI") == "http://push.example/g/push/channels/maps/sdp"
    (sdp,) = [part.get_payload() for part in parts_of(response)
              if part["Content-Location"] == method.get("sessionDescriptionURI")]
    assert "a=flute-tsi:7\r\n" in sdp
    assert bcast.find("{*}Bcast-Access-Info").get("sdp-description") == sdp


def test_an_application_gets_only_its_channels_however_it_is_spelled(handset):
    def ids(attributes):
        return [profile.get("CellBroadcastMessageId")
                for profile in profiles_of(post(handset, request(attributes)))]
    for name in "x-wap-application:wml.ua", "urn:x-wap-application:WML.UA", "2", "0x02":
        assert ids(f'PushApplicationId="{name}"') == ["40961", None, None], name
    assert ids('PushApplicationId="x-example:mail" ApplicationId="other"') == ["40962"]
    assert ids('ApplicationId="x-example:mail" Accept="text/plain"') == ["40962"]
    assert ids('PushApplicationId="unknown"') == []

    wrapped = (f'<p:RegistrationOperationRequest xmlns:p="{NAMESPACE}">\r\n<!-- 注册 -->'
               '<p:RegistrationRequest PushApplicationId="x-example:mail"/>'
               '</p:RegistrationOperationRequest>')
    for encoding, parameter in ("utf-8-sig", ""), ("utf-16", ""), ("gbk", "; charset=GBK"):
        response = post(handset, wrapped.encode(encoding), TYPE.upper() + parameter)
        assert response.headers["Content-Type"] == TYPE
        root = ElementTree.fromstring(response.body)
        assert root.tag == f"{{{NAMESPACE}}}RegistrationOperationRequest"
        assert len(root.findall("{*}RegistrationResponse/{*}ConnectionProfile")) == 1


def test_deregistration_is_confirmed_and_bad_requests_are_refused(handset, gateway):
    response = post(handset, request(name="DeregistrationRequest"))
    root = ElementTree.fromstring(response.body)
    assert (response.status, root.tag, len(root)) == (
        200, f"{{{NAMESPACE}}}RegistrationResponse", 0)
    for body, status, cause in [
            ("", 400, "empty"), (request()[:-2], 400, "line 1"),
            (request(name="RegistrationResponse"), 400, "RegistrationRequest"),
            ('<RegistrationRequest xmlns="urn:other"/>', 400, "namespace"),
            ('<!DOCTYPE a [<!ENTITY e "e">]>' + request(), 400, "entit"),
            (request(f'ApplicationId="{"a" * 256}"'), 400, "255 bytes"),
            (request().ljust(4097), 413, "4096 bytes")]:
        response = post(handset, body)
        assert response.status == status and cause in response.json["detail"], response
    assert post(handset, request().ljust(4096)).status == 200
    assert post(handset, request(), "text/xml").status == 415
    assert handset.get("/push/register").status == 405


def test_an_address_over_its_rate_is_refused_and_harms_no_other(gateway):
    def status(source):
        connection = http.client.HTTPConnection(
            HOST, gateway.ports["http"], source_address=(source, 0))
        connection.request("POST", "/push/register", request(), {"Content-Type": TYPE})
        response = connection.getresponse()
        connection.close()
        assert (response.status == 429) == ("Retry-After" in response.headers)
        return response.status
    gateway.start(listen=["http"], push=dict(handset_rate=1))
    assert status(HOST) == 200
    wait_for(lambda: status(HOST) == 429)
    assert status("127.0.0.2") == 200
    assert gateway.http().post("/v1/messages", json={"to": PHONE, "text": "hi"}).status == 202
    wait_for(lambda: status(HOST) == 200)

    gateway.reload(push=dict(handset_rate=0, handset_total_rate=1))
    assert 429 in [status(f"127.0.0.{host}") for host in range(3, 23)]


def invite(gateway, **members):
    return gateway.http().post("/v1/messages", json={"to": PHONE, "push": {"register": members}})


def test_an_invitation_by_sms_names_where_to_register(handset, gateway, smsc):
    assert invite(gateway, application_ids=["wml.ua", "mms.ua"]).status == 202
    data = smsc.submits.next().short_message
    url = b"http://push.example/g/push/register"
    assert data[:7].hex() == "0605040b8423f0"
    assert data[8:] == (bytes.fromhex("06 03 b4 af81  01 04 af82 af84 00") +
                        bytes([len(url) + 1, len(url)]) + url + bytes.fromhex("01 03 00 00"))
    decoded = tshark("smpp", smsc.connections, "-V")
    assert "Session Initiation Request" in decoded and "Malformed" not in decoded
    assert re.search(r"Protocol Options List Entries: 1\b", decoded)

    assert invite(gateway, url="https://a.example/r").status == 202
    assert b"\x01\x02\xaf\x80\x00\x14\x13https://a.example/r" in smsc.submits.next().short_message
    for members, cause in [(dict(url="http://a.example/" + "a" * 47), "holds 63"),
                           (dict(url="a.example"), "http or https"),
                           (dict(application_ids=["a"] * 17), "more than 16"),
                           (dict(application_ids=""), "empty"), (dict(ulr=""), "ulr")]:
        response = invite(gateway, **members)
        assert response.status == 400 and cause in response.json["detail"], response
