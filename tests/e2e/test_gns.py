"""The gns link: against a scripted route server, and between two gateways with `ismg sim gns`."""

import signal

import pytest

from support import ACCOUNT, PHONE, SERVICE_CODE, cmpp, text
from support.gns import PASSWORD, Gns, GnsConnection
from support.ports import HOST, free_port
from support.process import ISMG, Process, check_sanitizers, ismg
from support.wait import wait_for
from support.wire import dial

EAST, WEST = "002002", "003003"


def gns_link(address, **settings):
    return dict(type="gns", address=address, password=PASSWORD, reconnect_max_seconds=1,
                retry_delay_seconds=1) | settings


def peer_link(code):
    return dict(type="cmpp", forward=True, peer_code=code, password=PASSWORD)


@pytest.fixture
def gns(cleanup):
    return cleanup.enter_context(Gns())


@pytest.fixture
def peers(cleanup):
    return {code: cleanup.enter_context(Gns()) for code in (EAST, WEST)}


@pytest.fixture
def route(peers):
    def make(route_id, code, start, end=None, **fields):
        return dict(route_id=route_id, destination_id=code, gateway_ip=HOST,
                    gateway_port=peers[code].port, start_id=start, end_id=end or start,
                    time_stamp="20260301120000") | fields
    return make


@pytest.fixture
def start(gns, peers, gateway):
    def run(**settings):
        gateway.start({"link gns": gns_link(gns.address, **settings), "link east": peer_link(EAST),
                       "link west": peer_link(WEST)}, route={"prefixes": ["86150"]})
        gateway.wait_log("link gns: has")
        return gateway.cmpp()
    return run


def reaches(peer, number):
    return number.encode() in peer.requests.next().raw


def test_it_asks_once_and_the_answer_outlasts_the_gns(start, gns, peers, route, smsc):
    sp = start()
    sp.submit(to="15000000001")
    assert smsc.submits.next().destination_addr == "8615000000001"
    sp.submit(to="+86" + PHONE)
    query = gns.requests.next()
    assert (len(query.raw), query.source_id, query.terminal_id) == (39, "001001", PHONE)
    query.peer.answer(query, **route(7, EAST, "1380000", "1380099"))
    assert reaches(peers[EAST], PHONE)

    gns.stop()
    sp.submit(to="13700000001")
    sp.submit(to="13800990000")
    assert reaches(peers[EAST], "13800990000")
    gns.start()
    assert gns.requests.next().terminal_id == "13700000001"


def test_a_message_survives_a_crash_during_its_query(start, gateway, gns, peers, route):
    start().submit()
    gns.requests.next()
    gateway.kill()
    gateway.start()
    query = gns.requests.next()
    query.peer.answer(query, result=9)
    query = gns.requests.next()
    query.peer.answer(query, **route(1, WEST, "138"))
    assert reaches(peers[WEST], PHONE)


def test_no_route_and_a_gateway_without_credentials_fail_the_message(start, gateway, gns, route):
    sp = start()
    for answer in [dict(result=1), route(1, EAST, "138", destination_id="009009")]:
        msg_id = sp.submit().msg_id
        query = gns.requests.next()
        query.peer.answer(query, **answer)
        assert gateway.api.cdr(msg_id)["error"] == "no_route"
    assert "009009" in gateway.log


def test_the_table_is_loaded_updated_and_loaded_again(start, gateway, gns, peers, route):
    gns.table = [route(0, EAST, "13"), route(1, WEST, "138"), route(2, WEST, "139", "131")]
    port = free_port()
    sp = start(push_address=f"{HOST}:{port}")
    for number, code in [(PHONE, WEST), ("13900000001", EAST)]:
        sp.submit(to=number)
        assert reaches(peers[code], number)

    def log_in(secret):
        pusher = GnsConnection(gns, dial(port))
        return pusher, pusher.request(
            "connect", source_addr="000001", version=0x30, timestamp=301120000,
            authenticator=cmpp.authenticator("000001", secret, 301120000)).status

    assert log_in("wrong")[1] == 3
    stranger = GnsConnection(gns, dial(port))
    stranger.send("push_mt", update_type=1, route_id=0)
    stranger.wait_closed()
    pusher, _ = log_in(PASSWORD)
    for fields, result in [
        (route(1, EAST, "138", update_type=2, time_stamp="20260101000000"), 6),
        (route(3, EAST, "138", update_type=7), 10),
        (route(3, EAST, "138", gateway_ip="example.org"), 13),
        (route(3, EAST, "13x"), 15),
        (route(3, WEST, "1390"), 0),
        (route(1, WEST, "138", update_type=1), 0),
    ]:
        assert pusher.request("push_mt", **fields).result == result
    for number, code in [(PHONE, EAST), ("13900000001", WEST)]:
        sp.submit(to=number)
        assert reaches(peers[code], number)
    assert not gns.requests


def test_a_route_that_has_left_the_table_is_forgotten(start, gateway, gns, route):
    gns.table = [route(0, EAST, "138")]
    sp = start(refresh_seconds=1)
    gns.table = []
    gateway.wait_log("has 0 MT")
    sp.submit()
    assert gns.requests.next().terminal_id == PHONE


@pytest.fixture
def new_sim(cleanup, new_folder):
    def run(*options):
        address = f"{HOST}:{free_port()}"
        sim = Process([ISMG, "sim", "gns", "-l", address, "--password", PASSWORD, *options],
                      new_folder())
        cleanup.callback(lambda: check_sanitizers(sim.log))
        cleanup.enter_context(sim).wait_log("listening")
        sim.address = address
        return sim
    return run


@pytest.mark.parametrize("options", [["--no-table"], ["--one-exchange"]])
def test_a_message_its_report_and_a_reply_cross_two_gateways(new_sim, new_gateway, smsc, options):
    home, far = new_gateway(), new_gateway()
    sim = new_sim(*options, "--route", f"mt 138 {EAST} {HOST}:{far.ports['cmpp']}",
                  "--route", f"mo {SERVICE_CODE} 001001 {HOST}:{home.ports['cmpp']}")
    peer = dict(peer=True, secret=PASSWORD)
    far.start({"link gns": gns_link(sim.address), "link home": peer_link("001001"),
               "account 001001": peer, f"account {ACCOUNT}": None}, node={"gateway_code": EAST})
    home.start({"link gns": gns_link(sim.address), "link far": peer_link(EAST),
                f"account {EAST}": peer}, link=None, route=None)
    sp = home.cmpp()
    ids = {sp.submit(f"你好 {n}", to=f"138000000{n:02}").msg_id for n in range(30)}
    assert {text.on_handset([submit]) for submit in smsc.submits.take(30)} == {
        f"你好 {n}" for n in range(30)}
    assert {(pdu.report.msg_id, pdu.report.stat) for pdu in sp.reports.take(30)} == {
        (msg_id, "DELIVRD") for msg_id in ids}

    assert smsc.inbound("收到").status == 0
    reply = sp.inbound.next()
    assert (reply.dest_id, reply.msg_content.decode("utf-16-be")) == (SERVICE_CODE, "收到")
    for gateway in (home, far):
        assert sorted(cdr["kind"] for cdr in gateway.api.wait_cdrs(31)) == ["mo"] + ["mt"] * 30
    assert (len(smsc.submits), len(sp.reports), len(sp.inbound)) == (30, 30, 1)
    assert (f"MO {SERVICE_CODE}: 001001" in sim.log) == (options == ["--no-table"])


def test_the_simulator_pushes_what_changes_in_its_file(new_sim, new_folder, gateway, peers):
    routes = new_folder() / "routes.txt"
    routes.write_text(f"# ours\r\nMT 138 {EAST} {peers[EAST].address}\r\n", encoding="utf-16")
    sim = new_sim("--routes", routes)
    gateway.start({"link gns": gns_link(sim.address), "link west": peer_link(WEST)}, route=None)
    gateway.wait_log("has 1 MT")
    routes.write_text(f"mt 138 {WEST} {peers[WEST].address}\n")
    sim.signal(signal.SIGHUP)
    gateway.wait_log("has set MT route")
    gateway.cmpp().submit()
    assert reaches(peers[WEST], PHONE)

    routes.write_text("\nmt 139-131 002002 127.0.0.1:1\n")
    sim.signal(signal.SIGHUP)
    wait_for(lambda: "routes.txt:2: bad End_Id" in sim.log)
    assert ismg("sim", "gns", "--routes", routes).returncode == 2
