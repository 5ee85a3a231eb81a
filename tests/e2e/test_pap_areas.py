"""PAP to location areas, cells and aliases of areas, which go out by cell broadcast."""

from datetime import datetime, timedelta, timezone

import pytest
from pap_client import SI, Answer, Initiator, decoded, plmn, tree, user
from support.cbc import CELLS, Desk, start_broadcasting
from support.ports import HOST
from support.wait import wait_for

LAI = "WAPPUSH=460-00-4660/TYPE=LAI@ppg.example"
CGI = "WAPPUSH=460-00-4661-7/TYPE=CGI@ppg.example"


@pytest.fixture
def pi(gateway, cbc):
    start_broadcasting(gateway, cbc, listen=["http"], account={"callback_hosts": [HOST]})
    return Initiator(gateway.http())


def test_areas_and_numbers_in_one_push(pi, gateway, cbc, smsc, sink):
    pi.push(push_id="p", to=[LAI, CGI, user("99001"), plmn()], ppg_notify_requested_to=sink.url,
            headers="X-CBS-Message-Id: 40961", qos={"priority": "low"})
    orders = cbc.orders.take(3)
    assert sorted(sorted(order.area) for order in orders) == sorted(
        [["460-00-4660"], ["460-00-4661-7"], sorted(CELLS)])
    for order in orders:
        (page,) = order.pages
        assert (order.message_id, page[:9].hex()) == (40961, "0605040b84000000ae")
        assert decoded(page[9:].rstrip(b"\0")) == tree(SI)
    assert b"X-CBS" not in smsc.submits.next().short_message
    told = {answer.message[0].get("address-value"): answer
            for answer in (Answer(request.body) for request in sink.requests.take(4))}
    assert told[LAI].desc == "accepted by the CBC"
    assert [told[to].message[1].get("bearer") for to in (CGI, plmn())] == ["CBS", "SMS"]
    assert set(pi.states("p").values()) == {"delivered"}
    assert sorted(r["kind"] for r in gateway.api.wait_cdrs(4)) == ["broadcast"] * 3 + ["push"]


def test_cancel_kills_the_broadcast(pi, cbc):
    pi.push(push_id="p", to=[LAI])
    written = cbc.orders.next()
    wait_for(lambda: pi.states("p") == {LAI: "delivered"})
    assert pi.cancel("p").code == 1000
    kill = cbc.orders.next()
    assert (kill.kind, kill.serial) == ("kill", written.serial)
    assert pi.states("p") == {LAI: "cancelled"}
    assert pi.try_push(to=[LAI], replace_push_id="p", replace_method="pending-only").code == 2008


@pytest.mark.parametrize("method", ["all", "pending-only"])
def test_replace_updates_the_same_area_and_kills_the_others(pi, cbc, method):
    pi.push(push_id="old", to=[LAI, CGI])
    old = {order.area[0]: order.serial for order in cbc.orders.take(2)}
    wait_for(lambda: set(pi.states("old").values()) == {"delivered"})
    pi.push(SI.replace("Hi", "New"), push_id="new", to=[LAI], replace_push_id="old",
            replace_method=method)
    orders = {order.kind: order for order in cbc.orders.take(2)}
    assert orders["kill"].serial == old["460-00-4661-7"]
    update = orders["write-replace"]
    assert int(update.attributes["old-serial"]) == update.serial - 1 == old["460-00-4660"]
    assert b"New" in update.pages[0]
    wait_for(lambda: pi.states("new") == {LAI: "delivered"})
    assert pi.cancel("new").code == 1000
    assert cbc.orders.next().serial == update.serial


def test_a_validity_of_just_the_default_length_is_the_broadcasts_own(pi, gateway):
    start = datetime.now(timezone.utc).replace(microsecond=0) + timedelta(seconds=2)
    end = start + timedelta(hours=48)
    pi.push(to=[LAI], deliver_after_timestamp=f"{start:%FT%TZ}",
            deliver_before_timestamp=f"{end:%FT%TZ}")
    (broadcast,) = wait_for(Desk(gateway).list)
    assert abs(datetime.fromisoformat(broadcast["end"]) - end) < timedelta(seconds=1)


def test_a_waiting_broadcast_runs_for_an_hour_whatever_becomes_of_the_default(pi, gateway):
    start = datetime.now(timezone.utc).replace(microsecond=0) + timedelta(seconds=3)
    pi.push(to=[LAI], deliver_after_timestamp=f"{start:%FT%TZ}")
    gateway.restart(node={"validity_hours": 5})
    (broadcast,) = wait_for(Desk(gateway).list)
    length = datetime.fromisoformat(broadcast["end"]) - start
    assert timedelta(hours=1) <= length < timedelta(hours=1, minutes=1)


def test_what_cannot_be_broadcast_is_refused(pi, cbc):
    for options, code in [
            (dict(to=[LAI.replace("LAI", "CGI")]), 2002),
            (dict(to=[CGI.replace("CGI", "LAI")]), 2002),
            (dict(to=[LAI.replace("4660", "x")]), 2002),
            (dict(to=[LAI.replace("4660", str(n)) for n in range(1, 66)]), 2001),
            (dict(headers="X-CBS-Message-Id: 4370"), 2001),
            (dict(headers="X-CBS-Message-Id: -1"), 2000),
            (dict(content=SI.replace("Hi", "x" * 1300)), 3003),
            (dict(content="x", content_type="application/x-own"), 2006),
            (dict(qos={"delivery_method": "confirmed"}), 3007),
            (dict(qos={"bearer": "SMS", "bearer_required": "true"}), 3010)]:
        assert pi.try_push(**{"to": [LAI]} | options).code == code, options
    pi.push(to=[CGI], qos={"bearer": "cbs", "bearer_required": "true"})
    assert cbc.orders.next().area == ["460-00-4661-7"] and len(cbc.orders) == 1
