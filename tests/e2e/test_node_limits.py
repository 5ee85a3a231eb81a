"""Limits, tiers and opt-outs hold for a group of nodes as a whole."""

import collections
import concurrent.futures
import signal
import time

import pytest

from billing_desk import submit_many
from support import ACCOUNT, PHONE, SERVICE_CODE, clock
from support.cmpp import CmppClient
from support.group import node_states, node_status, start_pair
from support.wait import wait_for

OPT_OUTS = f"/v1/accounts/{ACCOUNT}/opt_outs"


@pytest.fixture
def pair(new_gateway, redis_server):
    return lambda *args, **settings: start_pair(new_gateway, redis_server, *args, **settings)


def submit_at_once(nodes, count, **fields):
    clients = [node.cmpp() for node in nodes * 2]
    with concurrent.futures.ThreadPoolExecutor(len(clients)) as pool:
        return sum(pool.map(lambda sp: submit_many(sp, count, **fields), clients), [])


def fill(nodes, **fields):
    """Submits to each node in turn until both refuse. Returns how many they took."""
    taken = 0
    for sp in [node.cmpp() for node in nodes]:
        while sp.try_submit(**fields).result == 0:
            taken += 1
    return taken


def test_a_link_keeps_its_rate(pair, smsc):
    times = collections.defaultdict(list)
    smsc.on_submit = lambda submit: (times[submit.peer].append(time.monotonic()),
                                     smsc.accept(submit))
    nodes = pair(link={"rate": 100})
    began = time.monotonic()
    assert set(submit_at_once(nodes, 60)) == {0}
    smsc.submits.wait(240)
    assert max(map(max, times.values())) - began > 2.3  # one node's share would take half that
    assert len(times) == 2


def test_what_a_node_sends_alone_is_not_booked_when_another_comes_back(pair, smsc):
    staying, leaving = pair(link={"rate": 500})
    sp = staying.cmpp()
    submit_many(sp, 1)
    smsc.submits.wait(1)
    leaving.stop()
    wait_for(lambda: node_states(staying)["001002"] == "stopped")
    submit_many(sp, 300)
    smsc.submits.wait(301)
    leaving.start()
    wait_for(lambda: node_states(staying)["001002"] == "up")
    submit_many(sp, 50)
    smsc.submits.wait(351)


def test_an_account_keeps_its_rate(pair):
    nodes = pair(account={"rate": 50, "over_rate": "slow"})
    began = time.monotonic()
    assert set(submit_at_once(nodes, 50)) == {0}
    assert time.monotonic() - began > 1.9  # each node may let the first second's 50 in at once


@pytest.mark.parametrize("limit", ["daily_quota", "max_backlog"])
def test_quota_and_backlog_are_never_passed(pair, limit):
    nodes = pair(account={limit: 100})
    later = {"at_time": clock.absolute(3600)}
    taken = submit_at_once(nodes, 40, **later).count(0)
    assert taken <= 100
    assert taken + fill(nodes, **later) == 100


def test_a_backlog_that_another_node_sends_makes_room(pair, smsc):
    nodes = pair(account={"max_backlog": 5})
    sp = nodes[0].cmpp()
    smsc.stop()
    wait_for(lambda: not node_status(nodes[0], "001001")["links_up"])
    assert fill(nodes) == 5
    assert nodes[0].api.post("/v1/links/smsc1/pause").status == 204
    smsc.start()
    smsc.submits.wait(5)
    wait_for(lambda: sp.try_submit().result == 0)


def test_a_tier_begins_on_exactly_the_right_message(pair):
    nodes = pair({"tariff_rule bulk": {"price": "0.04", "from_volume": 75}},
                 tariff={"rules": ["bulk"]})
    assert set(submit_at_once(nodes, 50)) == {0}
    rules = collections.Counter(cdr["rule"] for cdr in nodes[0].api.wait_cdrs(200))
    assert rules == {"standard": 75, "bulk": 125}


def test_connections_are_counted_on_all_nodes(pair):
    near, far = pair(account={"max_connections": 3})
    clients = [near.cmpp(), near.cmpp(), far.cmpp()]
    wait_for(lambda: node_status(near, "001002")["connections"] == 1)
    assert all(CmppClient(node.ports["cmpp"]).login().status for node in (near, far))
    for sp in clients:
        sp.close()
    wait_for(lambda: not node_status(near, "001002")["connections"]
             and not node_status(far, "001001")["connections"])

    racers = [CmppClient(node.ports["cmpp"]) for node in (near, far) * 3]
    with concurrent.futures.ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda sp: sp.login(), racers))
    wait_for(lambda: sum(not sp.closed for sp in racers) <= 3)


def test_opt_outs_and_daily_caps_reach_every_node(pair, redis_server):
    near, far = pair(account={"recipient_daily_cap": 2})
    sp = far.cmpp()
    path = f"{OPT_OUTS}/86{PHONE}"

    def opt_outs(gateway):
        return gateway.api.metrics()["ismg_screen_opt_outs"]
    assert near.api.put(path).status == 201
    wait_for(lambda: opt_outs(far) == 1)
    assert sp.try_submit().result

    # This change is never heard: the node is paused, and its note is gone when it wakes.
    far.process.signal(signal.SIGSTOP)
    assert near.api.delete(path).status == 204
    near.cmpp().submit(to=[PHONE] * 2)
    notes = wait_for(lambda: [key for key in redis_server.redis("KEYS", "*:notes")
                              if PHONE.encode() in redis_server.redis("XRANGE", key, "-", "+")[-1]
                              [1][1]])
    redis_server.redis("DEL", *notes)
    far.process.signal(signal.SIGCONT)
    wait_for(lambda: opt_outs(far) == 0 and far.api.metrics()["ismg_screen_counted_numbers"] == 1)
    assert sp.try_submit().result
    assert sp.try_submit(to="13900000002").result == 0
    wait_for(lambda: near.api.metrics()["ismg_screen_counted_numbers"] == 2)
    assert node_states(near) == {"001001": "up", "001002": "up"}


def test_the_last_of_a_handsets_keywords_holds_on_every_node(pair, smsc):
    nodes = pair(account={"opt_out_keywords": ["STOP"], "opt_in_keywords": ["START"]})
    peer = smsc.receiver()
    for words, count in ((b"START START STOP", 1), (b"STOP START", 0), (b"START STOP", 1)):
        for word in words.split():
            peer.send("deliver_sm", source_addr=PHONE, destination_addr=SERVICE_CODE,
                      short_message=word)
        wait_for(lambda: [node.api.metrics()["ismg_screen_opt_outs"] for node in nodes]
                 == [count] * 2)
