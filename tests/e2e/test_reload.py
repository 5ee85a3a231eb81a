"""SIGHUP and changes through the API: what changed takes effect, and nothing else notices."""

from support import ACCOUNT, PHONE, SECRET
from support.cbc import start_broadcasting
from support.cmpp import CmppClient
from support.ways import PUSH_SERVICE, WAYS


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
    assert [(entry["action"], entry["object"]) for entry in gateway.api.read("/v1/audit")["items"]
            ] == [("configuration.loaded", "001001")]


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


def test_no_way_in_or_out_keeps_the_old_configuration(gateway, smsc, cbc, cleanup):
    """Each change frees a configuration, so the sanitizer sees whatever still points into one."""
    ways = [kind(gateway, cleanup) for kind in WAYS.values()]
    for way in ways:
        gateway.configure(listen=[way.name], account=way.settings)
    desk = start_broadcasting(gateway, cbc)
    assert gateway.api.post("/v1/captures", json={"account": ACCOUNT}).status == 201
    for way in ways:
        way.login()

    def put(path, **settings):
        assert gateway.api.put(f"/v1/{path}", json=settings).status in (200, 201)

    changes = [lambda: put("accounts/x", secret=SECRET), gateway.reload]
    smsc.on_submit = smsc.hold
    for before, during in changes, changes[::-1]:
        before()
        keys = [way.send() + way.send("hi http://example.org/", service=PUSH_SERVICE)
                for way in ways]
        warning = desk.send(message_id=40960)
        submits = smsc.submits.take(2 * len(ways))
        during()
        for submit in submits:
            smsc.complete(submit)
        for way, sent in zip(ways, keys):
            assert {report.id for report in way.reports(2)} == set(sent)
        desk.wait(warning, "active")
        assert desk.cancel(warning).status < 300
        assert gateway.api.read("/v1/status")["ready"] and gateway.api.metrics()


def test_an_account_link_and_tariff_may_go_while_their_messages_are_under_way(gateway, new_smsc):
    other, api = new_smsc(), gateway.start().api
    other.on_submit = other.hold
    objects = {"tariffs/x": dict(price="0.07"), "links/x": other.link() | dict(window=2),
               "accounts/x": dict(secret=SECRET, tariff="x"),
               "routes/x": dict(accounts=["x"], links=["x"])}
    for path, settings in objects.items():
        assert api.put(f"/v1/{path}", json=settings).status == 201
    sp = gateway.cmpp(account="x")
    for _ in range(6):
        sp.submit(to=PHONE, src_id="95555")
    other.submits.wait(2)
    for path in reversed(objects):
        assert api.delete(f"/v1/{path}").status == 204
    other.stop()
    sp.wait_closed()
    assert {(cdr["account"], cdr["status"], cdr["amount"]) for cdr in api.wait_cdrs(6)} == {
        ("x", "delivered", "0.070000")}
    assert len(api.read("/v1/messages", to=PHONE)["items"]) == 6
    assert api.get("/v1/backlog").status == 200 and api.metrics()
