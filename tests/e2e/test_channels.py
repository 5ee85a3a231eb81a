"""Channels: their settings, pushes to them, and the routes that their receivers use."""

import base64
import contextlib
import email
import json
import socket
import time
from xml.etree import ElementTree

import pytest
from flute_receiver import MAPS, URI, Receiver, start
from pap_client import SI, Answer, decoded, plmn, tree, user
from support import ACCOUNT, PHONE, SECRET
from support.cbc import in_seconds
from support.ports import HOST
from support.wait import stays, wait_for
from support.web import basic
from test_flute import FAST, SLOW, falls_silent, noise

MIB = 1 << 20


@pytest.fixture
def receiver(cleanup):
    return cleanup.enter_context(Receiver())


@pytest.fixture
def pi(gateway, receiver, cbc):
    """Of a channel with every bearer, beside one that is another account's."""
    return start(gateway, receiver, message_id=40961, more={
        "link cbc1": cbc.link(), "account other": {"secret": SECRET},
        "channel closed": dict(uri="http://ppg.example.org/staff", accounts=["other"],
                               flute_link="bmsc", receivers=["86139"])})


def required(bearer):
    return {"bearer": bearer, "bearer-required": "true"}


def pieces(gateway):
    return gateway.redis("KEYS", "*}:file:*")


def report(*files, client=None, kind="statisticalReport"):
    client = f' clientId="{client}"' if client else ""
    return (f'<r:receptionReport xmlns:r="urn:3gpp:metadata:2008:MBMS:receptionreport">'
            f'<r:{kind}{client}>'
            + "".join(f"<r:fileURI {attributes}> {uri}\n</r:fileURI>" for uri, attributes in files)
            + f"</r:{kind}></r:receptionReport>")


def post_report(pi, body, content_type="application/mbms-reception-report+xml"):
    return pi.handset.post("/push/reports", body=body, headers={"Content-Type": content_type})


def test_a_channel_made_through_the_api_works_at_once(gateway, receiver):
    pi = start(gateway, receiver)
    good = {"uri": "http://ppg.example.org/news", "accounts": [ACCOUNT], "flute_link": "bmsc"}
    for change, cause in [
            ({"flute_link": None}, "flute_link, message_id or both"),
            ({"flute_link": "smsc1"}, "not of type flute"),
            ({"uri": URI + "/north"}, 'overlaps the uri of channel "maps"'),
            ({"uri": "http://a.example/b?c=d"}, "push-app-id"),
            ({"uri": "ftp://a.example/b"}, "http"),
            ({"message_id": 4370}, "for warnings"),
            ({"accounts": ["nobody"]}, "nobody"),
            ({"receivers": ["alice"]}, "sip:USER@DOMAIN")]:
        response = gateway.api.put("/v1/channels/news", json=good | change)
        assert response.status == 422 and cause in response.json["detail"], response.text
    for link, cause in [({"address": "bmsc.example:4001"}, "an IP address and a port"),
                        ({"address": receiver.address, "tsi": 7}, "that address and tsi"),
                        ({"address": "[::1]:1", "source_address": HOST}, "both be IPv4")]:
        response = gateway.api.put("/v1/links/second", json={"type": "flute"} | link)
        assert response.status == 422 and cause in response.json["detail"], response.text
    assert gateway.api.put("/v1/channels/news", json=good).status == 201
    assert gateway.api.put("/v1/aliases/NEWS", json={"numbers": [PHONE]}).status in (409, 422)
    pi.file(b"news", to=[user("News")])
    file = receiver.next()
    assert file.location.startswith(good["uri"] + "/") and file.content == b"news"
    assert gateway.api.delete("/v1/channels/news").status == 204
    assert pi.try_file(b"news", to=[user("news")]).code == 2003
    assert pi.handset.get(file.query()).status == 400
    falls_silent(receiver, file)


def test_the_bearer_is_the_required_one_or_one_that_fits(pi, gateway, receiver, cbc):
    def bearer(push_id):
        wait_for(lambda: pi.states(push_id) == {MAPS: "delivered"})
        return pi.status(push_id).results[0].find("quality-of-service").get("bearer")
    low = {"priority": "low"}
    pi.push(push_id="small", to=[MAPS], qos=low)
    order = cbc.orders.next()
    assert order.message_id == 40961 and decoded(order.pages[0][9:].rstrip(b"\0")) == tree(SI)
    pi.file(noise(1300), push_id="large", qos=low)
    pi.file(b"{}", "application/geo+json", push_id="no WSP type", qos=low)
    pi.push(push_id="headers", to=[MAPS], headers="X-Wap-Application-Id: mms.ua", qos=low)
    pi.push(push_id="bcast", to=[MAPS], qos=required("bcast"))
    pi.push(push_id="wished", to=[MAPS], qos={"bearer": "MBMS"})
    assert [bearer(push_id) for push_id in ("small", "large", "no WSP type", "headers", "bcast",
                                            "wished")] == ["CBS"] + ["MBMS"] * 3 + ["BCAST", "MBMS"]
    assert SI.encode() in [receiver.next().content for _ in range(5)] and len(cbc.orders) == 1

    assert pi.try_file(noise(1300), qos=required("CBS")).code == 3003
    assert pi.try_push(to=[MAPS], qos=required("SMS")).code == 3010
    assert pi.try_push("<si>", to=[MAPS], qos=required("MBMS")).code == 3006
    assert pi.try_push(to=[MAPS], qos={"delivery-method": "confirmed"}).code == 3007
    assert pi.try_push(to=[user("closed")]).code == 2001
    assert pi.try_file(noise(1300), push_id="large").code == 2007
    # The channel's identifier is the account's on the channel alone.
    assert pi.try_push(to=["WAPPUSH=460-00-4660/TYPE=LAI@p"],
                       headers="X-CBS-Message-Id: 40961").code == 2001
    assert len(pieces(gateway)) == 5


def test_one_push_to_a_channel_and_a_handset(pi, gateway, receiver, smsc):
    pi.file(noise(1500), to=[MAPS, plmn()])
    assert receiver.next().content == noise(1500)
    assert sorted(record["kind"] for record in gateway.api.wait_cdrs(2)) == ["broadcast", "push"]


def test_cancel_before_during_and_after_the_first_round(gateway, receiver):
    pi = start(gateway, receiver, SLOW)
    pi.file(noise(10), push_id="after")
    after = receiver.next()
    gateway.api.wait_cdrs(1)
    pi.file(noise(500_000), push_id="during")
    during = receiver.files.next()
    pi.file(noise(10), push_id="before", deliver_after_timestamp=in_seconds(3600))
    for push_id in ("before", "during", "after"):
        assert pi.cancel(push_id).code == 1000
        assert pi.states(push_id) == {MAPS: "cancelled"}
    assert pi.cancel("after").code == 2008
    assert [record["status"] for record in gateway.api.wait_cdrs(3)] == ["sent"] + ["cancelled"] * 2
    for file in during, after:
        falls_silent(receiver, file)
        assert pi.handset.get(file.query()).text == "0001 File not found"
    assert not pieces(gateway)


def test_replacing_within_a_bearer_and_across_bearers(pi, receiver, cbc):
    named = "Content-Location: plan.png"
    pi.file(noise(2000), push_id="1", headers=named)
    first = receiver.next()
    pi.file(noise(2000, 2), push_id="2", headers=named, replace_push_id="1",
            replace_method="pending-only")
    second = receiver.next()
    assert (second.location, second.content) == (first.location, noise(2000, 2))
    assert pi.states("1") == {MAPS: "cancelled"}
    assert pi.try_file(noise(2000), replace_push_id="1", replace_method="pending-only").code == 2008

    pi.file(noise(2000, 3), push_id="3", headers=f"Content-Location: {URI}/plan.png")
    third = receiver.next()
    assert pi.handset.get(first.query()).body == third.content == noise(2000, 3)
    falls_silent(receiver, second)

    pi.push(push_id="4", to=[MAPS], replace_push_id="3")
    written = cbc.orders.next()
    falls_silent(receiver, third)
    pi.push(SI.replace("Hi", "Ho"), push_id="5", to=[MAPS], replace_push_id="4")
    assert cbc.orders.next().serial == written.serial + 1
    wait_for(lambda: pi.states("5") == {MAPS: "delivered"})
    pi.file(noise(2000, 4), replace_push_id="5", replace_method="pending-only")
    assert cbc.orders.next().kind == "kill" and receiver.next().content == noise(2000, 4)


@pytest.mark.parametrize("bearer", ["CBS", "MBMS"])
def test_a_scheduled_push_that_is_replaced_never_goes_out(pi, gateway, bearer):
    pi.push(push_id="1", to=[MAPS], qos=required(bearer), deliver_after_timestamp=in_seconds(3600))
    pi.push(push_id="2", to=[MAPS], qos=required(bearer), replace_push_id="1")
    assert {record["status"] for record in gateway.api.wait_cdrs(2)} == {"cancelled", "sent"}


def test_a_file_that_expires_within_its_first_round(gateway, receiver, sink):
    pi = start(gateway, receiver, SLOW)
    refused = pi.try_file(noise(100_000), deliver_before_timestamp=in_seconds(3))
    assert refused.code == 3003 and "takes 13 s" in refused.desc
    pi.file(noise(500_000), qos={"priority": "high"})
    pi.file(noise(4000), deliver_before_timestamp=in_seconds(3), ppg_notify_requested_to=sink.url)
    told = Answer(sink.requests.next().body).message
    assert told.get("message-state") == "expired"
    assert told.find("unsuccessful-recipients").get("address-value") == MAPS
    assert gateway.api.wait_cdrs(1)[0]["error"] == "not_sent"


def test_reception_reports_feed_the_notification(gateway, receiver, sink):
    pi = start(gateway, receiver, report_seconds=1, more={"push": {"max_recipients": 5}})
    pi.file(noise(3000), push_id="p", ppg_notify_requested_to=sink.url)
    file = receiver.next()
    has, lacks = (file.location, ""), (file.location, 'receptionSuccess="false"')
    for body in [
            report(has, (URI + "/unknown", ""), client=PHONE),
            report(lacks, client="tel:+86" + PHONE),
            report(lacks, client="late"),
            report((file.location, f'Content-MD5="{file.fdt["Content-MD5"]}"'), client="late"),
            report((file.location, 'Content-MD5="b2xk"'), client="of another version"),
            report(lacks, client="a,b@&lt;c&gt;"),
            report(has, kind="receptionAcknowledgement")]:
        assert post_report(pi, body.encode("utf-16")).status == 200
    parts = "".join(f"--b\r\nContent-Type: text/xml\r\n\r\n{report(lacks, client=client)}\r\n"
                    for client in ("13900000001", "one too many")) + "--b--"
    assert post_report(pi, parts, "multipart/mixed; boundary=b").status == 200
    gateway.api.wait_cdrs(1)
    gateway.restart()
    stays(lambda: not sink.requests)
    assert pi.cancel("p").code == 1000
    told = Answer(sink.requests.next().body)
    lists = [set(told.message.find(f"{name}-recipients").get("address-value").split(","))
             for name in ("successful", "unsuccessful")]
    assert lists == [{plmn(), user("late"), "WAPPUSH=127.0.0.1/TYPE=IPv4@ppg.example"},
                     {plmn("+8613900000001"), user("a%2Cb%40%3Cc%3E")}]
    assert told.desc == "3 of the 5 receivers that reported have the file"


def test_without_a_wait_for_reports_the_notification_follows_the_first_round(
        gateway, receiver, sink):
    pi = start(gateway, receiver, report_seconds=0)
    pi.file(noise(3000), ppg_notify_requested_to=sink.url)
    told = Answer(sink.requests.next().body)
    assert told.desc == "the file has been sent whole"
    assert told.message.find("successful-recipients").get("address-value") == MAPS
    assert "Report" not in pi.handset.get("/push/channels/maps/procedures").text


def test_json_pushes(pi, gateway, receiver, cbc):
    link = {"url": "http://example.com/a", "text": "Hi"}
    assert pi.http.post("/v1/messages", json={"to": "maps", "push": link}).status == 202
    assert cbc.orders.next().message_id == 40961
    pi.http.post("/v1/messages", json={"to": "maps", "push": link, "bearer": "mbms"})
    file = receiver.next()
    assert file.fdt["Content-Type"] == "application/vnd.wap.sic" and b"Hi" in file.content

    gateway.reload({"link bmsc": FAST})
    key = {"Idempotency-Key": "k"}
    sent = pi.json(noise(2 * MIB), key, {"name": "plan.png"})
    assert pi.json(noise(2 * MIB), key, {"name": "plan.png"}) == sent
    file = receiver.next()
    assert (file.location, file.content) == (URI + "/plan.png", noise(2 * MIB))
    assert gateway.api.cdr(sent)["status"] == "sent"
    assert gateway.http("other").delete(f"/v1/messages/{sent}").status == 404
    for _ in range(2):
        assert pi.http.delete(f"/v1/messages/{sent}").json["status"] == "cancelled"
    falls_silent(receiver, file)

    for members, status, cause in [
            ({"to": ["closed"]}, 403, "may not publish"),
            ({"to": ["maps", PHONE]}, 400, "is no channel"),
            ({"to": ["maps", "MAPS"]}, 400, "named twice"),
            ({"to": [PHONE, "maps"]}, 400, "is a channel"),
            ({"text": "hi"}, 400, 'no "text"'),
            ({"bearer": "SMS"}, 422, "no bearer SMS"),
            ({"push": {"name": "a/../../b"}}, 400, '".."'),
            ({"push": {"name": "é" * 50}}, 400, "over 255 bytes"),
            ({"push": {"nmae": "a"}}, 400, "nmae"),
            ({"push": {"content_type": "text/x\x01"}}, 400, "content type"),
            ({"push": {"content_type": "a/b; pin=1234"}}, 400, "PIN"),
            ({"push": {"content_base64": "*"}}, 400, "not base64"),
            ({"bearer": "MBMS", "from": "10086"}, 403, "sender")]:
        response = pi.try_json(b"abc", **members)
        assert (response.status, cause in response.json["detail"]) == (status, True), response.text
    wait_for(lambda: len(pieces(gateway)) == 1)


def announce(gateway, length, account=ACCOUNT, secret=SECRET):
    """Sends only the head of a PAP request. Gives the socket and the status that it earns."""
    client = socket.create_connection((HOST, gateway.ports["http"]), timeout=20)
    client.sendall(f"POST /pap HTTP/1.1\r\nAuthorization: {basic(account, secret)}\r\n"
                   f"Expect: 100-continue\r\nContent-Length: {length}\r\n\r\n".encode())
    return client, int(client.recv(12)[9:])


def test_the_limits_on_files_and_on_their_bodies(gateway, receiver, cleanup):
    def status(*args):
        client, answer = announce(gateway, *args)
        cleanup.enter_context(client)
        return answer
    pi = start(gateway, receiver, SLOW, more={"push": {"max_file_mb": 2, "file_store_mb": 3},
                                              "account other": {"secret": SECRET}})
    refused = pi.try_file(bytes(2 * MIB + 1))
    assert refused.code == 3003 and "the limit is 2 MiB" in refused.desc
    assert "the limit is 2 MiB" in pi.try_json(bytes(2 * MIB + 1)).json["detail"]
    assert pi.try_file(b"").code == 3006
    pi.file(base64.encodebytes(bytes(2 * MIB)), headers="Content-Transfer-Encoding: base64",
            push_id="p")
    assert pi.try_file(bytes(2 * MIB)).code == 4001
    assert pi.cancel("p").code == 1000
    push = {"content_type": "text/plain", "content": "a" * 2 * MIB}
    body = json.dumps({"to": "maps", "push": push})
    assert pi.http.post("/v1/messages", body=iter([b"\xef\xbb\xbf", body.encode()])).status == 202
    assert receiver.files.take(2)[1].fdt["Content-Type"] == "text/plain; charset=utf-8"

    assert pi.http.post("/v1/messages", body="[" + "1," * (MIB + 9) + "1]").status == 413
    assert pi.try_json(bytes(2 * MIB), to=[PHONE]).status == 413
    assert "longer than" in pi.post("<pap>" + "<a/>" * 600_000 + "</pap>").desc
    assert (status(3 * MIB), status(2 * MIB + 1, "other")) == (202, 202)
    gateway.reload({"push": {"max_file_mb": 64}})
    assert (status(60 * MIB), status(60 * MIB), status(MIB)) == (100, 503, 100)


def test_room_for_a_large_body_takes_the_secret(gateway, receiver, cleanup):
    def status(secret):
        client, answer = announce(gateway, 60 * MIB, secret=secret)
        cleanup.enter_context(client)
        return answer

    def post_in_chunks(secret):
        push = {"content_type": "text/plain", "content": "a" * 3 * MIB}
        body = json.dumps({"to": "maps", "push": push}).encode()
        return gateway.http(secret=secret).post("/v1/messages", body=iter([body])).status
    start(gateway, receiver, more={"push": {"max_file_mb": 64}})
    assert post_in_chunks("wrong") == 401
    assert [status("wrong") for _ in range(4)] == [401] * 4
    began = time.monotonic()
    assert post_in_chunks(SECRET) == 202
    assert [status("wrong") for _ in range(5)] + [status(SECRET)] == [401] * 5 + [100]
    assert time.monotonic() - began > 0.45, "each right secret has served the firewall's delay"


def test_the_limits_on_channels_in_a_push_files_on_a_link_and_stored_files(gateway, receiver):
    def in_flight():
        return {link["name"]: link["in_flight"]
                for link in gateway.api.read("/v1/status")["links"]}["bmsc"]
    names = [f"c{n}" for n in range(17)]
    pi = start(gateway, receiver, FAST, more={"store": {"sync": "everysec"}} | {
        f"channel {name}": dict(uri=f"http://ppg.example.org/{name}", accounts=[ACCOUNT],
                                flute_link="bmsc", repeat_seconds=3600) for name in names})
    users = [user(name) for name in names]
    refused = pi.try_file(b"a", to=users)
    assert refused.code == 2002 and "at most 16 channels" in refused.desc
    refused = pi.try_json(b"a", to=names)
    assert refused.status == 400 and "16" in refused.json["detail"]
    for n in range(64):
        pi.file(b"a", to=users[:16], push_id=f"p{n}")
    receiver.files.wait(256)
    stays(lambda: len(receiver.files) == in_flight() == 256)
    assert pi.try_file(b"a").code == 4001 and pi.try_json(b"a").status == 503
    assert len(pieces(gateway)) == 1024

    assert set(pi.cancel("p0").by_address("code").values()) == {"1000"}
    receiver.files.wait(256 + 16)
    pi.file(b"a")


def test_files_leave_a_quarter_of_redis_to_messages(gateway, receiver, smsc):
    pi = start(gateway, receiver, SLOW, more={"store": {"max_memory_mb": 16}})
    refused = pi.try_file(bytes(12 * MIB))
    assert refused.code == 4001 and "the store has no room" in refused.desc
    assert pi.try_json(bytes(12 * MIB)).status == 503 and not pieces(gateway)
    pi.file(bytes(2 * MIB))
    gateway.cmpp().submit("hello")
    assert smsc.submits.next().short_message == b"hello"


def test_a_file_that_is_cancelled_in_the_backlog_is_deleted(gateway, receiver):
    pi = start(gateway, receiver)
    assert gateway.api.post("/v1/links/bmsc/pause").status < 300
    sent = pi.json(noise(200_000))
    assert len(pieces(gateway)) == 2
    assert gateway.api.post("/v1/backlog/cancel", json={"link": "bmsc"}).json["messages"] == 1
    assert gateway.api.cdr(sent)["status"] == "cancelled"
    wait_for(lambda: not pieces(gateway))


def test_the_descriptions(gateway, receiver):
    pi = start(gateway, receiver, {"tmgi": "00001009F165", "announced_address": "239.1.1.1:4001"},
               more={"channel closed": dict(uri="http://ppg.example.org/staff", flute_link="bmsc",
                                            accounts=[ACCOUNT], receivers=["86139"])})
    base = f"http://{HOST}:{gateway.ports['http']}"

    def fetch(url):
        response = pi.handset.get(url.removeprefix(base))
        assert response.status == 200
        return response
    (service,) = ElementTree.fromstring(fetch("/push/channels").body)
    assert service.tag == ("{urn:3GPP:metadata:2005:MBMS:userServiceDescription}"
                           "userServiceDescription")
    assert service.get("serviceId") == URI
    sdp = fetch(service[1].get("sessionDescriptionURI"))
    assert sdp.headers["Content-Type"] == "application/sdp"
    assert sdp.text.split("\r\n")[2:] == [
        "s=maps", "t=0 0", "a=source-filter: incl IN IP4 * 127.0.0.1", "a=flute-tsi:7",
        "a=flute-ch:1", "a=mbms-mode:broadcast-mbsfn 269087077",
        "a=FEC-declaration:0 encoding-id=0", "m=application 4001 FLUTE/UDP 0",
        "c=IN IP4 239.1.1.1/1", "b=AS:2000", "a=FEC:0", ""]
    procedures = fetch(service[1].get("associatedProcedureDescriptionURI"))
    assert [step[0].text for step in ElementTree.fromstring(procedures.body)] == [
        base + "/push/repair", base + "/push/reports"]

    bundle = fetch("/push/channels/MAPS")
    envelope, *parts = email.message_from_bytes(
        f"Content-Type: {bundle.headers['Content-Type']}\n\n".encode() + bundle.body).get_payload()
    assert [item.get("metadataURI") for item in ElementTree.fromstring(envelope.get_payload())] == [
        part["Content-Location"] for part in parts]
    assert [part.get_payload(decode=True) for part in parts] == [
        fetch(part["Content-Location"]).body for part in parts]
    pi.file(b"a")
    pi.file(b"b", to=[user("closed")])
    files = {file.content: file.fdt for file in (receiver.next(), receiver.next())}
    assert [file.attrib for file in ElementTree.fromstring(fetch("/push/channels/maps/fdt").body)
            ] == [files[b"a"]]
    assert pi.handset.get("/push/channels/nothing/sdp").status == 404


def test_the_forms_and_errors_of_repair_and_of_reports(gateway, receiver):
    pi = start(gateway, receiver, {"block_symbols": 3}, carousel_seconds=0)
    pi.file(noise(10000), headers="Content-Location: a%20b.png")
    file = receiver.next()
    md5 = "Content-MD5=" + file.fdt["Content-MD5"]
    wanted = {place: file.symbols[place] for place in file.places[1:]}
    for response in [
            pi.handset.get(file.query(md5, "SBN=1-2", "SBN=0;ESI=1+2", "SBN=2")),
            pi.handset.post("/push/repair",
                            body=f"fileURI={file.location}&SBN=0;ESI=2,1&SBN=1;ESI=0-2&SBN=2\r\n")]:
        assert file.unpack(response.body) == wanted
    for query, text in [
            (file.query("SBN=3"), "0003 SBN or ESI out of range"),
            (file.query("SBN=2;ESI=2"), "0003 SBN or ESI out of range"),
            (file.query("SBN=x"), "0003 SBN or ESI out of range: write"),
            (file.query("Content-MD5=b2xk"), "0002 Content-MD5 not valid"),
            (file.query() + "x", "0001 File not found"),
            ("/push/repair?fileURI=/etc/passwd", "0001 File not found"),
            ("/push/repair", "0001 File not found")]:
        response = pi.handset.get(query)
        assert response.status == 400 and response.text.startswith(text)
    for asked, status, part in [("100-199", 206, slice(100, 200)), ("-10", 206, slice(-10, None)),
                                ("9990-99999", 206, slice(9990, None)),
                                ("0-1,5-6", 200, slice(None))]:
        response = pi.handset.get(file.query(), headers={"Range": "bytes=" + asked})
        assert (response.status, response.body) == (status, noise(10000)[part])
    beyond = pi.handset.get(file.query(), headers={"Range": "bytes=10000-"})
    assert (beyond.status, beyond.headers["Content-Range"]) == (416, "bytes */10000")
    assert pi.handset.request("HEAD", file.query()).headers["Content-Length"] == "10000"
    assert pi.handset.post("/push/repair", body=bytes(65537)).status == 413

    for body, status in [("<a/>", 400), ("", 400), (" " * 65537, 413),
                         (report(("a", 'receptionSuccess="maybe"')), 400),
                         (report(*[("a", "")] * 257), 413)]:
        assert post_report(pi, body).status == status
    assert not gateway.redis("KEYS", "*}:reception:*")
    gateway.reload({"push": {"handset_rate": 1}})
    for path in (file.query(), "/push/channels", "/push/channels/maps/fdt"):
        assert 429 in [pi.handset.get(path).status for _ in range(10)]


def test_repair_clients_that_read_nothing_hold_little(gateway, receiver):
    def served():
        return gateway.api.metrics()["ismg_file_repair_bytes_total"]
    pi = start(gateway, receiver, SLOW)
    pi.file(bytes(16 * MIB))
    file = receiver.files.next()
    with contextlib.ExitStack() as clients:
        for _ in range(16):
            client = clients.enter_context(socket.socket())
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            client.connect((HOST, gateway.ports["http"]))
            client.sendall(f"GET {file.query()} HTTP/1.1\r\n\r\n".encode())
            assert client.recv(12) == b"HTTP/1.1 200"
        assert pi.handset.get(file.query("SBN=0")).status == 503
        wait_for(lambda: served() == served() == served())
        assert served() < 16 * 6 * MIB
    wait_for(lambda: pi.handset.get(file.query("SBN=0")).status == 200)
