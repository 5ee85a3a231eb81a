"""The pages that reach a CBC, as tshark and the standards read them, and what is refused."""

import base64
import json
import re
import subprocess

from support.cbc import CELLS, SQUARE, in_seconds, start_broadcasting
from support.process import ROOT

SI = (b"\x02\x05\x6a\x00\x45\xc6\x0c\x03example.org/flood\x00\x08\x01\x03"
      b"River flooding expected from 18:00. Move to higher ground.\x00\x01\x01")
SI_PUSH = {"content_type": "application/vnd.wap.sic",
           "content_base64": base64.b64encode(SI).decode()}


def on_air(order):
    """The 88-octet pages that the network makes of a write."""
    head = order.serial.to_bytes(2, "big") + order.message_id.to_bytes(2, "big")
    return [head + bytes([int(order.attributes["dcs"]), int(page.get("parameter"))]) + content
            for page, content in zip(order.element.iter("page"), order.pages)]


def reassemble(pages):
    """tshark's fields for each page that completes a message."""
    dump = "".join(f"0000 {page.hex(' ')}\n" for page in pages)
    capture = subprocess.run(["text2pcap", "-q", "-P", "gsm_cbs", "-", "-"], input=dump.encode(),
                             capture_output=True, check=True).stdout
    names = ["message-identifier", "message_code", "total_pages", "message_content"]
    output = subprocess.run(["tshark", "-n", "-r", "-", "-T", "json",
                             *(f"-egsm_cbs.{name}" for name in names)],
                            input=capture, capture_output=True, check=True).stdout
    layers = [packet["_source"]["layers"] for packet in json.loads(output)]
    return [[layer[f"gsm_cbs.{name}"][0] for name in names]
            for layer in layers if "gsm_cbs.message_content" in layer]


def test_tshark_reassembles_text_pages(desk, cbc):
    cases = [
        ("Flood: leave now", "en", 1),
        ("Überflutung à 18h @ £5 " * 5, "de", 2),
        ("0123456789" * 139 + "abcde", None, 15),
        ("a" * 92 + "€ on the border", "en", 2),
        ("a" * 91 + "€ just before it", "en", 2),
        ("洪水", None, 1),
        ("洪水警报" * 11, None, 2),
        ("洪水来" * 205, None, 15),
        ("水" * 40 + "🌊 on the border", None, 2),
    ]
    pages = []
    for text, language, _ in cases:
        desk.send(text=text, language=language)
        pages += on_air(cbc.orders.next())
    assert pages[-1][6:].decode("utf-16-be").rstrip("\r") == "🌊 on the border"
    # tshark 4.0 knows only UCS-2, and shows a surrogate pair as replacement characters.
    assert [[*head, re.sub("\ufffd+", "🌊", text)] for *head, text in reassemble(pages)] == [
        ["4371", str(code), str(count), text] for code, (text, _, count) in enumerate(cases, 1)]


def test_the_worked_example_of_push_cbs_per_page(gateway, cbc):
    desk = start_broadcasting(gateway, cbc, broadcast={"cbs_layout": "per_page"})
    answer = desk.send(message_id=0xA001, text=None, push=SI_PUSH)
    order = cbc.orders.next()
    assert len(SI) == 90
    assert on_air(order) == [
        bytes.fromhex("4010 A001 95 12  06 05 04 0B84 0000  01 AE 12 0046") + SI[:70],
        bytes.fromhex("4010 A001 95 22  06 05 04 0B84 0000  01 AE 22 0014") + SI[70:] + bytes(50)]
    assert [page.get("length") for page in order.element.iter("page")] == ["82", "32"]
    assert answer["messages"][0]["pages"] == [page.hex() for page in order.pages]


def test_a_push_is_compiled_and_laid_out_whole_by_default(desk, cbc):
    source = ('<si><indication href="http://example.org/flood" action="signal-high">River flooding '
              "expected from 18:00. Move to higher ground.</indication></si>")
    desk.send(message_id=40960, text=None,
              push={"content_type": "text/vnd.wap.si", "content": source})
    content = b"".join(cbc.orders.next().pages)
    assert content[:9] == bytes.fromhex("06 05 04 0B84 0000 00 AE")
    assert content[9:].rstrip(b"\0").endswith(SI[-66:])


def test_each_language_has_its_identifier_and_a_serial_of_its_own(desk, cbc):
    answer = desk.send(language="en", translations={"zh-CN": "洪水", "fr": "Crue"})
    orders = cbc.orders.take(3)
    assert [(o.message_id, int(o.attributes["dcs"])) for o in orders] == [
        (4371, 0x01), (4384, 0x11), (4384, 0x03)]
    assert len({order.serial for order in orders}) == 3
    assert [(m["language"], m["serial"]) for m in answer["messages"]] == list(
        zip(["en", "zh", "fr"], (order.serial for order in orders)))


def test_etws_sets_its_bits_and_every_request_follows_the_schema(desk, cbc, tmp_path):
    alone = desk.send(message_id=None, text=None, etws={"type": "tsunami", "popup": False})
    order = cbc.orders.next()
    assert (order.message_id, order.serial, order.pages) == (4353, 0x6010, [])
    assert order.element.find("etws").attrib == dict(type="tsunami", alert="true", popup="false")
    desk.send(message_id=4352, etws={}, polygons=[SQUARE], circles=["1,2 3"])
    assert cbc.orders.next().text == "Flood"
    desk.update(alone, areas="*")
    cbc.orders.next()
    desk.cancel(alone)
    assert cbc.orders.next().kind == "kill"

    documents = [order.request.body for order in cbc.orders] + [cbc.tests.next().body]
    for number, document in enumerate(documents):
        (tmp_path / f"{number}.xml").write_bytes(document)
    subprocess.run(["xmllint", "--noout", "--schema", ROOT / "conf/cbep.xsd", *tmp_path.iterdir()],
                   check=True)


def test_a_preview_shows_everything_and_sends_nothing(desk, cbc):
    preview = desk.preview(text="洪" * 50)
    (message,) = preview["messages"]
    assert (message["encoding"], message["page_count"], message["room_left"]) == ("ucs2", 2, 565)
    assert (preview["id"], preview["cells"], preview["count"]) == (None, CELLS, 60)
    assert desk.preview(message_id=4370)["state"] == "awaiting_approval"
    assert desk.list() == [] and desk.read("/v1/audit")["items"] == []
    assert desk.send()["messages"][0]["serial"] == message["serial"] == 0x4010
    assert cbc.orders.next().text == "Flood"


def test_bad_input_is_refused_with_its_cause(desk, cbc):
    many = " ".join(f"{i % 80},{i % 170}" for i in range(100_001))
    cases = [
        (dict(text="a" * 1400), "5 over the 1395 GSM"),
        (dict(text="a" * 700 + "’"), '86 over the 615 UCS-2 characters that 15 pages hold; "’"'),
        (dict(translations={"zh": "水" * 601}), "zh: the text is 1 over the 600"),
        (dict(message_id=40960, text=None,
              push={"content_type": "text/plain", "content": "a" * 1230}),
         "9 octets over"),
        (dict(message_id=40960, text=None, push={"content_type": "a/b", "content": "c"}),
         "WSP number"),
        (dict(text=None, push=SI_PUSH), "phones drop a push"),
        (dict(push=SI_PUSH), "cannot go together"),
        (dict(text=" "), "empty"),
        (dict(text=None), "content is missing"),
        (dict(language="english"), "language code"),
        (dict(message_id=None), "message_id is missing"),
        (dict(message_id=4100), "SIM data download"),
        (dict(message_id=65536), "0 to 65535"),
        (dict(message_id=4355, etws={"type": "earthquake"}), "ETWS type test"),
        (dict(etws={}), "4352 to 4359"),
        (dict(areas=None), "area is missing"),
        (dict(areas=[]), "area is empty"),
        (dict(areas=["downtwon"]), 'did you mean "downtown"'),
        (dict(areas=[""]), "no area"),
        (dict(cells=["460-00"]), "MCC-MNC-LAC"),
        (dict(polygons=["116,39 117,39 117,40"]), "latitude comes first"),
        (dict(polygons=[[[39, 116], [39, 117], [40, 117]]]), "LAT,LON"),
        (dict(polygons=[many]), "more than 100000 points"),
        (dict(circles=["39,116 0"]), "radius"),
        (dict(end=in_seconds(-1)), "has passed"),
        (dict(start=in_seconds(60), end=in_seconds(30)), "not after its start"),
        (dict(end=in_seconds(91 * 86400)), "90 days"),
        (dict(start="2030-01-01T00:00:00"), "with its offset"),
        (dict(text="a" * 200, repeat_seconds=5), "at least 6"),
        (dict(category="urgent"), "high_priority"),
    ]
    for members, cause in cases:
        response = desk.try_send(**members)
        assert response.status == 422 and cause in response.json["detail"], response
    assert desk.try_send(cells=["1"]).json["field"] == "cells"
    assert 'did you mean "repeat_seconds"' in desk.try_send(repeat_second=5).json["detail"]
    for body in ["", '{"a": 1}', "{", "[]", '{"text": "a", "text": "b"}',
                 '{"text": "洪水"}'.encode("gbk")]:
        assert desk.post("/v1/broadcasts", body=body).status == 400
    assert desk.post("/v1/broadcasts", body=" " * (2 << 20) + "{}").status == 413
    assert desk.list() == [] and cbc.orders == []


def test_the_cell_table_turns_shapes_into_cells(gateway, cbc):
    table = "MCC;MNC;LAC;CI;纬度;经度\r\n460;0;1;1;39,5;116,5\r\n460;0;1;2;41;116,5\r\n460;0;1;3;9;9"
    (gateway.folder / "cells.csv").write_bytes(table.encode("gbk"))
    desk = start_broadcasting(gateway, cbc, broadcast={"cell_table": "cells.csv"})
    desk.send(areas=["square"], circles=["41,116.5 1"], cells=["460-00-9"])
    assert cbc.orders.next().area == ["460-00-1-1", "460-00-1-2", "460-00-9"]
    sites = desk.post("/v1/broadcasts/map", json={"cells": ["460-00-1-1", "460-00-1-3"]}).json
    assert {site["cell"][-1]: (site["lat"], site["chosen"]) for site in sites["sites"]} == {
        "1": (39.5, True), "2": (41, False), "3": (9, True)}
    response = desk.try_send(areas=None, circles=["0,0 100"])
    assert response.status == 422 and "none of the cell table's 3 cells" in response.text


def test_a_broken_cell_table_stops_the_gateway(gateway):
    (gateway.folder / "cells.csv").write_text(
        "mcc,mnc,lac,cell,lat,lon,site\n460,0,1,1,1,1,Café\n460,0,1,2,north,1,\n", "cp1252")
    process = gateway.launch(broadcast={"cell_table": "cells.csv"})
    assert process.wait() != 0 and 'cells.csv:3: lat is "north"' in process.log


def test_the_largest_shape_goes_out_as_it_is(desk, cbc):
    polygon = " ".join(f"{i / 10000:g},{i % 2}" for i in range(99_998)) + " 5,9 0,0"
    assert desk.send(areas=None, polygons=[polygon])["shape_count"] == 1
    assert cbc.orders.next().area == [polygon]
