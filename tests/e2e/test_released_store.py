"""A store that an earlier release wrote opens whole, and its work is finished.

released/NAME.json holds the keys that leave_work() left under that release. To add one:

    ISMG=path/to/its/ismg RECORD=NAME python3 -m pytest tests/e2e/test_released_store.py
"""

import json
import os
import pathlib
import time

import pytest

from billing_desk import amounts, money, top_up
from pap_client import Initiator
from support import ACCOUNT, PHONE, clock, text
from support.cbc import Desk, start_broadcasting
from support.cmpp import id_range
from support.layout import Fields
from support.wait import wait_for

FOLDER = pathlib.Path(__file__).parent / "released"
LONG = "好" * 67 + "最后一段"
ONCE = dict(json={"to": [PHONE], "text": "once"}, headers={"Idempotency-Key": "k1"})


def start(gateway, redis_server, cbc):
    return start_broadcasting(gateway, cbc, listen=["http"], store={"url": redis_server.url},
                              account={"prepaid": True}, node={"join_seconds": 600})


def submit_part(sp, index):
    return sp.submit(text.split(LONG.encode("gbk"), reference=7)[index], msg_fmt=15, tp_udhi=1)


def leave_work(gateway, desk, smsc):
    """Leaves something in every state. Returns what the next release needs to finish it."""
    top_up(gateway, "10")
    assert gateway.api.put("/v1/aliases/team", json={"numbers": [PHONE]}).status == 201
    assert gateway.api.put(f"/v1/accounts/{ACCOUNT}/opt_outs/8613900000009").status == 201
    broadcast = desk.send()
    desk.wait(broadcast, "active", "accepted")
    sp = gateway.cmpp()
    sp.deliver_result = None
    ids = {"reported": sp.submit("reported").msg_id}
    sp.reports.next()
    assert smsc.inbound("inbound").status == 0
    smsc.on_submit = smsc.accept
    ids["sent"] = sp.submit("sent").msg_id
    sent = smsc.submits.wait(2)[1]
    wait_for(lambda: gateway.api.read("/v1/status")["links"][0]["parts_sent"] == 2)
    smsc.stop()
    ids["queued"] = sp.submit("queued").msg_id
    ids["scheduled"] = sp.submit("scheduled", at_time=clock.absolute(60)).msg_id
    ids["part"] = submit_part(sp, 0).msg_id
    Initiator(gateway.http()).push(push_id="kept")
    many = [f"1390000010{n}" for n in range(8)]
    packed = list(id_range(sp.submit("packed", to=many).msg_id, len(many)))
    once = gateway.http().post("/v1/messages", **ONCE).json
    gateway.kill()
    return dict(ids=ids, smsc_id=sent.message_id, broadcast=broadcast["id"], once=once,
                packed=packed)


def commands_for(redis):
    """The commands that make its keys again, in Latin-1."""
    for key in sorted(redis("KEYS", "*")):
        kind = redis("TYPE", key)
        if kind == b"stream":
            commands = [[b"XADD", key, entry[0], *entry[1]]
                        for entry in redis("XRANGE", key, "-", "+")]
        elif kind == b"zset":
            commands = [[b"ZADD", key, *reversed(redis("ZRANGE", key, 0, -1, "WITHSCORES"))]]
        elif kind == b"string":
            commands = [[b"SET", key, redis("GET", key)]]
        else:
            write, *read = {b"hash": [b"HSET", "HGETALL"], b"set": [b"SADD", "SMEMBERS"],
                            b"list": [b"RPUSH", "LRANGE", 0, -1]}[kind]
            commands = [[write, key, *redis(read[0], key, *read[1:])]]
        yield from ([word.decode("latin-1") for word in command] for command in commands)


def record(name, gateway, redis_server, smsc, cbc):
    work = leave_work(gateway, start(gateway, redis_server, cbc), smsc)
    lines = [work | {"time": time.time()}, *commands_for(redis_server.redis)]
    (FOLDER / f"{name}.json").write_text("[\n" + ",\n".join(map(json.dumps, lines)) + "\n]\n")


@pytest.mark.parametrize("name", [os.environ["RECORD"]] if "RECORD" in os.environ
                         else sorted(path.stem for path in FOLDER.glob("*.json")))
def test_its_work_is_finished(name, gateway, redis_server, smsc, cbc):
    if "RECORD" in os.environ:
        record(name, gateway, redis_server, smsc, cbc)
        pytest.skip("recorded")
    work, *commands = json.loads((FOLDER / f"{name}.json").read_text())
    for command in commands:
        redis_server.redis(*(word.encode("latin-1") for word in command))
    clock.FakeClock(gateway, timers=False).step(round(work["time"] + 70 - time.time()))
    smsc.new_id = iter(map(str, range(5000, 6000))).__next__
    start(gateway, redis_server, cbc)

    sp = gateway.cmpp()
    assert sp.inbound.next().msg_content == b"inbound"
    last_part = submit_part(sp, 1).msg_id
    assert smsc.receipt(Fields(message_id=work["smsc_id"], dest_addr_ton=1, dest_addr_npi=1,
                               destination_addr="86" + PHONE, source_addr="10690001")).status == 0
    packed = work.get("packed", [])  # recorded from 0.3.0 on
    reports = sp.reports.wait(6 + len(packed))
    assert {report.report.msg_id: report.report.stat for report in reports} == \
        dict.fromkeys([*work["ids"].values(), *packed, last_part], "DELIVRD")
    assert len(smsc.submits.wait(6 + len(packed))) == len(smsc.submits)
    assert {b"queued", b"scheduled", b"once"} < {submit.short_message for submit in smsc.submits}

    assert gateway.http().post("/v1/messages", **ONCE).json == work["once"]
    assert Initiator(gateway.http()).try_push(push_id="kept").code == 2007
    assert sp.try_submit(to="13900000009").result
    assert gateway.api.read("/v1/aliases/team")["numbers"] == [PHONE]
    assert Desk(gateway).cancel({"id": work["broadcast"]}).json["state"] == "cancelled"
    assert cbc.orders.next().kind == "kill"
    cdrs = gateway.api.wait_cdrs(10 + len(packed))
    assert len(cdrs) == len({cdr["record_id"] for cdr in gateway.api.cdrs()})
    assert money(gateway) == (amounts("9.2", "0", "0.8") if packed else amounts("9.6", "0", "0.4"))
