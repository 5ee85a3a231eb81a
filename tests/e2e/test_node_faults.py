"""Faults between nodes that the fault suite has met, each in its smallest form."""

from support.group import CODES, join, node_status
from support.proxy import LossyProxy
from support.wait import wait_for


def test_another_node_never_sends_a_submit_that_is_then_refused(
        new_gateway, redis_server, cleanup, smsc, new_smsc):
    proxy, absent = cleanup.enter_context(LossyProxy(redis_server.port)), new_smsc()
    absent.stop()
    near = join(new_gateway(), redis_server, CODES[0]).start()
    far = join(new_gateway(), redis_server, CODES[1]).start(
        store={"url": f"redis://{proxy.address}/0"}, link=absent.link())
    wait_for(lambda: node_status(far, CODES[0])["links_up"])
    sp = far.cmpp()
    sp.submit("first")
    sp.reports.next()

    proxy.marker = b"doubtful"
    proxy.accepted = lambda sock: sock.close() or sock  # so it stays cut off
    assert sp.try_submit("doubtful").result == 8
    del proxy.accepted
    wait_for(lambda: sp.try_submit("last").result == 0)
    sp.reports.next()
    assert [submit.short_message for submit in smsc.submits] == [b"first", b"last"]
    near.api.wait_cdrs(2)
