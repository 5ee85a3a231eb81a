"""Logging in to the management API: the first admin, passwords, sessions and tokens."""

import base64
import concurrent.futures
import datetime
import hashlib
import stat
import time

from support import TOKEN
from support.wait import stays, wait_for
from support.web import Api

PASSWORD = "correct horse 马"


def client(gateway, token=None):
    return Api(gateway.ports["mgmt"], token and f"Bearer {token}")


def try_login(gateway, name="ann", password=PASSWORD):
    return client(gateway).post("/v1/session", json={"name": name, "password": password})


def login(gateway, *args):
    response = try_login(gateway, *args)
    assert response.status == 201, response
    return client(gateway, response.json["token"])


def add_user(gateway, name="ann", role="viewer"):
    response = gateway.api.put(f"/v1/users/{name}", json={"role": role, "password": PASSWORD})
    assert response.status == 201, response


def is_in(api):
    return api.get("/v1/session").status == 200


def stored(gateway):
    files = [path for path in gateway.store_dir.rglob("*") if path.is_file()]
    return b"".join(path.read_bytes() for path in files) + gateway.log.encode()


def test_the_first_admin_needs_the_code_from_the_disk(gateway):
    gateway.start({"user root": None})
    gateway.wait_log("setup-code")
    path, anyone = gateway.store_dir / "setup-code", client(gateway)
    code = path.read_text().strip()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600 and code not in gateway.log
    assert anyone.read("/v1/setup") == {"needed": True}

    wish = {"code": code, "name": "ann", "password": PASSWORD}
    for fault, status in ({"code": ""}, 403), ({"password": "short"}, 422), ({"name": "a b"}, 422):
        refused = anyone.post("/v1/setup", json=wish | fault)
        assert (refused.status, refused.json["field"]) == (status, *fault)
    made = anyone.post("/v1/setup", json=wish | {"code": code + "\n"})
    assert (made.status, made.json["role"]) == (201, "admin")
    assert anyone.post("/v1/setup", json=wish | {"name": "eve"}).status == 409
    wait_for(lambda: not path.exists(), "the code to go")

    gateway.restart()
    assert is_in(client(gateway, made.json["token"])) and is_in(login(gateway))
    assert anyone.read("/v1/setup") == {"needed": False}


def test_a_session_lasts_until_its_logout_or_a_new_password(gateway):
    add_user(gateway.start())
    wrong, unknown = try_login(gateway, password="incorrect"), try_login(gateway, "nobody")
    assert wrong.status == 401 and wrong.body == unknown.body
    assert try_login(gateway, "root", "").status == try_login(gateway, "root", TOKEN).status == 401

    first, second, third = login(gateway), login(gateway), login(gateway)
    assert first.delete("/v1/session").status == 204
    assert not is_in(first) and second.read("/v1/session")["role"] == "viewer"

    change = {"password": "incorrect", "new_password": "battery staple"}
    assert second.put("/v1/session/password", json=change).json["field"] == "password"
    changed = second.put("/v1/session/password", json=change | {"password": PASSWORD})
    assert not is_in(third) and is_in(client(gateway, changed.json["token"]))
    assert try_login(gateway).status == 401 and is_in(login(gateway, "ann", "battery staple"))

    for secret in PASSWORD, "battery staple", changed.json["token"]:
        assert secret.encode() not in stored(gateway)
    assert b"$scrypt$ln=14,r=8,p=5$" in stored(gateway)
    done = {(entry["actor"], entry["action"]) for entry in gateway.api.read("/v1/audit")["items"]}
    assert {("user:ann", action) for action in (
        "session.opened", "session.closed", "password.changed")} <= done


def test_the_file_may_give_a_password_or_a_hash_made_elsewhere(gateway):
    key = hashlib.scrypt(PASSWORD.encode(), salt=b"pepper", n=2**10, r=8, p=1, dklen=32)
    tail = "$".join(base64.b64encode(part).decode().rstrip("=") for part in (b"pepper", key))
    hashed = f"$scrypt$ln=10,r=8,p=1${tail}"
    gateway.start({"user ann": {"role": "billing", "password_hash": hashed},
                   "user bo": {"role": "viewer", "password": "plain password"}})
    assert try_login(gateway, "bo").status == try_login(gateway, "ann", tail).status == 401
    assert is_in(login(gateway, "bo", "plain password"))
    change = {"password": PASSWORD, "new_password": "battery staple"}
    assert login(gateway).put("/v1/session/password", json=change).status == 409


def test_a_token_follows_its_user_and_can_be_revoked(gateway):
    add_user(gateway.start())
    tokens = [gateway.api.post("/v1/tokens", json={"label": label, "user": "ann"}).json
              for label in ("cron", "spare")]
    cron, spare = (client(gateway, token["token"]) for token in tokens)
    roots = gateway.api.post("/v1/tokens", json={"label": "root's"}).json

    listed = cron.get("/v1/tokens")
    assert [item["label"] for item in listed.json["items"]] == ["cron", "spare"]
    assert tokens[0]["token"].encode() not in listed.body + stored(gateway)
    assert cron.post("/v1/tokens", json={"label": "up", "user": "root"}).status == 403
    assert cron.delete(f"/v1/tokens/{roots['id']}").status == 404

    assert cron.get("/v1/audit").status == 403
    assert gateway.api.patch("/v1/users/ann", json={"role": "operator"}).status == 200
    assert cron.get("/v1/audit").status == 200

    assert spare.delete(f"/v1/tokens/{tokens[0]['id']}").status == 204
    assert not is_in(cron) and is_in(spare)
    assert gateway.api.delete("/v1/users/ann").status == 204
    add_user(gateway)
    wait_for(lambda: len(gateway.api.read("/v1/tokens")["items"]) == 1, "ann's tokens to go")
    assert not is_in(spare)


def test_a_new_user_inherits_no_token_with_the_name(gateway):
    gateway.start({"user ann": {"role": "viewer", "password": PASSWORD}})
    old = gateway.api.post("/v1/tokens", json={"label": "", "user": "ann"}).json["token"]
    assert is_in(client(gateway, old))
    add_user(gateway.reload({"user ann": None}), role="admin")
    assert not is_in(client(gateway, old))


def test_a_token_ends_when_it_expires(gateway):
    gateway.start()
    past = gateway.api.post("/v1/tokens", json={"label": "", "expires_at": "2020-01-01T00:00:00Z"})
    assert (past.status, past.json["field"]) == (422, "expires_at")
    soon = (datetime.datetime.now().astimezone() + datetime.timedelta(seconds=1.5)).isoformat()
    made = gateway.api.post("/v1/tokens", json={"label": "", "expires_at": soon})
    assert made.status == 201
    wait_for(lambda: not is_in(client(gateway, made.json["token"])), "the token to expire")


def test_a_token_in_use_still_shows_the_status_while_redis_is_away(gateway, redis_server):
    gateway.start(store={"url": redis_server.url})
    api = client(gateway, gateway.api.post("/v1/tokens", json={"label": ""}).json["token"])
    assert is_in(api)
    redis_server.kill()
    wait_for(lambda: api.read("/v1/status")["store"]["state"] == "away", "the store to be away")
    stays(lambda: is_in(api), 1.2)
    assert client(gateway, "ismg_unknown").get("/v1/status").status == 503


def test_a_burst_of_guesses_is_bounded_and_the_user_still_gets_in(gateway):
    add_user(gateway.start())
    with concurrent.futures.ThreadPoolExecutor(12) as pool:
        statuses = list(pool.map(lambda n: try_login(gateway, f"u{n}", "guess").status, range(12)))
    assert set(statuses) == {401, 429}
    assert is_in(login(gateway))
    assert gateway.api.metrics()['ismg_firewall_refusals_total{reason="wrong_login"}'] == (
        statuses.count(401))


def test_guesses_at_the_present_password_are_slowed_too(gateway):
    hashed = "$scrypt$ln=1,r=1,p=1$c2FsdA$" + "A" * 43
    assert gateway.start().api.put(
        "/v1/users/ann", json={"role": "viewer", "password_hash": hashed}).status == 201
    token = gateway.api.post("/v1/tokens", json={"label": "", "user": "ann"}).json["token"]
    for _ in range(6):
        started = time.monotonic()
        refused = client(gateway, token).put(
            "/v1/session/password", json={"password": "guess", "new_password": "battery staple"})
        assert (refused.status, refused.headers["Cache-Control"]) == (403, "no-store")
    assert time.monotonic() - started > 0.2


def test_a_password_that_is_refused_changes_nothing(gateway):
    add_user(gateway.start())
    short = gateway.api.patch("/v1/users/ann", json={"password": "short"})
    assert (short.status, short.json["field"]) == (422, "password")
    short = login(gateway).put("/v1/session/password",
                               json={"password": PASSWORD, "new_password": "short"})
    assert (short.status, short.json["field"]) == (422, "new_password")
    assert is_in(login(gateway))
