"""The store: the embedded server, an outside one, and what peers see while it fails."""

import contextlib
import signal

import pytest

from support import SECRET, clock, text
from support.ports import HOST, free_port
from support.process import working_in
from support.proxy import LossyProxy
from support.redis import RedisServer
from support.wait import stays, wait_for

TRY_LATER_CMPP, TRY_LATER_SMPP = 8, 0x64


def delivers(gateway, sp):
    msg_id = sp.submit().msg_id
    return gateway.api.cdr(msg_id)["status"] == "delivered"


def refuses_to_start(gateway, cause, *args, **settings):
    process = gateway.launch(*args, **settings)
    assert process.wait() == 1
    assert process.wait_log(cause)


def test_the_embedded_server_is_private_and_loses_nothing(gateway):
    gateway.start()
    settings = {name: gateway.redis("CONFIG", "GET", name)[1] for name in (
        "port", "appendonly", "appendfsync", "maxmemory-policy")}
    assert list(settings.values()) == [b"0", b"yes", b"always", b"noeviction"]
    assert (gateway.store_dir / "redis.sock").stat().st_mode & 0o077 == 0
    gateway.restart(store={"sync": "everysec"})
    assert gateway.redis("CONFIG", "GET", "appendfsync")[1] == b"everysec"


def test_the_embedded_server_is_restarted_with_all_that_was_accepted(gateway, smsc):
    smsc.stop()
    sp = gateway.start().cmpp()
    ids = []
    for _ in range(2):
        ids.append(wait_for(lambda: (r := sp.try_submit()).result == 0 and r).msg_id)
        gateway.kill_redis()
    smsc.start()
    assert [deliver.report.msg_id for deliver in sp.reports.take(2)] == ids
    gateway.wait_log("redis-server.*restarting")


def test_a_restart_after_a_crash_leaves_one_server_on_the_folder(gateway, smsc):
    smsc.stop()
    msg_id = gateway.start().cmpp().submit().msg_id
    gateway.kill()
    smsc.start()
    assert gateway.start().cmpp().reports.next().report.msg_id == msg_id
    assert sorted(working_in(gateway.folder)) == sorted([gateway.process.pid, gateway.redis_pid()])


def test_a_write_that_a_crash_cut_short_does_not_stop_the_restart(gateway, smsc):
    smsc.stop()
    msg_id = gateway.start().cmpp().submit().msg_id
    gateway.stop()
    *_, newest = sorted(gateway.store_dir.rglob("*.incr.aof"))
    with newest.open("ab") as log:
        log.write(b"*1\r\n$5\r\nMULTI\r\n*3\r\n$3\r\nSET\r\n$4\r\nha")
    smsc.start()
    assert gateway.start().cmpp().reports.next().report.msg_id == msg_id


def test_a_second_gateway_cannot_use_the_folder(gateway, sp, new_gateway):
    pid = gateway.redis_pid()
    refuses_to_start(new_gateway(), str(gateway.store_dir), store={"dir": gateway.store_dir})
    assert gateway.redis_pid() == pid and delivers(gateway, sp)


def test_a_missing_redis_server_is_named(gateway):
    gateway.env["PATH"] = str(gateway.folder)
    refuses_to_start(gateway, "redis-server")


def test_a_port_in_use_is_named(gateway, smsc):
    refuses_to_start(gateway, f"{smsc.address}.*in use", {"listen cmpp": {"address": smsc.address}})


@pytest.mark.parametrize("form", ["url", "unix_url"])
def test_an_outside_server_is_used_instead_of_a_child(gateway, redis_server, form):
    sp = gateway.start(store={"url": getattr(redis_server, form)}).cmpp()
    assert delivers(gateway, sp)
    assert redis_server.redis("DBSIZE") > 0
    assert working_in(gateway.folder) == [gateway.process.pid]
    assert "append" not in gateway.log and "maxmemory" not in gateway.log


def test_the_url_gives_user_password_and_database(gateway, redis_server):
    redis_server.redis("ACL", "SETUSER", "sms", "on", ">p@ss/word", "~*", "&*", "+@all")
    where = f"127.0.0.1:{redis_server.port}/3"
    gateway.launch(store={"url": f"redis://sms:mistaken@{where}"}).wait_log("WRONGPASS|password")
    assert not gateway.api.ready()
    gateway.process.stop()
    sp = gateway.start(store={"url": f"redis://sms:p%40ss%2Fword@{where}"}).cmpp()
    assert delivers(gateway, sp)
    keyspace = redis_server.redis("INFO", "keyspace")
    assert b"db3:" in keyspace and b"db0:" not in keyspace
    for secret in ("mistaken", "p@ss", "p%40ss"):
        assert secret not in gateway.log + gateway.api.get("/v1/status").text


@pytest.mark.parametrize("settings, named", [
    (dict(appendonly="no"), "appendonly"),
    (dict(appendfsync="everysec"), "appendfsync"),
    (dict(maxmemory="100mb", maxmemory_policy="allkeys-lru"), "maxmemory-policy")])
def test_a_server_that_can_lose_data_gets_a_warning(gateway, cleanup, new_folder, settings, named):
    server = cleanup.enter_context(RedisServer(new_folder())).start(**settings)
    gateway.start(store={"url": server.url}).wait_log(f"warn.*{named}")


def test_the_gateway_waits_for_a_server_that_starts_later(gateway, redis_server):
    redis_server.kill()
    gateway.launch(store={"url": redis_server.url}).wait_log("refused")
    assert gateway.api.get("/healthz").status == 200
    assert gateway.api.get("/readyz").status == 503
    redis_server.start()
    wait_for(gateway.api.ready)
    assert delivers(gateway, gateway.cmpp())
    gateway.stop()


@contextlib.contextmanager
def away(server):
    server.kill()
    yield
    server.start()


@contextlib.contextmanager
def paused(server):
    server.process.signal(signal.SIGSTOP)
    yield
    server.process.signal(signal.SIGCONT)


@contextlib.contextmanager
def full(server):
    server.redis("CONFIG", "SET", "maxmemory", 1)
    yield
    server.redis("CONFIG", "SET", "maxmemory", 0)


@contextlib.contextmanager
def read_only(server):
    server.redis("REPLICAOF", HOST, free_port())
    yield
    server.redis("REPLICAOF", "NO", "ONE")


@pytest.mark.parametrize("fault", [away, paused, full, read_only])
def test_peers_are_told_to_try_later_and_what_was_refused_is_never_sent(
        gateway, redis_server, smsc, fault):
    smsc.script(smsc.accept)
    sp = gateway.start(store={"url": redis_server.url}).cmpp()
    earlier = sp.submit("earlier").msg_id
    submit = smsc.submits.next()
    submit.peer.ping()
    sp.submit(at_time=clock.relative(hours=1))
    with fault(redis_server):
        sequence = sp.send_submit("refused")
        assert smsc.inbound("refused").status == TRY_LATER_SMPP
        assert sp.response(sequence).result == TRY_LATER_CMPP
        assert sp.try_submit("refused").result == TRY_LATER_CMPP
        assert smsc.receipt(submit).status == TRY_LATER_SMPP or fault is full
        assert gateway.api.get("/readyz").status == 503
        assert gateway.api.get("/healthz").status == 200
    wait_for(gateway.api.ready)

    assert smsc.receipt(submit).status == 0
    assert smsc.inbound("later").status == 0
    later = sp.submit("later").msg_id
    assert [deliver.report.msg_id for deliver in sp.reports.take(2)] == [earlier, later]
    gateway.api.wait_cdrs(3)
    after_restart = gateway.restart().cmpp()
    stays(lambda: not after_restart.inbound and not after_restart.reports and len(smsc.submits) < 3)
    assert [deliver.msg_content for deliver in sp.inbound] == [b"later"]


def test_success_is_answered_only_after_the_write(gateway, redis_server, smsc):
    sp = gateway.start(store={"url": redis_server.url}).cmpp()
    peer = smsc.receiver()
    with paused(redis_server):
        submit = sp.send_submit()
        inbound = peer.send("deliver_sm", source_addr="1", destination_addr="10690001")
        sp.ping(), peer.ping()
        stays(lambda: not (sp.answered(submit) or peer.answered(inbound) or smsc.submits))
    assert (sp.response(submit).result, peer.response(inbound).status) == (0, 0)


def test_a_commit_whose_reply_is_lost_takes_effect_once(gateway, redis_server, smsc, cleanup):
    proxy = cleanup.enter_context(LossyProxy(redis_server.port))
    sp = gateway.start(store={"url": f"redis://{proxy.address}"}).cmpp()
    smsc.on_submit = smsc.accept
    proxy.marker = b"at the intake"
    msg_id = sp.submit("at the intake").msg_id
    proxy.lost.next()
    submit = smsc.submits.next()

    proxy.marker = b"CNY"  # the CDR
    assert smsc.receipt(submit).status == 0
    proxy.lost.next()
    assert sp.reports.next().report.msg_id == msg_id
    stays(lambda: len(smsc.submits) == len(sp.reports) == len(gateway.api.cdrs()) == 1)
    counters = sp.request("query", date=f"{clock.now():%Y%m%d}")
    assert (counters.mt_tlmsg, counters.mt_scs) == (1, 1)


def test_a_store_of_a_newer_release_is_refused_and_left_alone(gateway, redis_server):
    gateway.start(store={"url": redis_server.url}).stop()
    for key in redis_server.redis("KEYS", "*:meta"):
        redis_server.redis("HSET", key, "format", 99)
    before = redis_server.redis.contents()
    refuses_to_start(gateway, "newer")
    assert redis_server.redis.contents() == before


def test_an_ended_message_leaves_no_text_and_nothing_without_an_end(gateway, sp, smsc):
    def traffic(rounds):
        expected = len(gateway.api.cdrs()) + rounds * 8
        for _ in range(rounds):
            sp.submit("private")
            sp.submit("private", registered_delivery=0)
            for part in text.split(b"private " * 30):
                sp.submit(part, msg_fmt=15, tp_udhi=1)
            sp.request("cancel", msg_id=sp.submit(
                "private", at_time=clock.relative(hours=1)).msg_id)
            sp.submit("private", to=["13900000001", "13900000002"])
            smsc.inbound("private")
        gateway.api.wait_cdrs(expected)
        wait_for(lambda: "private" not in str(gateway.redis.contents()), "the text to go")

    def lasting():
        """The size of each key that has no expiry, other than the CDRs."""
        return {key: len(value) if isinstance(value, list) else 1
                for key, value in gateway.redis.contents().items()
                if gateway.redis("TTL", key) == -1 and b"cdr" not in key}
    traffic(1)
    sp.reports.wait(6)
    before = sum(lasting().values())
    traffic(10)
    wait_for(lambda: sum(lasting().values()) <= before, f"no more than {before} in {lasting()}")


def test_sigterm_ends_the_gateway_while_redis_is_away(gateway, redis_server, smsc):
    smsc.on_submit = smsc.hold
    sp = gateway.start(store={"url": redis_server.url}).cmpp()
    msg_id = sp.submit().msg_id
    submit = smsc.submits.next()
    with away(redis_server):
        smsc.accept(submit)
        gateway.process.stop()
    smsc.on_submit = smsc.complete
    assert gateway.start().cmpp().reports.next().report.msg_id == msg_id


def test_a_server_that_lost_its_data_or_its_scripts_is_used_again(gateway, redis_server):
    sp = gateway.start(store={"url": redis_server.url}).cmpp()
    assert delivers(gateway, sp)
    redis_server.redis("SCRIPT", "FLUSH")
    msg_id = wait_for(lambda: (r := sp.try_submit()).result == 0 and r).msg_id
    assert gateway.api.cdr(msg_id)["status"] == "delivered"
    redis_server.kill()
    redis_server.start(appendonly="no")
    later = wait_for(lambda: (r := sp.try_submit()).result == 0 and r).msg_id
    assert later > msg_id and gateway.api.cdr(later)["status"] == "delivered"


def test_messages_of_a_removed_account_still_end_with_a_cdr(gateway, smsc):
    smsc.stop()
    gateway.start({"account former": dict(secret=SECRET, tariff="standard")})
    msg_id = gateway.cmpp(account="former").submit(src_id="10655").msg_id
    gateway.restart({"account former": None})
    smsc.start()
    cdr = gateway.api.cdr(msg_id)
    assert (cdr["account"], cdr["amount"]) == ("former", "0.050000")
