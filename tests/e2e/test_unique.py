"""A push-id or an Idempotency-Key is taken once, whichever nodes its requests reach."""

import concurrent.futures
import contextlib
import signal
from datetime import datetime, timedelta, timezone
from decimal import Decimal

import pytest
from pap_client import Initiator, plmn
from support import ACCOUNT, PHONE
from support.cbc import start_broadcasting
from support.proxy import LossyProxy
from support.wait import wait_for

BALANCE = f"/v1/accounts/{ACCOUNT}/balance"
HELLO = {"to": PHONE, "text": "hello"}
ROUNDS = 12


def start(gateway, url, code="001001"):
    return gateway.start(listen=["http"], node={"gateway_code": code}, store={"url": url},
                         account={"prepaid": True})


def top_up(gateway, amount):
    assert gateway.api.post(BALANCE, json={"amount": amount, "reference": amount}).status < 300


def meters(redis):
    (key,) = redis("KEYS", f"*:meters:{ACCOUNT}")
    return [int(value or 0) for value in redis("HMGET", key, "reserved", "day", "backlog")]


def race(nodes, action):
    """Each round's results, from one request to each node at the same moment."""
    with concurrent.futures.ThreadPoolExecutor(len(nodes)) as pool:
        return [list(pool.map(lambda node: action(node, f"key-{number}"), nodes))
                for number in range(ROUNDS)]


@pytest.fixture
def nodes(redis_server, new_gateway):
    first = start(new_gateway(), redis_server.url)
    top_up(first, "10")
    return [first, start(new_gateway(), redis_server.url, "001002")]


def check_books(nodes, redis_server, smsc, count):
    nodes[0].api.wait_cdrs(count)
    wait_for(lambda: meters(redis_server.redis) == [0, count, 0], "the meters to settle")
    money = nodes[0].api.get(BALANCE).json
    assert Decimal(money["balance"]) == 10 - count * Decimal("0.05")
    assert len(smsc.submits) == count


def test_two_nodes_accept_a_push_id_once(nodes, redis_server, smsc):
    both = [plmn(), plmn("+15550100")]
    for codes in race(nodes, lambda node, key: Initiator(node.http()).try_push(
            push_id=key, to=both).code):
        assert sorted(codes) == [1001, 2007]
    check_books(nodes, redis_server, smsc, 2 * ROUNDS)


@pytest.mark.parametrize("way", ["sp", "mgmt"])
def test_two_nodes_give_one_answer_to_an_idempotency_key(nodes, redis_server, smsc, way):
    def post(node, key):
        client, more = (node.http(), {}) if way == "sp" else (node.api, {"account": ACCOUNT})
        return client.post("/v1/messages", json=HELLO | more, headers={"Idempotency-Key": key})

    def post_while_commits_wait(node, key):
        if node is nodes[0]:
            redis_server.redis("CLIENT", "PAUSE", 50, "WRITE")
        return post(node, key)
    for first, second in race(nodes, post_while_commits_wait):
        assert (first.status, second.status, first.body) == (202, 202, second.body)
    check_books(nodes, redis_server, smsc, ROUNDS)


def test_two_nodes_make_one_broadcast_of_an_idempotency_key(redis_server, new_gateway, cbc):
    desks = [start_broadcasting(new_gateway(), cbc, node={"gateway_code": code},
                                store={"url": redis_server.url}) for code in ("001001", "001002")]
    for responses in race(desks, lambda desk, key: desk.try_send(
            text=key, headers={"Idempotency-Key": key})):
        assert {response.status for response in responses} <= {202, 409}
        assert len({response.json["id"] for response in responses if response.status == 202}) == 1


def test_a_duplicate_costs_nothing_though_the_node_dies_before_it_hears(
        gateway, redis_server, cleanup):
    proxy = cleanup.enter_context(LossyProxy(redis_server.port))
    top_up(start(gateway, f"redis://{proxy.address}/0"), "10")
    pi = Initiator(gateway.http())
    tomorrow = datetime.now(timezone.utc) + timedelta(days=1)
    pi.push(push_id="twice", deliver_after_timestamp=f"{tomorrow:%FT%TZ}")
    before = meters(redis_server.redis)
    redis_server.redis("CLIENT", "PAUSE", 10_000, "WRITE")
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        proxy.marker = b"twice"
        again = pool.submit(pi.try_push, push_id="twice")
        wait_for(lambda: not proxy.marker, "the commit")
        gateway.process.signal(signal.SIGSTOP)
        redis_server.redis("CLIENT", "UNPAUSE")
        proxy.lost.next()
        gateway.kill()
        with contextlib.suppress(OSError):
            again.result()
    assert meters(redis_server.redis) == before == [50_000, 1, 1]
    assert redis_server.redis("KEYS", "*:held:*") == []


def test_a_duplicate_is_named_so_after_a_lost_reply_and_without_money(
        gateway, redis_server, cleanup, smsc):
    proxy = cleanup.enter_context(LossyProxy(redis_server.port))
    top_up(start(gateway, f"redis://{proxy.address}/0"), "0.1")
    pi = Initiator(gateway.http())
    for code in 1001, 2007:
        proxy.marker = b"twice"
        assert pi.try_push(push_id="twice").code == code
        proxy.lost.next()
        wait_for(gateway.api.ready)
    wait_for(lambda: pi.try_push(push_id="last").code == 1001)
    assert [pi.try_push(push_id=name).code for name in ("twice", "new")] == [2007, 2500]
    gateway.api.wait_cdrs(2)
    assert len(smsc.submits) == 2


def test_a_push_that_redis_finds_no_money_for_leaves_its_id_free(gateway, redis_server):
    top_up(start(gateway, redis_server.url), "1")
    pi = Initiator(gateway.http())
    pi.push(push_id="paid")
    (key,) = redis_server.redis("KEYS", f"*:meters:{ACCOUNT}")
    redis_server.redis("HSET", key, "balance", 0)  # as if spent on another node
    assert pi.try_push(push_id="unpaid").code == 2500
    top_up(gateway, "2")
    pi.push(push_id="unpaid")
    gateway.api.wait_cdrs(2)


def test_a_duplicate_that_redis_refuses_leaves_the_first_push_known(gateway, redis_server):
    top_up(start(gateway, redis_server.url), "1")
    pi = Initiator(gateway.http())
    pi.push(push_id="first")
    gateway.api.wait_cdrs(1)
    redis_server.redis("CONFIG", "SET", "maxmemory", "1")
    assert pi.try_push(push_id="first").code == 4001
    redis_server.redis("CONFIG", "SET", "maxmemory", "0")
    wait_for(lambda: pi.try_push(push_id="second").code == 1001)
    assert pi.try_push(push_id="first").code == 2007
    gateway.api.wait_cdrs(2)
    wait_for(lambda: meters(redis_server.redis) == [0, 2, 0], "the meters to settle")


def test_a_refused_push_never_shows_its_id_to_other_nodes(gateway, redis_server, smsc):
    top_up(start(gateway, redis_server.url), "1")
    pi = Initiator(gateway.http())
    pi.push(push_id="first")
    gateway.api.wait_cdrs(1)
    redis_server.redis("CONFIG", "SET", "maxmemory", "1")
    assert pi.try_push(push_id="refused").code == 4001
    redis_server.redis("CONFIG", "SET", "maxmemory", "0")
    wait_for(lambda: pi.try_push(push_id="second").code == 1001)
    gateway.api.wait_cdrs(2)
    log = b"".join(path.read_bytes() for path in redis_server.folder.glob("appendonlydir/*.aof"))
    assert b":second" in log and b":refused" not in log
    wait_for(lambda: meters(redis_server.redis) == [0, 2, 0], "the meters to settle")
    assert len(smsc.submits) == 2


def test_a_push_that_another_node_has_called_a_duplicate_is_sent(
        new_gateway, redis_server, cleanup, smsc):
    proxy = cleanup.enter_context(LossyProxy(redis_server.port))
    near = start(new_gateway(), redis_server.url)
    top_up(near, "10")
    far = start(new_gateway(), f"redis://{proxy.address}/0", "001002")
    proxy.marker = b"doubtful"
    proxy.accepted = lambda sock: sock.close() or sock  # so it stays cut off
    assert Initiator(far.http()).try_push(push_id="doubtful").code == 4001
    assert Initiator(near.http()).try_push(push_id="doubtful").code == 2007
    del proxy.accepted
    check_books([near], redis_server, smsc, 1)
