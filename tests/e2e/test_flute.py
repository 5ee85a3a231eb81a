"""The `flute` link: its packets, its carousel, and what it survives."""

import json
import random
import re
import socket
import subprocess
import time

import pytest
from flute_receiver import MAPS, URI, Publisher, Receiver, block_sizes, dissect, sections, start
from support import ACCOUNT, SECRET
from support.cbc import in_seconds
from support.ports import HOST
from support.process import ISMG, Process, check_sanitizers, ismg
from support.wait import stays, wait_for

FAST = {"bits_per_second": 80_000_000}
SLOW = {"bits_per_second": 64_000}


def noise(length, seed=1):
    return random.Random(seed).randbytes(length)


@pytest.fixture
def receiver(cleanup):
    return cleanup.enter_context(Receiver())


def falls_silent(receiver, file):
    def is_silent():
        before = receiver.count(file)
        time.sleep(0.3)
        return receiver.count(file) == before
    wait_for(is_silent)


def test_tshark_and_the_decoder_read_the_packets_and_the_fdt(gateway, receiver):
    pi = start(gateway, receiver, {"block_symbols": 3}, carousel_seconds=0)
    content = noise(10000)
    pi.file(content, headers="Content-Location: north/plan 1.png")
    file = receiver.next()
    assert file.content == content
    fdt, *rows = dissect(
        receiver.packets, "rmt-lct.tsi", "rmt-lct.toi", "rmt-lct.flute_version",
        "rmt-lct.fdt_instance_id", "rmt-fec.fti.transfer_length", "rmt-fec.sbn", "rmt-fec.esi",
        "rmt-lct.flags.close_object", "alc.payload", "xml.attribute")
    assert list(fdt.values())[1:6] == ["7", "0", "1", "1", str(len(receiver.packets[0].data))]
    for attribute in ('xmlns="urn:IETF:metadata:2005:FLUTE:FDT"', 'TOI="1"',
                      f'Content-Location="{URI}/north/plan%201.png"', 'Content-Length="10000"',
                      'Content-Type="image/png"', 'FEC-OTI-Encoding-Symbol-Length="1400"'):
        assert attribute in fdt["xml.attribute"].split(",")
    assert [(int(row["rmt-fec.sbn"]), int(row["rmt-fec.esi"], 16)) for row in rows] == [
        (0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (2, 0), (2, 1)]
    assert bytes.fromhex("".join(row["alc.payload"] for row in rows)) == content
    assert [row["rmt-lct.flags.close_object"] for row in rows] == ["0"] * 7 + ["1"]
    assert abs(int(file.root.get("Expires")) - 2208988800 - time.time() - 48 * 3600) < 60

    decoded = ismg("decode", "flute", receiver.packets[0].raw.hex())
    assert decoded.returncode == 0 and re.search(r"symbols and blocks: +8 in 3", decoded.stdout)
    assert ismg("decode", "flute", "10100800").returncode == 2


def test_a_million_octets_are_twelve_even_blocks(gateway, receiver):
    start(gateway, receiver, FAST).file(noise(1_000_000))
    seen = receiver.next().symbols
    sizes = [sum(sbn == block for sbn, _ in seen) for block in range(12)]
    assert sizes == [60] * 7 + [59] * 5 == block_sizes(1_000_000, 1400, 64)


@pytest.mark.parametrize("way", ["carousel", "repair"])
def test_ten_megabytes_survive_five_percent_of_loss(gateway, receiver, way):
    lots, content = random.Random(5), noise(10_000_000)
    receiver.drops = lambda: lots.random() < 0.05
    pi = start(gateway, receiver, FAST, carousel_seconds=3600 * (way == "carousel"))
    pi.file(content)
    (record,) = gateway.api.wait_cdrs(1)
    assert [record[key] for key in ("kind", "to", "link", "status", "parts", "amount")] == [
        "broadcast", "maps", "bmsc", "sent", 1, "0.050000"]
    if way == "repair":
        file = receiver.files.next()
        falls_silent(receiver, file)
        assert len(file.missing) > 0.04 * len(file.places)
        file.repair(pi.handset)
        assert pi.handset.get(file.query()).body == content
    else:
        file = receiver.next()
        assert receiver.count(file) > 1.5 * len(file.places)
    assert file.content == content


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


@pytest.mark.parametrize("host, group, lines", [
    (HOST, "239.255.77.1", ["IN IP4 * 127.0.0.1", "c=IN IP4 239.255.77.1/1"]),
    pytest.param("::1", None, ["IN IP6 * ::1", "c=IN IP6 ::1"],
                 marks=pytest.mark.skipif(not has_ipv6(), reason="loopback has no IPv6"))])
def test_multicast_and_ipv6(gateway, cleanup, host, group, lines):
    receiver = cleanup.enter_context(Receiver(host, group))
    pi = start(gateway, receiver, {"source_address": host, "flute_version": 2, "symbol_bytes": 256})
    pi.file(noise(3000))
    file = receiver.next()
    assert file.content == noise(3000) and receiver.packets[0].version == 2
    assert file.root.tag == "{urn:ietf:params:xml:ns:fdt}FDT-Instance"
    sdp = pi.handset.get("/push/channels/maps/sdp").text
    assert all(line + "\r\n" in sdp for line in lines)


IN_A_NAMESPACE = """
ip link set lo up multicast on
ip -6 route add table local local ff15::/16 dev lo
"$ISMG" sim flute --listen [ff15::77]:4001 --interface ::1 --folder . &
"$ISMG" serve -c ismg.conf &
trap 'kill $(jobs -p); wait' EXIT
until curl -sf --noproxy '*' -u "$LOGIN" --json "$PUSH" "$URL/v1/messages"; do sleep 0.1; done
until [ -s plan.txt ]; do sleep 0.1; done
curl -s --noproxy '*' "$URL/push/channels/maps/sdp"
"""


def test_ipv6_multicast_in_a_network_of_its_own(gateway, receiver):
    """On loopback it takes a route."""
    if subprocess.run("unshare -rn ip link set lo up", shell=True).returncode:
        pytest.skip("this user cannot make a network namespace")
    gateway.configure(sections(receiver, {"address": "[ff15::77]:4001", "source_address": "::1"}),
                      listen=["http"])
    push = {"to": "maps", "push": {"name": "plan.txt", "content_type": "a/b", "content": "north"}}
    with Process(["unshare", "-rn", "bash", "-ec", IN_A_NAMESPACE], gateway.folder, {
            "ISMG": str(ISMG), "LOGIN": f"{ACCOUNT}:{SECRET}", "PUSH": json.dumps(push),
            "URL": f"http://{HOST}:{gateway.ports['http']}"}) as script:
        assert script.wait() == 0, script.log
    check_sanitizers(script.log)
    assert (gateway.folder / "plan.txt").read_text() == "north"
    assert "IN IP6 * ::1" in script.log and re.search(r"c=IN IP6 ff15::77\s", script.log)


def test_gzip_where_it_helps_and_wrapping_where_headers_must_travel(gateway, receiver):
    pi = start(gateway, receiver, FAST, gzip=True, carousel_seconds=0,
               uri=URI + "?push-app-id=x-wap-application:wml.ua")
    text = b"Leave by the north road.\n" * 9000
    pi.file(text, "text/plain; charset=utf-8", headers="X-Wap-Application-Id: 2")
    file = receiver.next()
    assert file.content == text and file.length < len(text) / 50
    assert file.fdt["Content-Type"] == "text/plain; charset=utf-8"
    assert re.fullmatch(URI + r"/\d+", file.location)

    pi.file(noise(5000), headers="X-Wap-Application-Id: mms.ua\r\nX-Note: a\r\n b\r\n"
            'Content-Disposition: attachment; filename="地图.png"')
    file = receiver.next()
    assert file.location == URI + "/%E5%9C%B0%E5%9B%BE.png"
    assert file.fdt["Content-Type"] == "message/vnd.oma.push"
    assert "Content-Encoding" not in file.fdt and "Transfer-Length" not in file.fdt
    assert file.content == (b"X-Wap-Application-Id: mms.ua\r\nX-Note: a b\r\n"
                            b"Content-Type: image/png\r\n\r\n" + noise(5000))


def test_the_carousel_repeats_until_the_expiry_and_never_beats_its_rate(gateway, receiver):
    pi = start(gateway, receiver, {"bits_per_second": 400_000}, report_seconds=0)
    began = time.monotonic()
    pi.file(noise(5000), deliver_before_timestamp=in_seconds(3))
    file = receiver.next()
    wait_for(lambda: pi.handset.get(file.query()).status == 400)
    sent = sum(len(packet.raw) + 28 for packet in receiver.packets)
    assert file.rounds > 2 and sent < 50_000 * (time.monotonic() - began) + 1500
    falls_silent(receiver, file)
    assert "<File" not in pi.handset.get("/push/channels/maps/fdt").text


def test_a_new_file_and_an_sms_pass_a_large_file(gateway, receiver, smsc):
    pi = start(gateway, receiver, {"bits_per_second": 200_000})
    pi.file(noise(3_000_000), push_id="large")
    large = receiver.files.next()
    pi.file(noise(2000, 2))
    gateway.cmpp().submit("hello")
    assert receiver.next().content == noise(2000, 2)
    assert smsc.submits.next().short_message == b"hello"
    assert not large.whole and pi.states("large") == {MAPS: "pending"}


def test_after_a_crash_files_go_on_and_no_number_is_used_again(gateway, receiver):
    pi = start(gateway, receiver, SLOW)
    pi.file(noise(100))
    gateway.api.wait_cdrs(1)
    pi.file(noise(400_000, 2))
    first, second = receiver.files.take(2)
    gateway.kill()
    rounds = first.rounds
    pi = start(gateway, receiver, FAST, repeat_seconds=60)
    pi.file(noise(100, 3), push_id="third")
    third = receiver.next()
    wait_for(lambda: second.whole and first.rounds > rounds + 1)
    assert second.content == noise(400_000, 2) and third.rounds == 1
    assert [file.toi for file in receiver.files] == [1, 2, 3]
    assert {packet.instance for packet in receiver.packets} == {None, 1, 2, 3}
    assert {record["status"] for record in gateway.api.wait_cdrs(3)} == {"sent"}


def test_a_file_goes_on_when_redis_is_back(gateway, receiver):
    sent = start(gateway, receiver, carousel_seconds=0).json(noise(400_000))
    receiver.files.wait()
    gateway.kill_redis()
    assert receiver.next().content == noise(400_000)
    assert gateway.api.cdr(sent)["status"] == "sent"


def test_one_node_sends_any_node_serves_and_another_takes_over(redis_server, new_gateway, receiver):
    nodes = [new_gateway().configure(node={"gateway_code": code}, store={"url": redis_server.url})
             for code in ("001001", "001002")]
    start(nodes[0], receiver).file(noise(100))
    receiver.next()
    pi = start(nodes[1], receiver)
    pi.file(noise(9000, 2), push_id="p")
    file = receiver.next()
    assert pi.handset.get(file.query()).body == noise(9000, 2)
    assert nodes[1].api.metrics()['ismg_flute_packets_total{link="bmsc"}'] == 0
    nodes[0].kill()
    wait_for(lambda: nodes[1].api.metrics()['ismg_flute_rounds_total{link="bmsc"}'] > 4)
    assert pi.cancel("p").code == 1000
    falls_silent(receiver, file)
    assert len(receiver.files) == 2


def test_pause_reload_and_status(gateway, receiver, cleanup):
    def link():
        return {link["name"]: link for link in gateway.api.read("/v1/status")["links"]}["bmsc"]
    pi = start(gateway, receiver, {"source_address": "127.0.0.2"})
    pi.file(noise(3000))
    file = receiver.next()
    assert (link()["type"], link()["state"], link()["in_flight"]) == ("flute", "up", 1)
    assert gateway.api.post("/v1/links/bmsc/pause").status < 300
    falls_silent(receiver, file)
    metrics = gateway.api.metrics()
    assert metrics['ismg_flute_packets_total{link="bmsc"}'] >= len(receiver.packets) > 3
    waiting = pi.json(noise(10))
    stays(lambda: len(receiver.files) == 1)
    moved = gateway.api.post("/v1/backlog/reroute", json={"link": "bmsc", "to": "smsc1"})
    assert moved.status == 422
    assert gateway.api.post("/v1/links/bmsc/resume").status < 300
    assert receiver.next().location == f"{URI}/{waiting}"

    other = cleanup.enter_context(Receiver())
    gateway.reload(sections(other))
    assert {other.next().content for _ in range(2)} == {noise(3000), noise(10)}


def test_a_file_never_becomes_an_sms_when_its_link_is_removed(gateway, receiver, smsc):
    sent = start(gateway, receiver, SLOW).json(noise(100_000))
    receiver.files.next()
    gateway.reload({"link bmsc": None, "channel maps": None})
    assert gateway.api.cdr(sent)["error"] == "no_route" and not smsc.submits


def test_the_simulated_receiver_repairs_saves_and_reports(gateway, new_folder, cleanup):
    folder = new_folder()
    gateway.configure(listen=["http"])
    sim = cleanup.enter_context(Process(
        [ISMG, "sim", "flute", "--listen", f"{HOST}:0", "--folder", folder, "--loss-percent", "30",
         "--quiet-ms", "200", "--gateway", f"http://{HOST}:{gateway.ports['http']}"], folder))
    sim.address = sim.wait_log("listening on").split()[-1]
    gateway.start(sections(sim, {"bits_per_second": 8_000_000}, gzip=True, carousel_seconds=0))
    content = noise(60_000).hex().encode()
    Publisher(gateway).json(content, push={"name": "a/plan.txt"})
    sim.wait_log("reception reported")
    assert re.search(r"received 120000 bytes of image/png; .* [1-9]\d* symbols repaired", sim.log)
    assert (folder / "plan.txt").read_bytes() == content
    assert sim.stop() == 0
    check_sanitizers(sim.log)
