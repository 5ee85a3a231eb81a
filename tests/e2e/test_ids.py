"""Message ids never repeat."""

import datetime

from support import clock, cmpp
from support.clock import FakeClock

RECIPIENTS = [f"139{n:08}" for n in range(100)]


def take_ids(sp, submits):
    """Submits to 100 recipients that many times, and returns all their ids."""
    fields = sp.submit_fields("x", RECIPIENTS, registered_delivery=0)
    responses = [sp.response(sequence)
                 for sequence in [sp.send("submit", **fields) for _ in range(submits)]]
    assert not any(response.result for response in responses)
    return [msg_id for response in responses for msg_id in cmpp.id_range(response.msg_id, 100)]


def time_in(msg_id):
    fields = cmpp.id_fields(msg_id)
    return fields.month, fields.day, fields.hour, fields.minute, fields.second


def test_an_id_holds_the_local_time_and_the_gateway_code(gateway):
    sp = gateway.start(node={"gateway_code": "079101"}).cmpp()
    before = clock.now()
    msg_id = sp.submit().msg_id
    seconds = range(int((clock.now() - before).total_seconds()) + 3)
    assert time_in(msg_id) in [
        (before + datetime.timedelta(seconds=n)).timetuple()[1:6] for n in seconds]
    assert cmpp.id_fields(msg_id).gateway == 79101


def test_ids_stay_unique_over_restarts_and_steps_of_the_clock(redis_server, gateway, smsc):
    smsc.stop()
    fake = FakeClock(gateway, timers=False)
    gateway.configure(store={"url": redis_server.url})
    ids = take_ids(gateway.start().cmpp(), 1)
    fake.step(3600)
    ids += take_ids(gateway.cmpp(), 1)
    assert time_in(ids[-1])[2] != time_in(ids[0])[2], "the clock did not move"
    for end in (lambda: None, gateway.kill, gateway.stop, gateway.kill):
        end()
        fake.step(-1800)
        if not gateway.process.running:
            gateway.start()
        ids += take_ids(gateway.cmpp(), 1)
    assert len(set(ids)) == 600
    assert ids == sorted(ids), "the time inside went back, so an id can come again"


def test_more_than_65536_ids_in_one_second_are_unique(redis_server, gateway, smsc):
    smsc.stop()
    fake = FakeClock(gateway, timers=False)
    sp = gateway.start(store={"url": redis_server.url}).cmpp()
    ids = take_ids(sp, 1)
    fake.step(-3600)  # for an hour the clock gives no new second, however slow this machine is
    ids += take_ids(sp, 700)
    gateway.kill()
    ids += take_ids(gateway.start().cmpp(), 1)
    assert len(set(ids)) == 70200
    assert {cmpp.id_fields(msg_id).gateway for msg_id in ids} == {1001}
    assert len({time_in(msg_id) for msg_id in ids[100:-100]}) == 2
