"""A slow, silent or broken peer harms only itself, and a stop harms nobody."""

import contextlib
import random
import signal
import socket
import struct

from support import ACCOUNT, SECRET, cmpp
from support.cmpp import CmppClient
from support.wait import stays, wait_for
from support.wire import dial, reframe


def works(sp):
    msg_id = sp.submit().msg_id
    return wait_for(lambda: any(d.report.msg_id == msg_id for d in sp.reports))


def test_an_impossible_length_closes_that_connection_only(gateway, sp):
    for data in [struct.pack(">III", length, 4, 1) for length in (0, 11, 1 << 20, 0xFFFFFFFF)] + [
            b"GET / HTTP/1.1\r\n\r\n"]:
        for client in (gateway.cmpp(), CmppClient(gateway.ports["cmpp"])):
            client.write(data)
            client.wait_closed()
    gateway.wait_log("length")
    assert works(sp)


def test_a_submit_without_a_login_closes_the_connection_and_is_not_sent(gateway, sp, smsc):
    stranger = CmppClient(gateway.ports["cmpp"])
    stranger.send_submit("no login")
    stranger.wait_closed()
    assert all(pdu.result for pdu in stranger.received)
    assert works(sp) and len(smsc.submits.wait()) == 1


def test_a_malformed_connect_gets_status_1(gateway):
    client = CmppClient(gateway.start().ports["cmpp"], 0x20)
    client.write(reframe(client.encode("connect", 1, source_addr=ACCOUNT, version=0x20)[:-2]))
    client.wait_closed()
    assert [(pdu.status, pdu.version >= 0x20) for pdu in client.received] == [(1, True)]


def test_a_missing_login_and_a_half_sent_pdu_time_out(gateway, skip_time):
    sp = gateway.start().cmpp()
    mute, half = CmppClient(gateway.ports["cmpp"]), gateway.cmpp()
    half.write(half.encode("submit", 2, **half.submit_fields())[:-2])
    stays(lambda: not mute.closed and not half.closed)
    skip_time(61)
    mute.wait_closed()
    half.wait_closed()
    assert works(sp)


def test_pdus_may_be_split_and_joined_anywhere(gateway, sp):
    fields = sp.submit_fields(registered_delivery=0)
    data = b"".join(sp.encode("submit", n, **fields) for n in (101, 102, 103))
    other = gateway.cmpp()
    for at in range(0, len(data), 7):
        sp.write(data[at:at + 7])
        other.ping()
    assert [sp.response(n).result for n in (101, 102, 103)] == [0, 0, 0]


def test_damaged_pdus_never_harm_the_gateway(gateway, smsc):
    gateway.start({"account rough": dict(secret=SECRET, send_only=True)})
    generator = random.Random(2)
    for version in (0x20, 0x30):
        client = gateway.cmpp(version, account="rough")
        whole = client.encode("submit", 0, **client.submit_fields(
            b"\x05\x00\x03\x01\x02\x01\xc4\xe3", msg_fmt=15, tp_udhi=1, src_id="10655"))
        damaged = [reframe(whole[:length]) for length in range(12, len(whole))]
        for _ in range(300):
            pdu = bytearray(whole)
            for _ in range(3):
                pdu[generator.randrange(12, len(pdu))] = generator.randrange(256)
            damaged.append(bytes(pdu))
        client.write(b"".join(damaged))
        for _ in damaged:
            client.response(0)
    for command in [*range(0x18), *range(0x80000000, 0x8000000A)]:
        client = gateway.cmpp(account="rough")
        client.write(reframe(struct.pack(">III", 0, command, 5) + generator.randbytes(3)))
        client.close()
    assert works(gateway.cmpp())


def test_a_client_that_never_reads_is_not_read_either(gateway):
    login = cmpp.encode(0x30, "connect", 1, source_addr="deaf", version=0x30,
                        authenticator=cmpp.authenticator("deaf", SECRET, 0))
    sp = gateway.start({"account deaf": dict(secret=SECRET)}).cmpp()
    with dial(gateway.ports["cmpp"], receive_buffer=4096) as deaf:
        deaf.sendall(login)
        deaf.settimeout(1)
        flood, sent = cmpp.encode(0x30, "active_test", 2) * 10000, 0
        with contextlib.suppress(socket.timeout):
            while sent < 100e6:
                deaf.sendall(flood)
                sent += len(flood)
        assert sent < 100e6, "the gateway buffers answers without a bound"
        assert works(sp)


def test_an_sp_that_confirms_nothing_holds_up_neither_the_link_nor_other_sps(gateway, smsc):
    gateway.start({"account slow": dict(secret=SECRET)})
    slow = gateway.cmpp(account="slow")
    slow.deliver_result = None
    for _ in range(5):
        slow.submit(to=[f"139{n:08}" for n in range(100)], src_id="10655")
    gateway.api.wait_cdrs(500)
    assert works(gateway.cmpp())


def test_an_smsc_that_answers_nothing_does_not_stop_the_intake(gateway, sp, smsc):
    smsc.on_submit = smsc.hold
    for _ in range(5):
        sp.submit(to=[f"139{n:08}" for n in range(100)])
    smsc.submits.wait(16)
    stays(lambda: len(smsc.submits) == 16)


def test_sigterm_waits_for_what_is_under_way_and_says_goodbye(gateway, sp, smsc):
    smsc.on_submit = smsc.hold
    msg_id = sp.submit().msg_id
    submit = smsc.submits.next()
    gateway.process.signal(signal.SIGTERM)
    wait_for(lambda: not gateway.api.ready())
    stays(lambda: gateway.process.running)
    smsc.accept(submit)
    assert gateway.process.wait() == 0
    sp.received.find(name="terminate")
    submit.peer.received.find(name="unbind")
    assert gateway.redis_pid() is None

    sp = gateway.start().cmpp()
    smsc.receipt(submit)
    assert sp.reports.next().report.msg_id == msg_id
    assert len(smsc.submits) == 1


def test_sigterm_under_load_loses_nothing_and_repeats_nothing(gateway, sp, smsc):
    sequences = [sp.send_submit(str(n), registered_delivery=0) for n in range(3000)]
    smsc.submits.wait(100)
    gateway.stop()
    sp.wait_closed()
    accepted = [n for n, sequence in enumerate(sequences)
                if sp.answered(sequence) and sp.response(sequence).result == 0]
    gateway.start().api.wait_cdrs(len(accepted))
    assert sorted(int(submit.short_message) for submit in smsc.submits) == accepted
