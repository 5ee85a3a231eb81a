"""Traffic over routes with several links: shares, costs, and the way round a dead one."""

import collections

import pytest

from support import PHONE, SECRET, SERVICE_CODE, text
from support.wait import stays, wait_for


def phones(count, first=0):
    return [f"86139{n:08}" for n in range(first, first + count)]


@pytest.fixture
def second(gateway, new_smsc):
    """The SMS centre behind the link "smsc2". Either link counts as down after a second."""
    centre = new_smsc()
    gateway.configure({"link smsc2": centre.link(failover_seconds=1)}, link={"failover_seconds": 1})
    return centre


def link_of(gateway, sp, **fields):
    return gateway.api.cdr(sp.submit(**fields).msg_id)["link"]


def test_a_link_dies_with_a_backlog_which_drains_through_the_backup(gateway, smsc, second):
    total, before = 3000, 200
    smsc.on_submit = lambda submit: len(smsc.submits) < before and smsc.complete(submit)
    sp = gateway.start(route={"backup_links": ["smsc2"]}).cmpp()
    smsc.wait_bound(), second.wait_bound()
    for first in range(0, total, 100):
        sp.submit(to=phones(100, first))
    sp.reports.wait(before), smsc.submits.wait(before + 16)
    assert not second.submits
    smsc.stop()

    assert sorted((d.report.dest_terminal_id, d.report.stat) for d in sp.reports.wait(total)) == [
        (phone, "DELIVRD") for phone in phones(total)]
    taken = smsc.submits[:before] + second.submits
    assert sorted(submit.destination_addr for submit in taken) == phones(total)
    assert collections.Counter(cdr["link"] for cdr in gateway.api.wait_cdrs(total)) == dict(
        smsc1=before, smsc2=total - before)

    smsc.on_submit = smsc.complete
    smsc.start().wait_bound()[0].ping()
    assert link_of(gateway, sp) == "smsc1"


def test_a_long_message_that_was_half_sent_waits_for_its_own_link(gateway, smsc, second):
    content = "好" + "a" * 138
    smsc.script(smsc.complete, smsc.hold, smsc.hold)
    sp = gateway.start(route={"backup_links": ["smsc2"]}).cmpp()
    smsc.wait_bound()
    msg_id = sp.submit(content, msg_fmt=15).msg_id
    smsc.submits.wait(3)[0].peer.ping()
    smsc.stop()
    assert link_of(gateway, sp) == "smsc2"
    smsc.start()
    first, _, _, *rest = smsc.submits.wait(5)
    assert text.on_handset([first, *rest]) == content
    cdr = gateway.api.cdr(msg_id)
    assert (cdr["link"], cdr["status"], cdr["parts"]) == ("smsc1", "delivered", 3)
    assert len(second.submits) == 1


def test_an_sps_own_parts_stay_together_when_they_move(gateway, smsc, second, new_smsc):
    third = new_smsc()
    smsc.on_submit = smsc.hold
    sp = gateway.start({"link smsc3": third.link()},
                       route={"links": ["smsc1", "smsc2", "smsc3"]}).cmpp()
    smsc.wait_bound(), second.wait_bound(), third.wait_bound()
    for phone in phones(30):
        for part in text.split(("好" * 150).encode("utf-16-be")):
            sp.submit(part, to=phone, msg_fmt=8, tp_udhi=1)
    smsc.submits.wait()
    smsc.stop()
    gateway.api.wait_cdrs(90)
    for centre in (second, third):
        assert set(collections.Counter(s.destination_addr for s in centre.submits).values()) == {3}


def test_with_no_link_up_messages_wait_for_the_first_that_returns(gateway, smsc, second):
    smsc.stop(), second.stop()
    msg_id = gateway.start(route={"backup_links": ["smsc2"]}).cmpp().submit().msg_id
    stays(lambda: not gateway.api.cdrs(), 1.5)
    gateway.kill()
    second.start()
    assert gateway.start().api.cdr(msg_id)["link"] == "smsc2"


def test_a_short_break_moves_nothing(gateway, smsc, second):
    sp = gateway.start(route={"backup_links": ["smsc2"]}, link={"failover_seconds": 60}).cmpp()
    smsc.wait_bound(), second.wait_bound()
    smsc.drop()
    assert link_of(gateway, sp) == "smsc1"


def test_links_share_by_weight(gateway, smsc, second):
    sp = gateway.start(route={"links": ["smsc1", "smsc2"], "weights": [3, 1]}).cmpp()
    smsc.wait_bound(), second.wait_bound()
    for first in range(0, 1000, 100):
        sp.submit(to=phones(100, first), registered_delivery=0)
    wait_for(lambda: len(smsc.submits) + len(second.submits) == 1000)
    assert len(second.submits) == pytest.approx(250, abs=60)


def test_the_cheapest_link_that_is_up_is_taken(gateway, smsc, second):
    sp = gateway.start(route={"links": ["smsc1", "smsc2"], "costs": ["0.03", "0.02"]}).cmpp()
    smsc.wait_bound(), second.wait_bound()
    assert {link_of(gateway, sp, to=phone) for phone in phones(5)} == {"smsc2"}
    second.stop()
    assert link_of(gateway, sp) == "smsc1"


def test_traffic_follows_each_condition_of_a_route(gateway, second):
    (gateway.folder / "prefixes.csv").write_text("86130,table\n")
    routes = {"account": dict(accounts=["other"]), "sender": dict(senders=[SERVICE_CODE + "9"]),
              "service": dict(service_ids=["OTP"]), "push": dict(kinds=["push"]), "table": {}}
    gateway.configure({f"route {name}": dict(links=["smsc2"], **conditions)
                       for name, conditions in routes.items()})
    sp = gateway.start({"account other": dict(secret=SECRET),
                        "routing": dict(prefix_tables=["prefixes.csv"])},
                       account={"push_service": "PUSH"}).cmpp()
    assert link_of(gateway, sp) == "smsc1"
    assert link_of(gateway, gateway.cmpp(account="other"), src_id="10655") == "smsc2"
    for fields in (dict(src_id=SERVICE_CODE + "91"), dict(service_id="OTP"), dict(to="13000000001"),
                   dict(content="See http://example.org/", service_id="PUSH")):
        assert link_of(gateway, sp, **fields) == "smsc2", fields


def test_inbound_messages_follow_their_keyword_even_in_parts(gateway, smsc):
    gateway.start({"account quiz": dict(secret=SECRET, service_codes=[SERVICE_CODE],
                                        keywords=["VOTE", "投票"])})
    general, quiz = gateway.cmpp(), gateway.cmpp(account="quiz")
    for sp, content in [(quiz, "vote 3"), (general, "voters")]:
        smsc.inbound(content)
        assert sp.inbound.next().msg_content == content.encode()
    for part in reversed(text.split(("投票" + "好" * 100).encode("utf-16-be"))):
        smsc.inbound(part, data_coding=8, esm_class=0x40)
    assert [deliver.src_terminal_id for deliver in quiz.inbound.take(2)] == ["86" + PHONE] * 2
    assert collections.Counter(cdr["account"] for cdr in gateway.api.wait_cdrs(4))["quiz"] == 3
