"""Messages that share a pack in Redis still have a fate each. One submit to many makes packs."""

import collections
import concurrent.futures
import random
import signal
import string

import pytest

import pap_client
from billing_desk import amounts, money, top_up
from support import ACCOUNT, text
from support.cmpp import id_range
from support.group import CODES, join, node_states
from support.proxy import LossyProxy
from support.redis import shard_of
from support.wait import wait_for

MANY = [f"139000000{n:02}" for n in range(90)]


def submit_many(sp, content="hello", to=MANY, **fields):
    return list(id_range(sp.submit(content, to=to, **fields).msg_id, len(to)))


def fields_in(redis, pattern):
    return [field for key in redis("KEYS", f"*}}:{pattern}") for field in redis("HKEYS", key)]


def packs_in(redis, pattern):
    return [field for field in fields_in(redis, pattern) if field.endswith(b"+") and len(field) > 8]


def wait_nothing_left(redis):
    def left():
        return [key for name in ("held:*", "parked", "due", "queue:*", "depths", "surplus")
                for key in redis("KEYS", f"*}}:{name}")]
    wait_for(lambda: not left(), "the keys of unfinished work to go")


def depth(gateway):
    return sum(queue["depth"] for queue in gateway.api.read("/v1/backlog")["items"])


def numbers(submits):
    return [submit.destination_addr[2:] for submit in submits]


def test_a_packed_backlog_is_counted_read_cancelled_and_sent_in_order(gateway, smsc):
    smsc.stop()
    sp = gateway.start().cmpp()
    ids = submit_many(sp, "private")
    assert len(fields_in(gateway.redis, "parked")) < 10 and depth(gateway) == 90
    heads = gateway.api.read("/v1/backlog/messages", link="smsc1", limit=40)["items"]
    assert [int(head["id"]) for head in heads] == ids[:40]

    for gone in 33, 32, 5:
        assert gateway.api.delete(f"/v1/messages/{ids[gone]}").status == 204
    assert depth(gateway) == 87 and depth(gateway.restart()) == 87
    smsc.start()
    assert numbers(smsc.submits.wait(87)) == [to for n, to in enumerate(MANY)
                                              if n not in (5, 32, 33)]
    gateway.cmpp()
    wait_nothing_left(gateway.redis)
    assert packs_in(gateway.redis, "trace:*")
    for n, msg_id in enumerate(ids):
        trace = gateway.api.read(f"/v1/messages/{msg_id}")
        assert (trace["to"][-11:], trace["status"]) == (
            MANY[n], "cancelled" if n in (5, 32, 33) else "delivered")
    assert gateway.api.get(f"/v1/messages/{ids[-1] + 1}").status == 404
    assert sorted(int(cdr["id"]) for cdr in gateway.api.wait_cdrs(90)) == ids


@pytest.mark.parametrize("length", [1, 15, 150, 270, 800])
def test_texts_come_whole_out_of_a_compressed_pack(gateway, smsc, length):
    chance = random.Random(length)
    words = "".join(chance.choices(string.ascii_letters, k=length)) + "a" * 40
    smsc.stop()
    gateway.start(listen=["http"], link={"window": 3})
    answer = gateway.http().post("/v1/messages", json={"to": MANY, "text": words})
    ids = [message["id"] for message in answer.json["messages"]]
    packs = [pack for key in gateway.redis("KEYS", "*}:parked")
             for pack in gateway.redis("HVALS", key)]
    assert len(packs) < 10 and sum(map(len, packs)) < 90 * 100

    # The cancel loosens a parked pack, and the narrow window those that have been claimed.
    assert gateway.api.delete(f"/v1/messages/{ids[45]}").status == 204
    smsc.start()
    smsc.submits.wait(4)
    gateway.restart().api.wait_cdrs(90)
    heard = collections.defaultdict(dict)
    for submit in smsc.submits:  # the restart may repeat a part
        header = submit.short_message[:6] if submit.esm_class & 0x40 else b""
        heard[submit.destination_addr[2:]][header[-1:]] = submit
    assert {to: text.on_handset(list(parts.values())) for to, parts in heard.items()} == {
        to: words for to in MANY if to != MANY[45]}


def test_more_cancels_at_once_than_a_commit_takes_all_succeed(gateway, smsc):
    smsc.stop()
    pi = pap_client.start(gateway)
    pi.push(push_id="many", to=[pap_client.plmn(f"+8613900000{n:03}") for n in range(200)])
    assert {result.get("code") for result in pi.cancel("many").results} == {"1000"}
    assert {cdr["status"] for cdr in gateway.api.wait_cdrs(200)} == {"cancelled"}
    wait_nothing_left(gateway.redis)


def test_a_packed_backlog_expires_whole(gateway, smsc):
    smsc.stop()
    sp = gateway.start().cmpp()
    ids = submit_many(sp, valid_time="000000000001000R")
    assert packs_in(gateway.redis, "parked")
    assert sorted(report.report.msg_id for report in sp.reports.wait(90)) == ids
    wait_nothing_left(gateway.redis)


@pytest.mark.parametrize("seed", range(2))
def test_what_left_a_held_pack_is_not_sent_again_after_a_crash(gateway, smsc, seed):
    smsc.on_submit = smsc.hold
    sp = gateway.start(link={"window": 100}).cmpp()
    smsc.wait_bound()
    ids = submit_many(sp)
    submits = random.Random(seed).sample(smsc.submits.take(90), 90)
    assert packs_in(gateway.redis, "held:*")
    assert gateway.api.read(f"/v1/messages/{ids[47]}")["status"] == "queued"
    sent, ended, unanswered = submits[:20], submits[20:40], submits[40:]
    for submit in sent + ended:
        smsc.accept(submit)
    for submit in ended:
        assert smsc.receipt(submit).status == 0
    gateway.kill()

    smsc.on_submit = smsc.complete
    gateway.start()
    assert sorted(numbers(smsc.submits.take(50))) == sorted(numbers(unanswered))
    for submit in sent:
        assert smsc.receipt(submit).status == 0
    assert sorted(int(cdr["id"]) for cdr in gateway.api.wait_cdrs(90)) == ids
    gateway.cmpp()
    wait_nothing_left(gateway.redis)
    assert len(smsc.submits) == 140


@pytest.mark.parametrize("link_is_up", [True, False])
def test_a_repeat_is_taken_out_of_the_pack_of_its_neighbours(gateway, redis_server, smsc,
                                                             link_is_up):
    if not link_is_up:
        smsc.stop()
    gateway.start(listen=["http"], store={"url": redis_server.url}, account={"prepaid": True})
    top_up(gateway, "10")
    smsc.wait_bound(int(link_is_up))

    def post(key):
        to = MANY[5 * key:5 * key + 5]
        return gateway.http().post("/v1/messages", json={"to": to, "text": "hello"},
                                   headers={"Idempotency-Key": str(key)}).status
    assert [post(key) for key in range(0, 16, 2)] == [202] * 8
    redis_server.redis("CLIENT", "PAUSE", 300, "WRITE")
    with concurrent.futures.ThreadPoolExecutor(16) as pool:
        assert list(pool.map(post, range(16))) == [202] * 16
    if not link_is_up:
        wait_for(lambda: depth(gateway) == 80)
        smsc.start()
    gateway.api.wait_cdrs(80)
    wait_nothing_left(redis_server.redis)
    assert sorted(numbers(smsc.submits)) == MANY[:80]
    assert money(gateway) == amounts("6", "0", "4")


def test_a_claimed_pack_survives_a_lost_reply(gateway, redis_server, smsc, cleanup):
    proxy = cleanup.enter_context(LossyProxy(redis_server.port))
    smsc.stop()
    sp = gateway.start(store={"url": f"redis://{proxy.address}"}).cmpp()
    submit_many(sp)
    proxy.marker = b"$1\r\nt\r\n"  # the operation that takes from a queue
    smsc.start()
    proxy.lost.next()
    sp.reports.wait(90)
    wait_nothing_left(redis_server.redis)
    assert numbers(smsc.submits) == MANY


def test_an_heir_takes_packs_over(new_gateway, redis_server, smsc, new_smsc):
    far_smsc = new_smsc()
    smsc.stop()
    first = join(new_gateway(), redis_server, CODES[0]).start(link={"window": 100})
    ids = submit_many(first.cmpp())
    smsc.on_submit = smsc.hold
    smsc.start()
    smsc.submits.wait(90)
    heir = join(new_gateway(), redis_server, CODES[1]).start(link=far_smsc.link())
    assert packs_in(redis_server.redis, "held:*")
    first.kill()
    assert sorted(report.report.msg_id for report in heir.cmpp().reports.wait(90)) == ids
    heir.wait_log("took over its 90 items")
    wait_nothing_left(redis_server.redis)
    assert sorted(numbers(far_smsc.submits)) == MANY


def test_the_trace_of_a_joined_part_shows_how_the_whole_ended(gateway, sp):
    parts = text.split(("好" * 600).encode("gbk"))
    sent = [sp.send_submit(part, msg_fmt=15, tp_udhi=1, registered_delivery=0) for part in parts]
    ids = [sp.response(sequence).msg_id for sequence in sent]
    gateway.api.wait_cdrs(len(ids))
    assert packs_in(gateway.redis, "trace:*")
    assert {gateway.api.read(f"/v1/messages/{msg_id}")["status"] for msg_id in ids} == {"sent"}


# Makes a member look as an earlier release describes itself, without its store format.
AGE = """local member = cmsgpack.unpack(redis.call('HGET', KEYS[1], ARGV[1]))
         member.about = member.about:sub(1, -2)
         redis.call('HSET', KEYS[1], ARGV[1], cmsgpack.pack(member))"""


def test_the_format_rises_only_once_no_older_node_runs(new_gateway, redis_server, smsc):
    redis = redis_server.redis
    smsc.stop()
    older = join(new_gateway(), redis_server, CODES[0]).start()
    older.process.signal(signal.SIGSTOP)
    redis("EVAL", AGE, 1, *redis("KEYS", "*:members"), CODES[0])
    for key in redis("KEYS", f"*:node:{CODES[0]}"):
        redis("HDEL", key, "format", "format_epoch")
    for key in redis("KEYS", "*:meta"):
        redis("HSET", key, "format", 1)
    (meta,) = redis("KEYS", f"ismg:{{{shard_of(ACCOUNT):x}*:meta")
    unlisted = meta.replace(b"meta", b"node:001009")
    redis("SADD", meta.replace(b"meta", b"nodes"), "001009")  # as release 0.1.0, which is no member
    redis("HSET", unlisted, "epoch", 7)

    newer = join(new_gateway(), redis_server, CODES[1]).start()
    sp = newer.cmpp()
    submit_many(sp)
    assert (len(fields_in(redis, "parked")), redis("HGET", meta, "format")) == (90, b"1")

    wait_for(lambda: node_states(newer)[CODES[0]] == "dead")
    submit_many(sp)
    assert packs_in(redis, "parked") and redis("HGET", meta, "format") == b"2"
    assert redis("HGET", unlisted, "epoch") == b"8"
    smsc.start()
    assert numbers(smsc.submits.wait(180)) == MANY * 2
    older.kill()
