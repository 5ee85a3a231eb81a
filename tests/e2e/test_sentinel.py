"""The store under Redis Sentinel, and the confirmation of writes on replicas."""

import signal

import pytest

from support.ports import HOST, free_port
from support.redis import RedisServer, Sentinel
from support.traffic import Traffic, store_state
from support.wait import stays, wait_for

TRY_LATER = 8


@pytest.fixture
def new_group(cleanup, new_folder):
    return lambda **options: cleanup.enter_context(Sentinel(new_folder(), **options)).start()


def accepted(sp, text="hello"):
    return wait_for(lambda: (r := sp.try_submit(text)).result == 0 and r, timeout=60).msg_id


def test_a_dead_master_and_a_dead_sentinel_lose_nothing(new_group, gateway, smsc):
    group = new_group(down_after_ms=2000)
    traffic = Traffic(gateway, smsc, url=group.url)
    group.sentinels[0].kill()
    group.master().kill()
    traffic.check()
    assert f"name {group.master().address} as the master" in gateway.log


def test_a_master_that_is_replaced_while_it_lives_confirms_nothing_more(new_group, gateway, smsc):
    """Until the sentinels get to them, it takes writes and its other replica follows it."""
    group = new_group(down_after_ms=10000)
    traffic = Traffic(gateway, smsc, url=group.url)
    group.fail_over()
    gateway.wait_log("another server has taken its place|it is not the master")
    traffic.check()


def test_a_lone_pair_goes_on_after_its_failover(new_group, gateway):
    group = new_group(replicas=1, down_after_ms=2000)
    sp = gateway.start(store={"url": group.url}).cmpp()
    group.master().kill()
    assert gateway.api.cdr(accepted(sp))["status"] == "delivered"


def test_an_answer_waits_for_every_live_replica_and_for_one_at_least(new_group, gateway, smsc):
    group = new_group(down_after_ms=2000)
    sp = gateway.start(store={"url": group.url}).cmpp()
    first, second = group.replicas(group.master())
    first.process.signal(signal.SIGSTOP)
    sequence = sp.send_submit()
    stays(lambda: not sp.answered(sequence) and not smsc.submits)
    sp.response(sequence)
    accepted(sp)

    second.process.signal(signal.SIGSTOP)
    assert sp.try_submit("refused").result == TRY_LATER
    assert "only 0 of 1 replicas confirm" in gateway.api.read("/v1/status")["store"]["reason"]
    second.process.signal(signal.SIGCONT)
    gateway.api.cdr(accepted(sp))
    assert b"refused" not in [submit.short_message for submit in smsc.submits]


def test_a_single_server_waits_for_a_replica_only_if_told_to(redis_server, cleanup, new_folder,
                                                             gateway):
    redis_server.redis("CONFIG", "SET", "repl-diskless-sync-delay", 0)
    replica = cleanup.enter_context(RedisServer(new_folder())).start()
    replica.redis("REPLICAOF", HOST, redis_server.port)
    sp = gateway.start(store={"url": redis_server.url, "confirm_replicas": 1}).cmpp()
    replica.process.signal(signal.SIGSTOP)
    sequence = sp.send_submit()
    stays(lambda: not sp.answered(sequence))
    gateway.reload(store={"confirm_replicas": "auto"})
    assert sp.response(sequence).result == 0


def test_a_failover_that_loses_confirmed_commits_leaves_the_rest_whole(new_group, gateway, smsc):
    group = new_group(replicas=1, down_after_ms=2000)
    master, replica = group.servers
    smsc.stop()
    sp = gateway.start(store={"url": group.url, "confirm_replicas": 0}).cmpp()
    gateway.wait_log("confirm_replicas = 0 a failover can lose")
    kept = sp.submit("kept").msg_id
    wait_for(lambda: "kept" in str(replica.redis.contents()))
    replica.redis("REPLICAOF", HOST, free_port())
    lost = sp.submit("lost").msg_id
    master.kill()
    replica.redis("REPLICAOF", HOST, master.port)

    gateway.wait_log("lost writes that it had confirmed", timeout=60)
    wait_for(lambda: gateway.log.count("ready, with") == 2 and store_state(gateway) == "up")
    smsc.start()
    later = gateway.cmpp().submit("later").msg_id
    assert later > lost
    assert {cdr["id"] for cdr in gateway.api.wait_cdrs(2)} == {str(kept), str(later)}


def test_a_url_that_does_not_fit_is_explained(new_group, gateway):
    group = new_group(replicas=0)
    sentinel, master = group.sentinels[0].address, group.master().address
    for url, cause in ((f"redis+sentinel://{sentinel}/other", "knows no master by the name"),
                       (f"redis+sentinel://{master}/ismg", "is no sentinel"),
                       (f"redis://{sentinel}", r"begins with redis\+sentinel://"),
                       (f"redis+cluster://{master}", "no node of a Cluster")):
        with gateway.launch(store={"url": url}) as process:
            process.wait_log(cause)
    sp = gateway.start(store={"url": f"redis+sentinel://{HOST}:{free_port()},{sentinel}/ismg/2"})
    assert sp.cmpp().submit() and "db2" in group.master().redis.info()
