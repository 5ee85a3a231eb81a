"""CMPP sessions: CONNECT, ACTIVE_TEST and TERMINATE, with the habits of real clients."""

import datetime
import hashlib
import struct

import pytest

from support import ACCOUNT, SECRET, cmpp
from support.clock import now
from support.cmpp import CmppClient
from support.wait import stays, wait_for

both_versions = pytest.mark.parametrize("version", [0x20, 0x30], ids=["2.0", "3.0"])


def connect(gateway, version=0x30, **options):
    return CmppClient(gateway.ports["cmpp"], version, **options)


def test_the_gateway_proves_that_it_knows_the_secret_in_both_versions_on_one_port(gateway):
    gateway.start(account={"secret": "secret"})
    request = bytes.fromhex(
        "00000027 00000001 00000001 393031323334 ba31f15c06781dfe127e9757d538ba15 30 11f2214e")
    new, old = connect(gateway, 0x30), connect(gateway, 0x20)
    new.write(request)
    old.write(request[:34] + b"\x20" + request[35:])
    assert new.response(1).raw == bytes.fromhex(
        "00000021 80000001 00000001 00000000 562e5bbfb43f612911aae24bdf29f935 30")
    assert old.response(1).raw[:-1] == bytes.fromhex(
        "0000001e 80000001 00000001 00 ab8eb7d8489d3be6416ae71f989558be")


@both_versions
def test_a_refused_login_gets_its_status_and_is_closed(gateway, version):
    gateway.start({"account far": dict(secret=SECRET, allow=["127.0.0.2/32"])})
    stamp = 301080910
    cases = {
        "wrong secret": (3, dict(secret="not-the-secret")),
        "secret cut to 6 bytes": (3, dict(secret=SECRET[:6])),
        "digest of another time": (3, dict(
            timestamp=stamp + 2, authenticator=cmpp.authenticator(ACCOUNT, SECRET, stamp))),
        "address not allowed": (2, dict(account="far")),
    }
    for name, (status, login) in cases.items():
        client = connect(gateway, version)
        response = client.login(**login)
        assert (name, response.status) == (name, status)
        assert status != 3 or response.authenticator == bytes(16)
        client.wait_closed()
    assert connect(gateway, version).login(account="nobody").status in (2, 3)
    assert connect(gateway, version, source="127.0.0.2").login(account="far").status == 0
    gateway.wait_log(f"{ACCOUNT}.*(secret|authenticat)|(secret|authenticat).*{ACCOUNT}")
    assert SECRET not in gateway.log


def test_the_digest_may_be_a_second_off_its_timestamp(gateway):
    digest = cmpp.authenticator(ACCOUNT, SECRET, 301080959)
    assert connect(gateway.start()).login(timestamp=301081000, authenticator=digest).status == 0


def test_a_version_above_3_is_refused(gateway):
    response = connect(gateway.start()).login(version=0x40)
    assert (response.status, response.version) == (4, 0x30)


def test_the_age_of_the_timestamp_counts_only_if_the_account_says_so(gateway):
    gateway.start({"account strict": dict(secret=SECRET, login_max_age_seconds=300)})
    current = int(f"{now():%m%d%H%M%S}")
    old = int(f"{now() - datetime.timedelta(hours=1):%m%d%H%M%S}")
    assert connect(gateway).login(timestamp=old).status == 0
    assert connect(gateway).login("strict", timestamp=current).status == 0
    assert connect(gateway).login("strict", timestamp=old).status == 3


def test_versions_below_3_get_the_layouts_of_2_0(gateway):
    gateway.start(account={"send_only": True})
    for announced in (0x02, 0x20, 0x21):
        client = connect(gateway, 0x20)
        assert len(client.login(version=announced).raw) == 30
        assert len(client.submit().raw) == 21


def test_an_account_can_be_pinned_to_a_layout(gateway):
    gateway.start({"account newer": dict(secret=SECRET, cmpp_version="3.0")},
                  account={"cmpp_version": "2.0"})
    old, new = connect(gateway, 0x20), connect(gateway, 0x30)
    assert old.login(version=0x30).status == 0
    assert new.login("newer", version=0x20).status == 0
    assert len(old.submit().raw) == 21
    assert len(new.submit(src_id="10655").raw) == 24


def test_a_short_account_may_be_hashed_padded_or_bare(gateway):
    gateway.start({"account sp1": dict(secret=SECRET)})
    for hashed in ("sp1", "sp1\0\0\0"):
        digest = cmpp.authenticator(hashed, SECRET, 301080910)
        response = connect(gateway).login("sp1", timestamp=301080910, authenticator=digest)
        assert response.status == 0
        assert response.authenticator == hashlib.md5(bytes(4) + digest + SECRET.encode()).digest()


def test_an_account_has_as_many_connections_as_it_is_allowed(gateway):
    gateway.start(account={"max_connections": 2})
    first, second = gateway.cmpp(), gateway.cmpp(0x20)
    assert connect(gateway).login().status >= 5
    assert first.submit().msg_id != second.submit().msg_id
    first.close()
    wait_for(lambda: connect(gateway).login().status == 0)


@both_versions
def test_active_test_and_terminate_are_answered(gateway, version):
    sp = gateway.start().cmpp(version)
    assert sp.request("active_test", 7).raw == bytes.fromhex("0000000d 80000008 00000007 00")
    assert sp.request("terminate", 8).raw == bytes.fromhex("0000000c 80000002 00000008")
    sp.wait_closed()


def test_the_gateway_tests_a_quiet_connection_and_drops_a_dead_one(gateway):
    gateway.start(account={"keepalive_seconds": 1, "response_timeout_seconds": 1})
    usual, terse, dead = gateway.cmpp(), gateway.cmpp(), gateway.cmpp()
    dead.answers_keepalives = False
    terse.answer = lambda pdu: terse.write(struct.pack(">III", 12, 0x80000008, pdu.sequence))
    assert len(dead.received.find(name="active_test").raw) == 12
    dead.wait_closed()
    for sp in (usual, terse):
        sp.received.find(name="active_test")
        assert sp.ping().name == "active_test_resp"


def test_a_send_only_client_gets_nothing_but_its_answers(gateway, smsc):
    sp = gateway.start(account={"send_only": True, "keepalive_seconds": 1}).cmpp()
    gateway.api.cdr(sp.submit().msg_id)
    assert smsc.inbound().status == 0
    stays(lambda: len(sp.received) == 2, 1.5)
    sp.submit()
    assert [pdu.name for pdu in sp.received] == ["connect_resp", "submit_resp", "submit_resp"]


def test_a_submit_followed_at_once_by_terminate_is_answered_and_sent(sp, smsc):
    sequence = sp.send_submit("last words")
    sp.send("terminate")
    assert sp.response(sequence).result == 0
    assert smsc.submits.next().short_message == b"last words"


def test_a_client_that_leaves_before_its_answer_does_no_harm(gateway, sp, smsc):
    sp.send_submit("goodbye")
    sp.send("terminate")
    sp.close()
    assert smsc.submits.next().short_message == b"goodbye"
    assert gateway.cmpp().reports.next().report.stat == "DELIVRD"
