"""SIGHUP: what changed takes effect, and nothing else notices."""

from support import SECRET
from support.cmpp import CmppClient


def cdr_of(gateway, sp, **fields):
    return gateway.api.cdr(sp.submit(**fields).msg_id)


def test_changes_take_effect_and_unchanged_connections_stay_up(gateway, sp, smsc, new_smsc):
    second = new_smsc()
    assert cdr_of(gateway, sp)["amount"] == "0.050000"
    gateway.reload({"link smsc2": second.link(), "account added": dict(secret=SECRET),
                    "route mobile": dict(prefixes=["86139"], links=["smsc2"])},
                   listen=["smpp"], tariff={"price": "0.07"})
    assert cdr_of(gateway, sp)["amount"] == "0.070000"
    assert cdr_of(gateway, sp, to="13900000001")["link"] == "smsc2"
    added = gateway.smpp(account="added")
    added.submit(source_addr="10655")
    assert added.reports.next().report.stat == "DELIVRD"
    assert len(smsc.binds) == 1


def test_a_changed_link_binds_again_and_a_removed_account_is_closed(gateway, smsc):
    gateway.start({"account former": dict(secret=SECRET)})
    sp, former = gateway.cmpp(), gateway.cmpp(account="former")
    old = smsc.binds.next().peer
    gateway.reload({"account former": None}, link={"password": "changed"})
    assert smsc.binds.next().password == "changed"
    old.wait_closed(), former.wait_closed()
    assert CmppClient(gateway.ports["cmpp"]).login("former").status != 0
    assert cdr_of(gateway, sp)["status"] == "delivered"


def test_the_queue_of_a_deleted_link_moves_to_the_next_choice(gateway, sp, smsc, new_smsc):
    smsc.on_submit = smsc.hold
    sp.submit(to=[f"139{n:08}" for n in range(100)])
    smsc.submits.wait(16)
    second = new_smsc()
    gateway.reload({"link smsc2": second.link()}, link=None, route={"links": ["smsc2"]})
    cdrs = gateway.api.wait_cdrs(100)
    assert {(cdr["link"], cdr["status"]) for cdr in cdrs} == {("smsc2", "delivered")}
    assert len(second.submits) == 100


def test_a_bad_file_changes_nothing(gateway, sp, smsc):
    gateway.reload_refused("nowhere", tariff={"price": "0.07"}, route={"links": ["nowhere"]})
    gateway.reload_refused("in use", {"listen smpp": {"address": smsc.address}},
                           route={"links": ["smsc1"]})
    assert cdr_of(gateway, sp)["amount"] == "0.050000"
    assert len(smsc.binds) == 1


def test_a_prefix_table_is_read_again_and_a_bad_one_leaves_the_old(gateway, new_smsc):
    table = gateway.folder / "prefixes.csv"
    table.write_text("86130,table\n")
    sp = gateway.start({"link smsc2": new_smsc().link(), "route table": dict(links=["smsc2"]),
                        "routing": dict(prefix_tables=["prefixes.csv"])}).cmpp()
    assert cdr_of(gateway, sp)["link"] == "smsc1"
    table.write_text("86138,table\n")
    gateway.reload()
    assert cdr_of(gateway, sp)["link"] == "smsc2"
    table.write_text("86130,table\n86131,nowhere\n")
    gateway.reload_refused("prefixes.csv:2")
    assert cdr_of(gateway, sp)["link"] == "smsc2"


def test_reloads_under_load_lose_nothing_and_repeat_nothing(gateway, sp, smsc):
    smsc.on_submit = smsc.accept
    sequences = []
    for n in range(8):
        sequences += [sp.send_submit(str(len(sequences) + i)) for i in range(200)]
        gateway.reload({f"account a{n}": dict(secret=SECRET), f"account a{n - 1}": None},
                       tariff={"price": f"0.0{n + 1}"}, account={"max_priority": n % 4},
                       link={"window": 8 + n, "rate": 100000 * (n % 2)})
    sequences.append(sp.send_submit("1600"))  # this one leaves on the last bind
    ids = sorted(sp.response(sequence).msg_id for sequence in sequences)
    for submit in smsc.submits.wait(1601):
        smsc.receiver().send("deliver_sm", **smsc.receipt_fields(submit))
    assert sorted(deliver.report.msg_id for deliver in sp.reports.wait(1601)) == ids
    assert sorted(int(submit.short_message) for submit in smsc.submits) == list(range(1601))
    gateway.api.wait_cdrs(1601)
