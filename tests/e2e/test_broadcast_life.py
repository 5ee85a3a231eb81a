"""The life of a broadcast: updates, times, safeguards, crashes and several nodes."""

import concurrent.futures

from support.cbc import CELLS, Desk, in_seconds, start_broadcasting
from support.wait import stays, wait_for


def test_write_replace_and_kill_with_their_audit_and_cdr(gateway, desk, cbc):
    broadcast = desk.send(repeat_seconds=30, count=5, category="high_priority")
    write = cbc.orders.next()
    assert (write.kind, write.area, write.serial) == ("write-replace", CELLS, 0x4010)
    assert [write.attributes[name] for name in ("repeat-seconds", "count", "category")] == [
        "30", "5", "high_priority"]
    desk.wait(broadcast, "active", "accepted")

    assert desk.update(broadcast, text="Over").json["effect"] == "update"
    replace = cbc.orders.next()
    assert (replace.attributes["old-serial"], replace.serial) == (str(0x4010), 0x4011)
    assert (replace.text, replace.area) == ("Over", CELLS)
    desk.wait(broadcast, "active", "accepted")
    assert desk.update(broadcast, text="Over").json["effect"] == "none"
    assert desk.update(broadcast, {"If-Match": '"1"'}, text="Stale").status == 412
    assert desk.update(broadcast, areas=[]).status == 422

    assert desk.cancel(broadcast).json["state"] == "cancelled"
    kill = cbc.orders.next()
    assert (kill.kind, kill.serial) == ("kill", 0x4011)
    desk.wait(broadcast, "cancelled", "stopped")
    assert desk.cancel(broadcast).status == 202
    assert desk.update(broadcast, text="Again").status == 409
    assert [step for step in desk.audit(broadcast) if step[0] != "refused"] == [
        ("created", "user:alice"), ("active", "gateway"), ("cbc_accepted", "link:cbc1"),
        ("updated", "user:alice"), ("cbc_accepted", "link:cbc1"),
        ("cancelled", "user:alice"), ("cbc_stopped", "link:cbc1")]
    cdr = gateway.api.cdr(broadcast["id"])
    assert [cdr[key] for key in ("kind", "status", "parts", "from", "to", "link")] == [
        "broadcast", "sent", 1, "user:alice", "downtown", "cbc1"]
    assert "deliver" not in desk.get(f"/v1/broadcasts/{broadcast['id']}").text


def test_it_starts_on_time_and_its_end_kills_it(desk, cbc):
    broadcast = desk.send(start=in_seconds(0.7), end=in_seconds(1.7))
    assert broadcast["state"] == "scheduled" and cbc.orders == []
    assert [order.kind for order in cbc.orders.take(2)] == ["write-replace", "kill"]
    desk.wait(broadcast, "ended", "stopped")


def test_a_new_identifier_is_a_new_message(desk, cbc):
    broadcast = desk.send(message_id=4375)
    desk.wait(broadcast, "active", "accepted")
    desk.update(broadcast, message_id=4371)
    assert [(o.kind, o.message_id, o.serial) for o in cbc.orders.take(3)] == [
        ("write-replace", 4375, 0x4010), ("kill", 4375, 0x4010), ("write-replace", 4371, 0x4020)]


def test_an_update_keeps_a_spare_etws_identifier(desk):
    broadcast = desk.send(message_id=4358, etws={})
    before, (after,) = broadcast["messages"][0], desk.update(broadcast, count=3).json["messages"]
    assert (after["message_id"], after["serial"]) == (4358, before["serial"] + 1)


def test_lists_are_by_state_and_in_pages(desk):
    ids = [desk.send(message_id=id)["id"] for id in (4371, 4370, 4371)]
    desk.cancel({"id": ids[0]})
    page = desk.read("/v1/broadcasts", limit=2)
    rest = desk.read("/v1/broadcasts", after=page["next"])
    assert [item["id"] for item in page["items"] + rest["items"]] == ids[::-1]
    assert rest["next"] is None
    for state, id in zip(["cancelled", "awaiting_approval", "active"], ids):
        assert [item["id"] for item in desk.list(state=state)] == [id]
    first = desk.read("/v1/audit", limit=1)
    second = desk.read("/v1/audit", after=first["next"], limit=2)
    assert first["items"] + second["items"] == desk.read("/v1/audit", limit=3)["items"]
    assert desk.read("/v1/audit", order="newest")["items"][-1] == first["items"][0]
    for path in ["broadcasts?state=on", "broadcasts?after=x", "audit?after=x"]:
        assert desk.get(f"/v1/{path}").status == 400
    for field in ["state", "after"]:
        assert desk.get(f"/v1/broadcasts?{field}=x").json["field"] == field
    for id in ["1", "x"]:
        assert desk.get(f"/v1/broadcasts/{id}").status == desk.cancel({"id": id}).status == 404
        assert desk.update({"id": id}, text="a").status == 404


def test_only_operators_and_admins_broadcast(gateway, desk):
    broadcast = desk.send(message_id=4370)
    for user in ["vera", "bill"]:
        other = Desk(gateway, user)
        assert {other.try_send().status, other.approve(broadcast).status,
                other.get("/v1/audit").status,
                other.cancel(broadcast).status, other.update(broadcast, text="a").status} == {403}
        assert other.show(broadcast)["state"] == "awaiting_approval"
    assert Desk(gateway, "nobody").try_send().status == 401
    assert gateway.api.post(f"/v1/broadcasts/{broadcast['id']}/approve").status == 202


def test_a_user_can_be_kept_to_test_identifiers(gateway, desk):
    trainee = Desk(gateway, "trainee")
    real, test = desk.send(message_id=4370), trainee.send(message_id=4380)
    for response in [trainee.try_send(), trainee.update(test, message_id=4371),
                     trainee.approve(real),
                     trainee.cancel(real), trainee.update(real, message_id=4380)]:
        assert response.status == 403 and "broadcast_ids of user:trainee" in response.text
    assert desk.audit(real).count(("refused", "user:trainee")) == 3


def test_a_national_alert_and_each_update_need_a_second_person(gateway, desk, cbc):
    bob = Desk(gateway, "bob")
    broadcast = desk.send(message_id=4370)
    assert broadcast["state"] == "awaiting_approval"
    assert desk.approve(broadcast).status == 403
    desk.update(broadcast, text="Changed")
    assert bob.approve(broadcast, headers={"If-Match": '"1"'}).status == 412
    gateway.restart()
    assert cbc.orders == []
    assert bob.approve(broadcast).json["approver"] == "user:bob"
    assert cbc.orders.next().text == "Changed"
    desk.wait(broadcast, "active", "accepted")
    assert bob.approve(broadcast).status == 409

    answer = bob.update(broadcast, text="Later").json
    assert (answer["state"], answer["pending_update"]["messages"][0]["text"]) == ("active", "Later")
    assert [item["id"] for item in desk.list(state="awaiting_approval")] == [broadcast["id"]]
    assert bob.approve(broadcast).status == 403 and len(cbc.orders) == 1
    desk.approve(broadcast)
    assert cbc.orders.next().serial == 0x4011
    desk.cancel(broadcast)
    assert cbc.orders.next().kind == "kill"


def test_approval_cannot_be_avoided_by_an_update_or_a_translation(gateway, cbc):
    desk = start_broadcasting(gateway, cbc, broadcast={"approval_ids": ["4370", "4384"]})
    assert desk.send(translations={"fr": "Crue"})["state"] == "awaiting_approval"
    assert "pending_update" in desk.update(desk.send(message_id=4380), message_id=4370).json
    assert cbc.orders.next().message_id == 4380
    stays(lambda: len(cbc.orders) == 1, 0.1)


def test_what_is_never_approved_is_never_sent(gateway, desk, cbc):
    lapsed, cancelled = desk.send(message_id=4370, end=in_seconds(0.7)), desk.send(message_id=4370)
    desk.cancel(cancelled)
    assert "nobody approved" in desk.wait(lapsed, "failed", "not_sent")["reason"]
    assert [Desk(gateway, "bob").approve(b).status for b in (lapsed, cancelled)] == [409, 409]
    assert [gateway.api.cdr(b["id"])["status"] for b in (lapsed, cancelled)] == ["expired",
                                                                                 "cancelled"]
    assert cbc.orders == []


def test_a_crash_before_the_answer_leaves_one_broadcast_under_one_serial(gateway, desk, cbc):
    cbc.on_order = cbc.hold
    key = {"Idempotency-Key": "flood-1"}
    broadcast = desk.send(headers=key)
    first = cbc.orders.next()
    gateway.kill()
    cbc.release()
    gateway.start()
    assert cbc.orders.next().request.body == first.request.body
    assert desk.send(headers=key)["id"] == broadcast["id"]
    assert desk.try_send(headers=key, text="Other").status == 422
    desk.wait(broadcast, "active", "accepted")
    assert len(desk.list()) == len(gateway.api.cdrs()) == 1
    assert desk.send()["messages"][0]["serial"] == 0x4020


def test_a_cancel_waits_for_its_alert(desk, cbc):
    cbc.on_order = cbc.hold
    broadcast = desk.send()
    cbc.orders.next()
    assert desk.cancel(broadcast).json["links"][0]["state"] == "stopping"
    stays(lambda: len(cbc.orders) == 1)
    cbc.release()
    assert cbc.orders.next().kind == "kill"
    desk.wait(broadcast, "cancelled", "stopped")


def test_after_a_crash_a_cancelled_alert_is_killed_twice_and_never_written(gateway, cbc):
    desk = start_broadcasting(gateway, cbc, sections={"link cbc1": {"response_timeout_seconds": 2}})
    cbc.on_order = cbc.hold
    broadcast = desk.send()
    cbc.orders.next()
    desk.cancel(broadcast)
    gateway.kill()
    cbc.release()
    gateway.start()
    desk.wait(broadcast, "cancelled", "stopped")
    assert [order.kind for order in cbc.orders] == ["write-replace", "kill", "kill"]
    assert len({order.request_id for order in cbc.orders}) == 3


def test_a_cancel_while_the_cbc_is_away_sends_nothing(gateway, desk, cbc):
    cbc.stop()
    broadcast = desk.send()
    wait_for(lambda: desk.show(broadcast)["links"][0]["detail"])
    desk.cancel(broadcast)
    cbc.start()
    desk.wait(broadcast, "cancelled", "not_sent")
    assert gateway.api.cdr(broadcast["id"])["status"] == "cancelled" and cbc.orders == []


def test_nodes_share_broadcasts_and_never_a_serial(redis_server, new_gateway, cbc):
    desks = [start_broadcasting(new_gateway(), cbc, store={"url": redis_server.url},
                                node={"gateway_code": code}) for code in ("001001", "001002")]
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        sent = list(pool.map(lambda n: desks[n % 2].send(), range(20)))
    assert len({order.serial for order in cbc.orders.take(20)}) == 20
    assert desks[1].cancel(sent[0]).status == 202
    assert cbc.orders.next().serial == sent[0]["messages"][0]["serial"]
    desks[0].wait(sent[0], "cancelled", "stopped")


def test_codes_in_use_are_never_given_twice(gateway, cbc):
    desk = start_broadcasting(gateway, cbc, store={"sync": "everysec"})
    sent = [desk.send(message_id=4355, start=in_seconds(600)) for _ in range(256)]
    assert len({b["messages"][0]["serial"] for b in sent}) == 256
    assert desk.try_send(message_id=4355).status == 409
    desk.update(sent[7], text="Changed")
    desk.cancel(sent[7])
    again = desk.send(message_id=4355)
    assert again["messages"][0]["serial"] == sent[7]["messages"][0]["serial"] + 2


def test_without_redis_nothing_is_accepted_or_sent(redis_server, gateway, cbc):
    desk = start_broadcasting(gateway, cbc, store={"url": redis_server.url})
    redis_server.kill()
    wait_for(lambda: not gateway.api.ready())
    assert desk.try_send().status == 503
    redis_server.start()
    wait_for(gateway.api.ready)
    desk.send(text="Second")
    assert cbc.orders.next().text == "Second"


def test_a_warning_goes_out_although_redis_is_full(redis_server, gateway, cbc):
    desk = start_broadcasting(gateway, cbc, store={"url": redis_server.url})
    redis_server.redis("CONFIG", "SET", "maxmemory", "1")
    assert gateway.cmpp().try_submit().result != 0
    broadcast = desk.wait(desk.send(headers={"Idempotency-Key": "a"}), "active", "accepted")
    desk.cancel(broadcast)
    desk.wait(broadcast, "cancelled", "stopped")
