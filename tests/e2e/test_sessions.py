"""SP connections under flow control, reloads and an operator's hand."""

import pytest

from support import ACCOUNT, SECRET, SERVICE_CODE
from support.cmpp import CmppClient
from support.sgip import SgipListener
from support.wait import stays

PROTOCOLS = ["cmpp", "sgip", "smgp"]


def code(response):
    return response.status if hasattr(response, "status") else response.result


def log_in(gateway, protocol, **login):
    return getattr(gateway, protocol)(**login)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_an_account_over_its_rate_is_slowed_in_order_or_refused(protocol, gateway, smsc):
    sp = log_in(gateway.start(account={"rate": 50, "window": 8}, listen=[protocol]), protocol)
    sent = [sp.send_submit(f"n{n}") for n in range(100)]
    responses = [sp.response(sequence) for sequence in sent]
    assert {code(response) for response in responses} == {0}
    assert responses[-1].time - responses[0].time > 0.8
    assert [s.short_message for s in smsc.submits.wait(100)] == [b"n%d" % n for n in range(100)]

    gateway.reload(account={"over_rate": "refuse", "rate": 1})
    sent = [sp.send_submit(f"m{n}") for n in range(60)]
    assert code(sp.response(sent[-1])) == {"cmpp": 8, "sgip": 11, "smgp": 1}[protocol]


def test_reports_and_keep_alives_pass_submits_that_are_held(gateway):
    sp = gateway.start(account={"rate": 1, "window": 8, "deliver_window": 1}).cmpp()
    sp.submit(to=[f"139000000{n:02}" for n in range(60)])
    held = [sp.send_submit() for _ in range(8)]
    sp.reports.wait(60)
    sp.ping()
    assert not any(map(sp.answered, held))

    gone = gateway.cmpp()
    gone.send_submit()
    gone.ping()
    gateway.api.delete(f"/v1/connections/{gateway.api.read('/v1/status')['connections'][1]['id']}")
    gone.wait_closed()
    assert [pdu.name for pdu in gone.received][-2:] == ["active_test_resp", "terminate"]

    gateway.reload(account={"rate": 0})
    assert {sp.response(sequence).result for sequence in held} == {0}
    gateway.api.wait_cdrs(68)


def test_held_submits_are_answered_when_the_gateway_stops(gateway):
    sp = gateway.start(account={"rate": 1}).cmpp()
    sp.submit(to=[f"139000000{n:02}" for n in range(60)])
    held = sp.send_submit()
    sp.ping()
    broken = gateway.cmpp()
    broken.send_submit()
    broken.write(bytes(12))
    broken.wait_closed()
    gateway.stop()
    assert sp.response(held).result == 8


def test_an_sp_that_submits_far_ahead_gets_as_many_reports_at_once(gateway):
    sp = gateway.start(account={"rate": 1, "window": 40}).cmpp()
    sp.deliver_result = None
    sp.submit(to=[f"139000000{n:02}" for n in range(60)])
    sp.reports.wait(16)
    stays(lambda: len(sp.reports) == 16)
    for _ in range(40):
        sp.send_submit()
    sp.confirm(sp.reports[0])
    sp.reports.wait(41)
    stays(lambda: len(sp.reports) == 41)


@pytest.mark.parametrize("protocol, quota, balance",
                         [("cmpp", 106, 107), ("sgip", 24, 24), ("smgp", 75, 130)])
def test_a_used_quota_and_an_empty_balance_have_their_codes(protocol, quota, balance, gateway):
    sp = log_in(gateway.start(account={"daily_quota": 1}, listen=[protocol]), protocol)
    sp.submit()
    assert code(sp.try_submit("two")) == quota
    gateway.reload(account={"daily_quota": 0, "prepaid": True})
    assert code(sp.try_submit("three")) == balance


def test_a_reload_ends_only_the_sessions_that_it_shuts_out(gateway):
    names = ["stays", "gone", "secret", "denied"]
    gateway.start({f"account {name}": {"secret": SECRET} for name in names}, listen=PROTOCOLS)
    sessions = {name: [log_in(gateway, protocol, account=name) for protocol in PROTOCOLS]
                for name in names}
    gateway.reload({"account stays": {"window": 4}, "account gone": None,
                    "account secret": {"secret": "another"},
                    "account denied": {"deny": ["127.0.0.0/8"]},
                    "account new": {"secret": SECRET}})
    for name in names[1:]:
        for sp, goodbye in zip(sessions[name], ["terminate", "unbind", "exit"]):
            sp.wait_closed()
            assert sp.received[-1].name == goodbye
    assert [c["account"] for c in gateway.api.read("/v1/status")["connections"]] == ["stays"] * 3
    sessions["stays"][0].submit(src_id="555")
    gateway.cmpp(account="new")
    assert CmppClient(gateway.ports["cmpp"]).login("denied").status == 2


def test_an_account_can_be_removed_in_full_flow(gateway):
    sp = gateway.start().cmpp()
    for _ in range(2000):
        sp.send_submit()
    sp.reports.wait(1)
    gateway.reload(account=None)
    sp.wait_closed()
    accepted = [pdu for pdu in sp.received if pdu.name == "submit_resp" and not pdu.result]
    gateway.api.wait_cdrs(len(accepted))


def test_the_sgip_return_connection_follows_its_settings(gateway, smsc, cleanup):
    first, second = (cleanup.enter_context(SgipListener()) for _ in range(2))
    sp = gateway.start(listen=["sgip"]).sgip()
    sp.submit("waits")
    gateway.reload(account=first.account())
    first.reports.next()

    gateway.reload(account=second.account())
    first.connections[0].wait_closed()
    sp.submit("moved")
    second.reports.next()

    gateway.reload(account={"inbound_via": "cmpp"})
    receiver = gateway.cmpp()
    smsc.inbound("hello", to=SERVICE_CODE)
    receiver.inbound.next()
    gateway.reload(account={"inbound_via": "sgip"})
    smsc.inbound("hello", to=SERVICE_CODE)
    second.inbound.next()
    assert len(second.binds) == 1
    assert [way["account"] for way in gateway.api.read("/v1/status")["sgip_returns"]] == [ACCOUNT]

    gateway.reload(account=None)
    second.connections[0].wait_closed()
    assert not gateway.api.read("/v1/status")["sgip_returns"]
