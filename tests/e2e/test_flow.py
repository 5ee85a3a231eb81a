"""Flow control: rates, fairness, priorities, limits on the backlog, quotas and quiet hours."""

import collections
import datetime
import math
import statistics
import time

from support import SECRET, clock, text
from support.cbc import start_broadcasting
from support.wait import stays, wait_for

TRY_LATER, QUOTA_USED = 8, 106
HUNDRED = [f"139{n:08}" for n in range(100)]


def accounts(count, **settings):
    return {f"account sp{n}": dict(secret=SECRET, service_codes=[f"1065{n}"], **settings)
            for n in range(count)}


def assert_rate_kept(submits, rate, start):
    """A busy machine can make us see a submit late but never early, so count from the start."""
    for count, submit in enumerate(submits, 1):
        assert count <= rate * math.ceil(submit.time - start)


def test_ten_sps_offering_five_times_what_a_throttling_smsc_takes(gateway, smsc):
    rate, each = 200, 100
    taken = []

    def throttle_now_and_then(submit):
        if len(smsc.submits) % 300 == 299:
            return smsc.refuse(submit, 0x58)
        taken.append(submit)
        smsc.complete(submit)
    smsc.on_submit = throttle_now_and_then
    gateway.start(accounts(10), link={"rate": rate, "throttle_pause_ms": 100})
    clients = [gateway.cmpp(account=f"sp{n}") for n in range(10)]
    smsc.wait_bound()

    start = time.monotonic()
    sequences = [[] for _ in clients]
    for tenth in range(10):  # 1,000 in a second, of which the first SP sends all its own at once
        for n, sp in enumerate(clients):
            for _ in range(each // 10 if n else each * (tenth == 0)):
                sequences[n].append(sp.send_submit(f"{n}-{len(sequences[n])}", src_id=f"1065{n}"))
        time.sleep(max(start + (tenth + 1) / 10 - time.monotonic(), 0))

    for sp, own in zip(clients, sequences):
        ids = sorted(sp.response(sequence).msg_id for sequence in own)
        assert sorted((d.report.msg_id, d.report.stat) for d in sp.reports.wait(each)) == [
            (msg_id, "DELIVRD") for msg_id in ids]
    assert len({submit.short_message for submit in taken}) == len(taken) == 10 * each
    gateway.api.wait_cdrs(10 * each)
    assert_rate_kept(smsc.submits, rate, start)
    shares = collections.Counter(submit.source_addr for submit in taken[300:800])
    assert len(shares) == 10 and max(shares.values()) - min(shares.values()) <= 5


def test_a_link_keeps_to_its_rate_in_parts_over_all_connections_and_uses_it(gateway, smsc):
    rate = 150
    sp = gateway.start(link={"rate": rate, "connections": 2, "window": 100}).cmpp()
    smsc.wait_bound(2)
    stays(lambda: not smsc.submits, 1)  # no credit may build up meanwhile
    start = time.monotonic()
    for _ in range(2):
        sp.submit("好" + "a" * 138, to=HUNDRED, msg_fmt=15, registered_delivery=0)
    submits = smsc.submits.wait(600)
    assert_rate_kept(submits, rate, start)
    seconds = [b.time - a.time for a, b in zip(submits, submits[2 * rate:])]
    assert 0.95 <= 2 / statistics.median(seconds) <= 1.05


def test_an_account_over_its_rate_is_slowed_and_no_other_is(gateway, smsc):
    gateway.start(accounts(1), account={"rate": 20})
    first, second, other = gateway.cmpp(), gateway.cmpp(), gateway.cmpp(account="sp0")
    start = time.monotonic()
    sent = [(sp, sp.send_submit()) for sp in (first, second) * 30]
    other.submit(to=HUNDRED, src_id="10650")
    assert not all(sp.answered(sequence) for sp, sequence in sent)
    assert [sp.response(sequence).result for sp, sequence in sent] == [0] * 60
    assert time.monotonic() - start > 1.9


def test_an_account_can_be_refused_instead_and_a_large_submit_is_taken_on_credit(gateway):
    sp = gateway.start(account={"rate": 40, "over_rate": "refuse"}).cmpp()
    start = time.monotonic()
    sp.submit(to=HUNDRED)
    assert sp.try_submit().result == TRY_LATER
    wait_for(lambda: sp.try_submit().result == 0)
    assert time.monotonic() - start > 1.4
    gateway.api.wait_cdrs(101)


def test_a_code_overtakes_another_accounts_campaign_and_its_own(gateway, smsc):
    smsc.on_submit = smsc.hold
    sp = gateway.start(accounts(1), link={"window": 1}).cmpp()
    smsc.wait_bound()
    for sequence in [sp.send_submit("campaign", HUNDRED) for _ in range(100)]:
        assert sp.response(sequence).result == 0
    under_way = smsc.submits.next()
    gateway.cmpp(account="sp0").submit("theirs", src_id="10650")
    sp.submit("urgent", msg_level=2)
    smsc.script(*[smsc.accept] * 4, smsc.hold)
    smsc.accept(under_way)
    following = [submit.short_message for submit in smsc.submits.take(5)]
    assert b"urgent" in following[:2] and b"theirs" in following[:4]


def test_a_full_backlog_refuses_that_account_until_it_drains(gateway, smsc):
    smsc.stop()
    sp = gateway.start(accounts(1), account={"max_backlog": 3}).cmpp()
    assert [sp.try_submit().result for _ in range(4)] == [0, 0, 0, TRY_LATER]
    gateway.cmpp(account="sp0").submit(src_id="10650")
    gateway.kill()
    sp = gateway.start().cmpp()
    assert sp.try_submit().result == TRY_LATER
    smsc.start()
    sp.reports.wait(3)
    smsc.stop()
    assert [sp.try_submit().result for _ in range(4)] == [0, 0, 0, TRY_LATER]


def test_short_of_memory_reports_still_drain_and_broadcasts_still_go_out(gateway, smsc, cbc):
    smsc.on_submit = smsc.accept
    start_broadcasting(gateway, cbc, store={"max_memory_mb": 16})
    sp = gateway.cmpp()
    msg_id = sp.submit().msg_id
    submit = smsc.submits.next()
    gateway.redis("SETRANGE", "ballast", 15 << 20, "x")
    wait_for(lambda: sp.try_submit(registered_delivery=0).result == TRY_LATER)

    assert smsc.receipt(submit).status == 0
    assert sp.reports.next().report.msg_id == msg_id
    sp.submit("Flood warning", to="99001")
    assert cbc.orders.next().text == "Flood warning"
    gateway.redis("DEL", "ballast")
    wait_for(lambda: sp.try_submit().result == 0)


def test_a_daily_quota_counts_parts_over_restarts_until_midnight(gateway, skip_time):
    sp = gateway.start(account={"daily_quota": 5}).cmpp()
    sp.submit("好" + "a" * 138, msg_fmt=15)
    assert sp.try_submit(to=HUNDRED[:3]).result == QUOTA_USED
    gateway.kill()
    sp = gateway.start().cmpp()
    assert [sp.try_submit().result for _ in range(3)] == [0, 0, QUOTA_USED]
    now = clock.now()
    skip_time(86400 - now.hour * 3600 - now.minute * 60)
    gateway.cmpp().submit(to=HUNDRED[:5])


def test_in_quiet_hours_messages_wait_unless_they_are_urgent(gateway, smsc, skip_time):
    hour = datetime.timedelta(hours=1)
    quiet = f"{clock.now() - hour:%H:%M}-{clock.now() + hour:%H:%M}"
    sp = gateway.start(account={"quiet_hours": quiet, "quiet_bypass_priority": 3}).cmpp()
    waiting = sp.submit("can wait").msg_id
    for part in text.split(b"joined " * 30):
        sp.submit(part, msg_fmt=15, tp_udhi=1)
    sp.submit("urgent", msg_level=3)
    assert smsc.submits.next().short_message == b"urgent"
    stays(lambda: len(smsc.submits) == 1)
    skip_time(3700)
    assert gateway.api.cdr(waiting)["status"] == "delivered"
    gateway.api.wait_cdrs(4)


def test_thousands_of_messages_come_due_or_expire_together(gateway, smsc, skip_time):
    smsc.stop()
    sp = gateway.start(link={"reconnect_max_seconds": 1}).cmpp()
    for _ in range(15):
        sp.submit("stale", HUNDRED, valid_time=clock.relative(minutes=30), registered_delivery=0)
        sp.submit("due", HUNDRED, at_time=clock.relative(hours=1), registered_delivery=0)
    skip_time(3601)
    smsc.start()
    assert {submit.short_message for submit in smsc.submits.wait(1500)} == {b"due"}
    assert collections.Counter(cdr["status"] for cdr in gateway.api.wait_cdrs(3000)) == dict(
        expired=1500, sent=1500)
