"""The store on a Redis Cluster."""

import pytest

from support.redis import SLOTS, TAGS, Cluster
from support.traffic import Traffic, account_in, sections, store_state
from support.wait import stays, wait_for

TRY_LATER = 8


@pytest.fixture
def new_cluster(cleanup, new_folder):
    return lambda **options: cleanup.enter_context(Cluster(new_folder(), **options)).start()


def keys_in(server, shard):
    return server.redis("CLUSTER", "COUNTKEYSINSLOT", SLOTS[shard])


def test_shards_spread_over_the_masters_and_follow_a_reshard(new_cluster, gateway, smsc):
    cluster = new_cluster(replicas=0, node_timeout_ms=15000)
    first, second, third = cluster.servers
    traffic = Traffic(gateway, smsc, url=f"redis+cluster://{third.address}")
    assert [sum(keys_in(server, shard) > 0 for shard in range(16))
            for server in cluster.servers] == [6, 5, 5]
    cluster.reshard(first, second, SLOTS[0] + 1)
    for shard, target in ((8, third), (15, first), (0, first)):
        traffic.flows()
        cluster.move(shard, target)
    traffic.check()
    assert keys_in(second, 0) == keys_in(second, 8) == 0


def test_a_shard_that_lies_on_two_masters_is_read_but_never_written(new_cluster, gateway):
    cluster = new_cluster(replicas=0, node_timeout_ms=15000)
    source, target, _ = cluster.servers
    gateway.start(sections([0, 15]), store={"url": cluster.url})
    moving, staying = (gateway.cmpp(account=account_in(shard)) for shard in (0, 15))
    balance = f"/v1/accounts/{account_in(0)}/balance"
    for shard in (0, 15):
        gateway.api.post(f"/v1/accounts/{account_in(shard)}/balance",
                         json={"amount": "10", "reference": "first"})
    gateway.api.cdr(moving.submit().msg_id)

    def halves():
        keys = source.redis("CLUSTER", "GETKEYSINSLOT", SLOTS[0], 1000)
        return {key: source.redis("DUMP", key) for key in keys}, keys_in(target, 0)

    cluster.begin_move(0, target)
    source.redis("MIGRATE", "127.0.0.1", target.port, f"ismg:{{{TAGS[0]}}}:audit", 0, 10000)
    before = halves()
    assert before[1] == 1
    sequence = moving.send_submit("refused")
    assert gateway.api.post(balance, json={"amount": "5", "reference": "second"}).status == 503
    gateway.wait_log(f"slot {SLOTS[0]} of the Redis Cluster is being moved")
    assert "balance.changed" in gateway.api.get("/v1/audit").text, "found by following ASK"
    assert moving.response(sequence).result == TRY_LATER
    assert staying.submit()

    # This is what a replica knows that is promoted now.
    source.redis("CLUSTER", "SETSLOT", SLOTS[0], "STABLE")
    gateway.wait_log("lie on two masters")
    stays(lambda: halves() == before)
    cluster.cli("fix")
    wait_for(lambda: store_state(gateway) == "up")
    moving.submit()
    gateway.api.wait_cdrs(3)
    assert gateway.api.read(balance)["balance"] == "9.900000"


def test_failovers_lose_nothing(new_cluster, gateway, smsc):
    cluster = new_cluster(node_timeout_ms=2000)
    traffic = Traffic(gateway, smsc, url=cluster.url)
    cluster.fail_over(8)
    traffic.flows()
    dead = cluster.master(0)
    dead.kill()
    traffic.flows()
    dead.start()
    cluster.wait_whole()
    traffic.check()


def test_a_master_that_is_away_or_full_stops_only_its_own_shards(new_cluster, gateway, smsc):
    cluster = new_cluster(replicas=0, node_timeout_ms=15000)
    traffic = Traffic(gateway, smsc, url=cluster.url)
    master = cluster.master(15)
    master.redis("CONFIG", "SET", "maxmemory", 1)
    wait_for(lambda: traffic.refused[15] and store_state(gateway) == "full")
    traffic.flows(0, 8)
    wait_for(lambda: gateway.api.metrics()["ismg_store_memory_limit_bytes"] == 1)
    master.kill()
    wait_for(lambda: store_state(gateway) == "away")
    traffic.flows(0, 8)
    assert gateway.api.ready()
    master.start()
    traffic.check()
    assert not traffic.refused[0] + traffic.refused[8]


def test_a_cluster_behind_a_plain_url_is_explained(new_cluster, gateway):
    cluster = new_cluster(replicas=0)
    process = gateway.launch(store={"url": cluster.master(0).url})
    assert process.wait() == 1 and process.wait_log(r"must begin with redis\+cluster://")
