"""Several nodes on one store: joining, handing work to each other, and taking it over."""

import signal

import pytest

from support import ACCOUNT, PHONE, SERVICE_CODE, clock
from support.cbc import Desk, start_broadcasting
from support.group import CODES, join, node_states, node_status, start_pair
from support.modem import Modem
from support.wait import stays, wait_for


@pytest.fixture
def node(new_gateway, redis_server):
    """node(0), node(1) and so on make nodes, not yet started."""
    return lambda index: join(new_gateway(), redis_server, CODES[index])


def test_a_code_in_use_is_refused_and_a_dead_holders_is_taken(node):
    first = node(0)
    first.launch()
    wait_for(first.api.ready)
    rival = node(0).launch()
    assert rival.wait() == 1
    assert f"gateway_code 001001 is in use by process {first.process.pid}" in rival.log
    sp = first.cmpp()
    sp.submit()
    sp.reports.next()

    first.process.signal(signal.SIGSTOP)
    second = node(0).start()
    first.process.signal(signal.SIGCONT)
    assert first.process.wait() == 1
    assert "starting over" in first.log and "is in use by process" in first.log
    assert node_states(second) == {"001001": "up"}


def test_receipts_inbound_messages_and_queues_cross_nodes(node, new_smsc, smsc):
    far_smsc = new_smsc()
    near = node(0).start()
    far = node(1).start(link=far_smsc.link())
    smsc.on_submit = smsc.accept
    sp = near.cmpp()
    ids = [sp.submit().msg_id for _ in range(20)]
    for submit in smsc.submits.wait(20):
        assert far_smsc.receipt(submit).status == 0
    assert sorted(report.report.msg_id for report in sp.reports.wait(20, timeout=8)) == ids

    assert far_smsc.inbound("from afar").status == 0
    assert sp.inbound.next().msg_content == b"from afar"
    wait_for(lambda: far.api.read("/v1/status")["accounts"][0]["inbound_waiting"] == 0)

    smsc.stop()
    wait_for(lambda: not node_status(near, "001001")["links_up"])
    queued = sp.submit("by the other node").msg_id
    assert far_smsc.submits.next().short_message == b"by the other node"
    assert sp.reports.take(21)[-1].report.msg_id == queued
    wait_for(lambda: node_status(far, "001001")["accepted"] == 21)
    shown = node_status(far, "001001")
    assert (shown["pid"], shown["connections"], shown["links_up"]) == (near.process.pid, 1, [])


def test_a_receipt_finds_its_message_from_a_node_whose_clock_is_behind(node, new_smsc, smsc):
    far_smsc, far = new_smsc(), node(1)
    clock.FakeClock(far, timers=False).step(-20)
    far.start(link=far_smsc.link())
    smsc.on_submit = smsc.accept
    sp = node(0).start().cmpp()
    smsc.wait_bound()
    sp.submit()
    assert far_smsc.receipt(smsc.submits.next()).status == 0
    assert sp.reports.next().report.stat == "DELIVRD"


def test_a_link_that_is_up_elsewhere_is_not_failed_over(node, new_smsc, smsc):
    absent, backup = new_smsc(), new_smsc()
    absent.stop()
    settings = dict(sections={"link backup": backup.link()}, route={"backup_links": ["backup"]})
    node(0).start(link={"failover_seconds": 1}, **settings)
    blind = node(1).start(link=absent.link(failover_seconds=1), **settings)
    sp = blind.cmpp()
    stays(lambda: not backup.submits, 1.2)
    sp.submit()
    smsc.submits.next()
    assert not backup.submits


def test_a_connection_on_one_node_outranks_a_callback_on_another(new_gateway, redis_server, smsc,
                                                                 sink):
    near, far = start_pair(new_gateway, redis_server,
                           account={"callback_url": sink.url, "callback_secret": "s" * 24})
    sp = near.cmpp()
    wait_for(lambda: node_status(far, "001001")["connections"])
    smsc.wait_bound(2)
    for peer in smsc.bound():
        assert peer.request("deliver_sm", source_addr=PHONE, destination_addr=SERVICE_CODE,
                            short_message=b"hi").status == 0
    sp.inbound.wait(2)
    assert not sink.requests


def test_a_paused_node_is_taken_over_sends_nothing_and_comes_back(node, new_smsc, smsc):
    far_smsc = new_smsc()
    smsc.on_submit = smsc.hold
    paused = node(0).start(link={"window": 2})
    heir = node(1).start(link=far_smsc.link())
    sp = paused.cmpp()
    ids = {sp.submit(f"text {n}").msg_id for n in range(30)}
    ids.add(sp.submit("later", at_time=clock.absolute(4)).msg_id)
    unanswered = smsc.submits.wait(2)
    paused.process.signal(signal.SIGSTOP)
    for submit in unanswered:
        smsc.accept(submit)

    far_smsc.submits.wait(31)
    assert {report.report.msg_id for report in heir.cmpp().reports.wait(31)} == ids
    assert node_states(heir) == {"001001": "dead", "001002": "up"}
    paused.process.signal(signal.SIGCONT)
    wait_for(lambda: node_states(heir)["001001"] == "up" and paused.api.ready())
    assert "starting over" in paused.log
    assert (len(smsc.submits), len(far_smsc.submits)) == (2, 31)
    assert {int(cdr["id"]) for cdr in paused.api.wait_cdrs(31)} == ids


def test_no_node_is_taken_for_dead_while_redis_is_away(new_gateway, redis_server):
    pair = start_pair(new_gateway, redis_server)
    redis_server.process.signal(signal.SIGSTOP)
    stays(lambda: all(gateway.process.running for gateway in pair), 7)
    redis_server.process.signal(signal.SIGCONT)
    for gateway in pair:
        wait_for(gateway.api.ready)
        sp = gateway.cmpp()
        sp.submit()
        sp.reports.next()
        sp.close()
    assert not any("has gone" in gateway.log or "starting over" in gateway.log for gateway in pair)


def test_a_dead_nodes_request_to_a_cbc_is_repeated_as_the_same_one(node, cbc):
    slow = {"link cbc1": {"response_timeout_seconds": 60}}
    first = node(0)
    desk = start_broadcasting(first, cbc, sections=slow)
    cbc.on_order = cbc.hold
    broadcast = desk.send()
    lost = cbc.orders.next()
    heir = node(1)
    start_broadcasting(heir, cbc, sections=slow)
    cbc.on_order = cbc.accept
    first.kill()
    repeat = cbc.orders.next()
    assert (repeat.kind, repeat.serial, repeat.text) == (lost.kind, lost.serial, lost.text)
    Desk(heir).wait(broadcast, "active", "accepted")
    cbc.release()


def test_a_rolling_restart_on_a_shared_port_loses_nothing(node, smsc):
    pair = [node(0).start(), node(1)]
    port = pair[1].ports["cmpp"] = pair[0].ports["cmpp"]
    pair[1].start({"listen cmpp": {"address": f"127.0.0.1:{port}"}})
    clients = []
    while not all(gateway.api.read("/v1/status")["connections"] for gateway in pair):
        clients.append(pair[0].cmpp())
    smsc.on_submit = smsc.accept
    ids = {sp.submit().msg_id for sp in clients for _ in range(5)}
    submits = smsc.submits.wait(len(ids))

    pair[0].stop()
    pair[1].wait_log("node 001001 is stopped; took over its [1-9]")
    pair[0].start()
    pair[1].restart()
    sp = pair[0].cmpp()
    for submit in submits:
        assert smsc.receipt(submit).status == 0
    assert {report.report.msg_id for report in sp.reports.wait(len(ids))} == ids
    assert len(smsc.submits) == len(ids)


def test_a_port_is_shared_with_a_node_that_was_taken_for_dead(node):
    paused, other = node(0).start(), node(1)
    port = other.ports["cmpp"] = paused.ports["cmpp"]
    other.start({"listen cmpp": {"address": f"127.0.0.1:{port}"}})
    paused.process.signal(signal.SIGSTOP)
    wait_for(lambda: node_states(other)["001001"] == "dead")
    other.restart()
    paused.process.signal(signal.SIGCONT)
    wait_for(lambda: node_states(other) == {"001001": "up", "001002": "up"} and paused.api.ready())


def test_a_stranger_cannot_share_a_nodes_port(node, gateway):
    address = f"127.0.0.1:{node(0).start().ports['cmpp']}"
    stranger = gateway.launch({"listen cmpp": {"address": address}})
    assert stranger.wait() == 1 and "in use" in stranger.log


def test_a_message_in_another_nodes_memory_can_be_cancelled(node, smsc, new_smsc):
    absent = new_smsc()
    absent.stop()
    smsc.on_submit = smsc.hold
    holder = node(0).start(link={"window": 1})
    sp = holder.cmpp()
    other = node(1).start(link=absent.link(), listen=["http"])
    smsc.wait_bound()
    waiting = [sp.submit().msg_id for _ in range(3)][-1]
    holder.process.signal(signal.SIGSTOP)
    assert other.api.delete(f"/v1/messages/{waiting}").status == 503, "it is not too late"
    holder.process.signal(signal.SIGCONT)
    assert other.http().delete(f"/v1/messages/{waiting}").status == 200
    assert other.api.cdr(waiting)["status"] == "cancelled"


def test_a_modem_is_driven_by_one_node_at_a_time(node, cleanup, new_folder):
    modems = [cleanup.enter_context(Modem(new_folder())) for _ in range(2)]
    first = node(0).start(link=modems[0].link())
    wait_for(lambda: node_status(first, "001001")["links_up"])
    second = node(1).start(link=modems[1].link())
    wait_for(lambda: second.api.read("/v1/status")["links"][0].get("reason")
             == "it runs on node 001001")
    sp = second.cmpp()
    sp.submit()
    modems[0].submits.next()
    first.stop()
    sp.submit()
    modems[1].submits.next()
    assert [len(modem.submits) for modem in modems] == [1, 1]


def test_a_modem_that_refused_its_pin_is_not_handed_to_a_node_that_would_repeat_it(
        node, cleanup, new_folder):
    modem = cleanup.enter_context(Modem(new_folder()))
    modem.pin = "4321"

    def tries():
        return sum("CPIN=" in command for command in modem.commands)
    node(0).start(link=modem.link(pin="9876"))
    wait_for(tries)
    node(1).start(link=modem.link(pin="9876"))
    stays(lambda: tries() == 1, 13)  # a link that is down is handed on after 10 s


def test_one_node_writes_the_cdr_files_and_another_goes_on(new_gateway, redis_server):
    first, second = start_pair(new_gateway, redis_server, {"billing": {"file_records": 10}})

    def files(gateway):
        return sorted(path.name[:12] for path in gateway.folder.rglob("cdr-*.json"))
    sp = second.cmpp()
    sp.submit(to=[PHONE] * 20)
    wait_for(lambda: len(files(first)) == 2)
    first.stop()
    sp.submit(to=[PHONE] * 10)
    assert wait_for(lambda: files(second)) == ["cdr-00000003"]
    assert files(first) == ["cdr-00000001", "cdr-00000002"]
    assert second.api.metrics()['ismg_nodes{state="stopped"}'] == 1
    assert {cdr["account"] for cdr in second.api.wait_cdrs(30)} == {ACCOUNT}


def test_a_node_that_cannot_write_cdr_files_leaves_them_to_another(node):
    broken = node(0)
    (broken.folder / "file").touch()
    broken.start({"billing": {"file_records": 10, "cdr_dir": "file/cdrs"}})
    broken.cmpp().submit(to=[PHONE] * 10)
    broken.wait_log("cannot write CDR files")
    well = node(1).start({"billing": {"file_records": 10}})
    wait_for(lambda: list(well.folder.rglob("cdr-00000001-*.json")))
