"""What a reload does to the connections of a link."""

import signal
import socket

from support.ports import HOST, free_port
from support.wait import wait_for


def reload(gateway, *args, **settings):
    gateway.configure(*args, **settings).process.signal(signal.SIGHUP)


def test_a_new_password_waits_for_what_is_in_flight(gateway, smsc):
    smsc.script(smsc.hold)
    sp = gateway.start().cmpp()
    sp.submit("first")
    held = smsc.submits.next()
    reload(gateway, link={"password": "new-pw"})
    wait_for(lambda: "closing" in str(gateway.api.read("/v1/status")["links"]))
    sp.submit("second")
    smsc.accept(held)
    assert smsc.submits.next().peer is not held.peer
    held.peer.received.find(name="unbind")
    assert [bind.password for bind in smsc.binds] == ["link-pw", "new-pw"]
    assert smsc.receipt(held).status == 0
    assert [pdu.report.stat for pdu in sp.reports.take(2)] == ["DELIVRD"] * 2
    assert len(smsc.submits) == 2


def test_other_settings_apply_to_the_bind_that_is_up(gateway, smsc, new_smsc):
    sp = gateway.start().cmpp()
    smsc.wait_bound()
    second = new_smsc()
    reload(gateway, {"link second": second.link()}, link={"source_ton": 3})
    second.wait_bound()
    sp.submit()
    assert smsc.submits.next().source_addr_ton == 3
    reload(gateway, {"link second": None})
    second.connections[0].received.find(name="unbind")
    assert len(smsc.binds) == 1


def test_an_outbind_port_in_use_refuses_the_reload(gateway, smsc):
    gateway.start()
    with socket.create_server((HOST, free_port())) as taken:
        reload(gateway, link={"outbind_address": f"{HOST}:{taken.getsockname()[1]}",
                              "outbind_system_id": "a", "outbind_password": "b"})
        gateway.wait_log("smsc1.*in use")
    assert smsc.wait_bound()[0].ping().status == 0
    assert len(smsc.binds) == 1
