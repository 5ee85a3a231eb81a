"""Messages that an SMSC keeps turning away must neither block a link nor lose their tries."""

from support import text

STUCK = "13900000009"


def test_a_long_message_has_as_many_tries_as_a_short_one(gateway, smsc):
    sp = gateway.start(listen=["smpp"], link={"retry_attempts": 1, "retry_delay_seconds": 1}).smpp()
    smsc.script(*[lambda submit: smsc.refuse(submit, 0x08)] * 2)
    sp.submit("a" * 200)
    assert sp.reports.next().report.stat == "DELIVRD"
    assert text.on_handset(smsc.submits.wait(4)[2:]) == "a" * 200


def test_one_recipients_full_queue_does_not_block_the_link(gateway, smsc):
    sp = gateway.start(listen=["smpp"], link={"window": 1, "throttle_pause_ms": 50}).smpp()
    smsc.on_submit = lambda submit: (
        smsc.refuse(submit, 0x14) if submit.destination_addr.endswith(STUCK)
        else smsc.complete(submit))
    sp.submit(to=STUCK)
    behind = sp.submit().message_id
    assert sp.reports.next().report.id == behind


def test_a_message_that_ends_every_connection_lets_others_pass(gateway, smsc):
    sp = gateway.start(listen=["smpp"], link={"window": 1, "reconnect_max_seconds": 1}).smpp()
    smsc.on_submit = lambda submit: (
        submit.peer.close() if submit.destination_addr.endswith(STUCK) else smsc.complete(submit))
    sp.submit(to=STUCK)
    behind = sp.submit().message_id
    assert sp.reports.next().report.id == behind
