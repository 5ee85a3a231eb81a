"""Parts that wait for each other, and half-sent long messages, through faults and changes."""

from support import text
from support.proxy import LossyProxy
from support.text import on_handset
from support.wait import stays

GBK = 15


def parts_of(content, reference=0x42):
    return text.split(content.encode("gbk"), reference=reference)


def submit_part(sp, part):
    return sp.submit(part, msg_fmt=GBK, tp_udhi=1).msg_id


def test_parts_gathered_just_before_a_crash_are_joined_however_late(
        gateway, redis_server, smsc, cleanup):
    proxy = cleanup.enter_context(LossyProxy(redis_server.port))
    sp = gateway.start(store={"url": f"redis://{proxy.address}"}, node={"join_seconds": 3}).cmpp()
    content = "好" * 67 + "最后一段"
    first, second = parts_of(content)
    submit_part(sp, first)
    proxy.accepted = lambda sock: sock.close() or sock
    proxy.marker = "最后一段".encode("gbk")
    # The refusal comes when Redis has been away for 3 s, so both parts are past their time.
    assert sp.try_submit(second, msg_fmt=GBK, tp_udhi=1).result != 0
    gateway.kill()

    gateway.start(store={"url": redis_server.url})
    assert on_handset(smsc.submits.take(2)) == content
    assert [cdr["status"] for cdr in gateway.api.wait_cdrs(2)] == ["delivered"] * 2


def test_many_messages_under_one_reference_are_joined_in_order(gateway, sp, smsc):
    contents = [f"{n:03}" + "好" * 70 + f"{n:03}" for n in range(40)]
    for index in (0, 1):
        for content in contents:
            submit_part(sp, parts_of(content)[index])
    submits = smsc.submits.take(80)
    assert [on_handset(submits[n:n + 2]) for n in range(0, 80, 2)] == contents


def test_joined_parts_leave_the_backlog_when_their_text_is_sent(gateway, smsc):
    smsc.on_submit = smsc.accept
    sp = gateway.start(account={"max_backlog": 2}).cmpp()
    for reference in range(3):
        for part in parts_of("好" * 100, reference):
            submit_part(sp, part)
        smsc.submits.take(2)[0].peer.ping()


def test_a_half_sent_message_starts_again_when_its_link_splits_differently(gateway, smsc):
    content = "好" + "a" * 90
    smsc.script(smsc.accept, smsc.hold)
    sp = gateway.start().cmpp()
    sp.submit(content, msg_fmt=GBK)
    smsc.submits.take(2)[0].peer.ping()
    gateway.restart(link={"reference_bits": 16})
    assert on_handset(smsc.submits.take(2)) == content


def test_cancelling_a_backlog_spares_what_comes_after_it(gateway, smsc):
    smsc.stop()
    sp = gateway.start().cmpp()
    sp.submit(to=[f"86139{n:08}" for n in range(100)])
    assert gateway.api.post("/v1/backlog/cancel", json={"link": "smsc1"}).json == {"messages": 100}
    gateway.api.wait_cdrs(100)
    sp.submit("later")
    smsc.start()
    assert on_handset(smsc.submits.take(1)) == "later"
    stays(lambda: len(smsc.submits) == 1)
