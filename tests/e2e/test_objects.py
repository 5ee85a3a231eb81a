"""Objects that are made through the API, and SIGHUP."""

import concurrent.futures
import signal

from support import ACCOUNT
from support.cmpp import CmppClient
from support.wait import wait_for
from support.web import HttpClient

NEW = {"secret": "hunter2-new", "service_codes": ["95555"], "tariff": "standard"}


def assert_refused(response, status, detail, field=None):
    assert (response.status, response.json.get("field")) == (status, field), response.text
    assert detail in response.json["detail"]


def put(gateway, path, settings, **options):
    response = gateway.api.put(f"/v1/{path}", json=settings, **options)
    assert response.status in (200, 201), response.text
    return response


def can_log_in(gateway, account, secret):
    return CmppClient(gateway.ports["cmpp"], 0x30).login(account=account, secret=secret).status == 0


def alerts(gateway):
    return {alert["kind"]: alert["detail"] for alert in gateway.api.read("/v1/status")["alerts"]}


def route_of(gateway, number):
    return gateway.api.read("/v1/route", to=number)["route"]


def reload(gateway, *args, **settings):
    gateway.configure(*args, **settings)
    gateway.process.signal(signal.SIGHUP)


def test_an_account_link_and_route_carry_traffic_at_once_and_after_a_crash(gateway, sp, new_smsc):
    second = new_smsc()
    second.stop()
    assert put(gateway, "accounts/new", NEW).status == 201
    put(gateway, "links/second", second.link())
    put(gateway, "routes/new", {"accounts": ["new"], "links": ["second"]})
    waiting = gateway.cmpp(account="new", secret=NEW["secret"]).submit("one", src_id="95555").msg_id
    assert gateway.api.cdr(sp.submit("the old connection is still up").msg_id)["link"] == "smsc1"

    gateway.kill()
    second.start()
    gateway.start()
    record = gateway.api.cdr(waiting)
    assert [record[key] for key in ("link", "status")] == ["second", "delivered"]
    assert record["amount"] == "0.050000"

    for path in "routes/new", "links/second", "accounts/new":
        assert gateway.api.delete(f"/v1/{path}").status == 204
        assert gateway.api.get(f"/v1/{path}").status == 404
    assert not can_log_in(gateway, "new", NEW["secret"])


def test_secrets_are_kept_across_a_round_trip_and_never_shown(gateway):
    api = gateway.start().api
    made = put(gateway, "accounts/new", NEW | {"callback_url": "http://u:hunter2@127.0.0.1:1/"})
    shown = made.json
    assert (shown["source"], shown["window"]) == ("api", 256)
    assert shown["secrets"] == ["secret", "callback_url"]
    assert put(gateway, "accounts/new", shown | {"window": 8}).json == shown | {"window": 8}
    assert can_log_in(gateway, "new", NEW["secret"])

    patched = api.patch("/v1/accounts/new", json={"window": None, "callback_url": "http://h/sms"})
    assert patched.json == shown | {"secrets": ["secret"], "callback_url": "http://h/sms"}
    put(gateway, "users/eve", {"role": "viewer", "token": "hunter2-t", "password": "hunter2-pw"})
    assert HttpClient(api.port, "Bearer hunter2-t").get("/v1/accounts").status == 200

    audit = wait_for(lambda: "user.created" in (text := api.get("/v1/audit").text) and text)
    assert "account.changed" in audit
    seen = audit + gateway.log + "".join(api.get(f"/v1/{p}").text for p in ("accounts", "users"))
    assert "hunter2" not in seen and "secret" not in api.read(f"/v1/accounts/{ACCOUNT}")
    (key,) = gateway.redis("KEYS", "*:objects")
    assert b"hunter2" not in gateway.redis("HGET", key, "user/eve")


def test_faults_name_their_field_and_change_nothing(gateway):
    api = gateway.start().api
    for path, settings, status, detail, field in [
        ("accounts/x", NEW | {"windwo": 1}, 400, 'did you mean "window"?', "windwo"),
        ("accounts/x", NEW | {"window": "8"}, 422, "JSON integer", "window"),
        ("accounts/x", NEW | {"window": 0}, 422, "from 1 to 65535", "window"),
        ("accounts/x", NEW | {"allow": "::1"}, 422, "array of strings", "allow"),
        ("accounts/x", NEW | {"tariff": "standart"}, 422, 'did you mean "standard"?', "tariff"),
        ("accounts/x", NEW | {"name": "y"}, 422, "differs", "name"),
        ("accounts/x", {}, 422, "secret is required", "secret"),
        ("accounts/a%20b", NEW, 422, "without spaces", "name"),
        ("accounts/%ff", NEW, 422, "a name is", "name"),
        ("accounts/x", [], 400, "JSON object", None),
        ("routes/x", {"links": ["none"], "prefixes": ["1"]}, 422, "no such link", "links"),
        ("routes/x", {"links": ["smsc1"]}, 422, "has the prefix * too", "prefixes"),
        ("tariffs/x", {"price": 0.05}, 422, "JSON string", "price"),
        ("tariffs/x", {"price": "-1"}, 422, "from 0", "price"),
        ("users/x", {"role": "viewer", "token": "a b"}, 422, "without spaces", "token"),
        (f"accounts/{ACCOUNT}", NEW, 409, "in the configuration file", None),
    ]:
        assert_refused(api.put(f"/v1/{path}", json=settings), status, detail, field)
    assert_refused(api.patch("/v1/links/x", json={}), 404, "no link")
    assert_refused(api.delete("/v1/links/smsc1"), 409, "in the configuration file")
    assert gateway.redis("KEYS", "*:objects") == []


def test_a_value_is_never_expanded_as_a_variable(gateway):
    put(gateway.start(), "accounts/new", NEW | {"secret": "${HOME}"})
    assert can_log_in(gateway, "new", "${HOME}")


def test_what_another_object_needs_cannot_go(gateway):
    api = gateway.start().api
    put(gateway, "areas/city", {"cells": ["460-00-1"]})
    put(gateway, "aliases/City", {"areas": ["city"], "message_id": 40960})
    assert_refused(api.delete("/v1/areas/city"), 409, 'alias "city" would become invalid')
    assert api.delete("/v1/aliases/CITY").status == 204
    assert api.delete("/v1/areas/city").status == 204


def test_etags_let_exactly_one_of_rival_updates_through(gateway):
    api = gateway.start().api
    etag = put(gateway, "accounts/new", NEW).headers["ETag"]
    put(gateway, "aliases/unrelated", {"numbers": ["139"]})
    assert api.get("/v1/accounts/new").headers["ETag"] == etag

    def update(window):
        return api.patch("/v1/accounts/new", json={"window": window}, headers={"If-Match": etag})

    with concurrent.futures.ThreadPoolExecutor(5) as pool:
        statuses = [response.status for response in pool.map(update, range(1, 6))]
    assert sorted(statuses) == [200, 412, 412, 412, 412]
    assert api.read("/v1/accounts/new")["window"] == statuses.index(200) + 1
    assert api.delete("/v1/accounts/new", headers={"If-Match": etag}).status == 412
    assert api.put("/v1/accounts/new", json=NEW, headers={"If-None-Match": "*"}).status == 412


def test_two_nodes_share_objects_and_lose_no_change(new_gateway, redis_server):
    nodes = [new_gateway().start(node={"gateway_code": code}, store={"url": redis_server.url})
             for code in ("000001", "000002")]
    names = [f"list{i:02}" for i in range(12)]
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda i: put(nodes[i % 2], f"aliases/{names[i]}", {"numbers": ["139"]}),
                      range(12)))
    for node in nodes:
        wait_for(lambda: [item["name"] for item in node.api.read("/v1/aliases")["items"]] == names)
    first = nodes[0].api.read("/v1/aliases", limit=7)
    rest = nodes[0].api.read("/v1/aliases", after=first["next"])
    assert [item["name"] for item in first["items"] + rest["items"]] == names
    assert rest["next"] is None


def test_without_the_store_a_change_is_refused_and_a_reload_works(gateway, redis_server):
    gateway.start(store={"url": redis_server.url})
    put(gateway, "routes/made", {"prefixes": ["44"], "links": ["smsc1"]})
    redis_server.kill()
    assert_refused(gateway.api.put("/v1/accounts/new", json=NEW), 503, "store is away")
    reload(gateway, {"route us": {"prefixes": ["1"], "links": ["smsc1"]}})
    wait_for(lambda: route_of(gateway, "+1202") == "us")
    assert route_of(gateway, "+4477") == "made"


def test_a_table_changes_only_on_sighup_and_a_bad_one_never(gateway):
    table = gateway.folder / "t.csv"
    table.write_text("86139,listed\n")
    gateway.start({"route listed": {"links": ["smsc1"]}}, routing={"prefix_tables": ["t.csv"]})
    table.write_text("86138,listed\n86x,listed\n")
    put(gateway, "accounts/new", NEW)
    reload(gateway)
    assert "t.csv:2: " in wait_for(lambda: alerts(gateway).get("reload_failed"))
    assert [route_of(gateway, n) for n in ("+86139", "+86138")] == ["listed", "default"]

    table.write_text("86138,listed\n")
    reload(gateway)
    wait_for(lambda: not alerts(gateway))
    assert [route_of(gateway, n) for n in ("+86139", "+86138")] == ["default", "listed"]
    assert can_log_in(gateway, "new", NEW["secret"])


def test_an_object_that_the_file_no_longer_supports_is_shown_and_can_be_mended(gateway):
    gateway.start({"tariff old": {"price": "1"}})
    put(gateway, "accounts/new", NEW | {"tariff": "old"})
    put(gateway, "routes/new", {"accounts": ["new"], "links": ["smsc1"]})
    reload(gateway, {"tariff old": None})
    assert 'account "new" would become invalid' in wait_for(
        lambda: alerts(gateway).get("reload_failed"))

    gateway.restart()
    assert "no such tariff" in gateway.api.read("/v1/accounts/new")["error"]
    assert "no such account" in gateway.api.read("/v1/routes/new")["error"]
    assert "object_not_in_force" in alerts(gateway)
    assert not can_log_in(gateway, "new", NEW["secret"])
    assert gateway.api.patch("/v1/accounts/new", json={"tariff": "standard"}).status == 200
    assert can_log_in(gateway, "new", NEW["secret"]) and not alerts(gateway)


def test_the_file_can_take_an_object_over(gateway):
    put(gateway.start(), "aliases/team", {"numbers": ["139"]})
    reload(gateway, {"alias team": {"numbers": ["138"]}})
    wait_for(lambda: gateway.api.read("/v1/aliases/team")["source"] == "file")
    assert [item["numbers"] for item in gateway.api.read("/v1/aliases")["items"]] == [["138"]]
    assert [gateway.api.delete("/v1/aliases/team").status for _ in range(2)] == [204, 409]


def test_an_object_of_a_newer_release_stops_the_start(gateway, redis_server):
    put(gateway.start(store={"url": redis_server.url}), "accounts/new", NEW)
    gateway.stop()
    (key,) = redis_server.redis("KEYS", "*:objects")
    redis_server.redis("HSET", key, "account/new", b"\x02\x01{}")
    assert gateway.launch().wait() == 1
    assert "a newer release" in gateway.log
