"""What a reload does to the connections of a link."""

import signal
import socket
import ssl
import subprocess

from support import smpp
from support.ports import HOST, free_port
from support.wait import TIMEOUT, wait_for
from support.wire import dial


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


def test_tls_turned_on_by_a_reload_covers_the_outbind_port(gateway, smsc):
    pem, port = gateway.folder / "link.pem", free_port()
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=ismg",
                    "-addext", f"subjectAltName=IP:{HOST}", "-keyout", pem, "-out", pem],
                   check=True, capture_output=True)
    gateway.start(link={"address": None, "outbind_address": f"{HOST}:{port}",
                        "outbind_system_id": "a", "outbind_password": "b"})
    plain = smsc.outbind(port, "a", "b")
    smsc.wait_bound()
    reload(gateway, link={"tls": True, "tls_cert": pem, "tls_key": pem})
    plain.wait_closed()
    wait_for(lambda: "waiting" in str(gateway.api.read("/v1/status")["links"]))

    smsc.outbind(port, "a", "b").wait_closed()
    assert len(smsc.binds) == 1
    context = ssl.create_default_context(cafile=pem)
    with context.wrap_socket(dial(port), server_hostname=HOST) as secure:
        secure.settimeout(TIMEOUT)
        secure.sendall(smpp.encode("outbind", 1, system_id="a", password="b"))
        assert smpp.decode(secure.recv(100)).name == "bind_receiver"
