"""Links to CBCs: the three dialects, failures, TLS, and our own simulator and command."""

import base64
import signal
import ssl
import subprocess
from xml.etree import ElementTree

from support.cbc import CAP, CELLS, SQUARE, Cbc, gsm_text, in_seconds, start_broadcasting
from support.ports import HOST, free_port
from support.process import ISMG, Process, ismg
from support.wait import wait_for


def link_status(gateway):
    return next(link for link in gateway.api.read("/v1/status")["links"] if link["name"] == "cbc1")


def test_a_silent_cbc_holds_up_no_other(gateway, new_cbc):
    silent, quick = new_cbc(), new_cbc()
    silent.on_order = silent.hold
    desk = start_broadcasting(gateway, silent, quick)
    broadcast = desk.send()
    desk.wait(broadcast, "active", "pending", "accepted")
    desk.cancel(broadcast)
    desk.wait(broadcast, "cancelled", "stopping", "stopped")
    silent.release()
    desk.wait(broadcast, "cancelled", "stopped", "stopped")


def test_a_write_is_repeated_unchanged_until_it_is_accepted(desk, cbc):
    answers = iter([503, (200, "<html>")])
    cbc.on_order = lambda order: next(answers, order.result("failed", 'cause="reference-in-use"'))
    desk.wait(desk.send(), "active", "accepted")
    assert len(cbc.orders) == 3 and len({order.request.body for order in cbc.orders}) == 1


def test_retries_stop_at_the_end(gateway, desk, cbc):
    cbc.on_order = lambda order: 503
    broadcast = desk.send(end=in_seconds(0.8))
    assert "no CBC accepted" in desk.wait(broadcast, "failed", "not_sent")["reason"]
    assert gateway.api.cdr(broadcast["id"])["status"] == "expired"


def test_a_write_that_is_never_answered_ends_as_unknown_and_is_killed(gateway, desk, cbc):
    cbc.on_order = lambda order: order.result() if order.kind == "kill" else None
    broadcast = desk.send(end=in_seconds(0.8))
    assert gateway.api.cdr(broadcast["id"])["status"] == "unknown"
    assert cbc.orders.find(kind="kill").serial == 0x4010


def test_refusals_and_failed_cells_are_shown(gateway, desk, cbc):
    cbc.on_order = lambda order: order.result("partial",
                                              cells='<cell id="460-00-1-2" cause="off"/>')
    assert "460-00-1-2 (off)" in desk.wait(desk.send(), "active", "partial")["links"][0]["detail"]
    cbc.on_order = lambda order: order.result("failed", 'cause="no-capacity"')
    broadcast = desk.wait(desk.send(), "failed", "refused")
    assert "no-capacity" in broadcast["links"][0]["detail"]
    assert gateway.api.cdr(broadcast["id"])["status"] == "failed" and len(cbc.orders) == 2


def test_a_cbc_that_lost_the_message_gets_the_update_afresh(desk, cbc):
    broadcast = desk.wait(desk.send(), "active", "accepted")
    cbc.on_order = lambda order: (
        order.result("failed", 'cause="unknown-reference"')
        if order.kind == "kill" or "old-serial" in order.attributes else order.result())
    desk.update(broadcast, text="New")
    desk.wait(broadcast, "active", "accepted")
    assert [order.kind for order in cbc.orders[1:]] == ["write-replace", "kill", "write-replace"]
    assert (cbc.orders[-1].serial, cbc.orders[-1].text) == (0x4011, "New")


def test_ecbe_deletes_before_it_updates(gateway, new_cbc):
    cbc = new_cbc("ecbe")
    desk = start_broadcasting(gateway, cbc)
    broadcast = desk.wait(desk.send(areas="*", count=7), "active", "accepted")
    post = cbc.orders.next()
    (page,) = post.json["smscb_message"]["payload"]["payload_encoded"]["pages"]
    assert post.path == "/api/ecbe/v1/message" and gsm_text([bytes.fromhex(page)]) == "Flood"
    assert post.json == {
        "cbe_name": "ismg", "category": "normal", "repetition_period": 60, "num_of_bcast": 7,
        "scope": {"scope_plmn": {}},
        "smscb_message": {"message_id": 4371, "serial_nr": {"serial_nr_encoded": 0x4010},
                          "payload": {"payload_encoded": {"dcs": 15, "pages": [page]}}}}
    second = desk.try_send(areas="*")
    assert second.status == 422 and f"broadcast {broadcast['id']} has this one" in second.text

    desk.update(broadcast, text="New")
    delete, post = cbc.orders.take(2)
    assert (delete.method, delete.path) == ("DELETE", "/api/ecbe/v1/message/4371")
    assert post.json["smscb_message"]["serial_nr"] == {"serial_nr_encoded": 0x4011}
    desk.cancel(broadcast)
    desk.send(areas="*")
    assert [order.method for order in cbc.orders.take(2)] == ["DELETE", "POST"]
    assert link_status(gateway)["state"] == "up" and cbc.tests == []


def test_ecbe_without_a_radio_network_is_a_failure_and_a_conflict_is_left_alone(gateway, new_cbc):
    cbc = new_cbc("ecbe")
    desk = start_broadcasting(gateway, cbc)
    answers = iter([200])
    cbc.on_order = lambda order: next(answers, cbc.accept(order))
    desk.wait(desk.send(areas="*", message_id=4355, text=None, etws={}), "active", "accepted")
    assert [order.method for order in cbc.orders] == ["POST", "DELETE", "POST"]
    assert cbc.orders[2].json["smscb_message"]["payload"] == {"payload_etws": {
        "warning_type": {"warning_type_encoded": 3}, "emergency_user_alert": True,
        "popup_on_display": True}}
    cbc.on_order = lambda order: 409
    desk.wait(desk.send(areas="*"), "failed", "refused")
    assert len(cbc.orders) == 4


def test_cap_chains_its_alert_update_and_cancel(gateway, new_cbc):
    cbc = new_cbc("cap")
    desk = start_broadcasting(gateway, cbc)
    broadcast = desk.send(message_id=4378, areas=["square"], text="A & <B>", language="en")
    desk.wait(broadcast, "active", "accepted")
    desk.update(broadcast, text="Later")
    desk.wait(broadcast, "active", "accepted")
    desk.cancel(broadcast)
    alerts = [ElementTree.fromstring(order.body) for order in cbc.orders.take(3)]

    def field(alert, *names):
        return [alert.findtext(f".//{CAP}{name}") for name in names]
    assert field(alerts[0], "description", "polygon", "event") == ["A & <B>", SQUARE, "Alert"]
    assert field(alerts[0], "severity", "urgency", "certainty") == ["Severe", "Expected", "Likely"]
    for earlier, later, kind in zip(alerts, alerts[1:], ["Update", "Cancel"]):
        assert field(later, "msgType", "references") == [
            kind, ",".join(field(earlier, "sender", "identifier", "sent"))]
    assert alerts[2].find(f"{CAP}info") is None and b"<info>" not in cbc.tests.next().body


def test_a_dialect_refuses_what_it_cannot_express(gateway, new_cbc):
    ecbe, cap = new_cbc("ecbe"), new_cbc("cap")
    desk = start_broadcasting(gateway, ecbe, cap)
    for members in [dict(areas=["downtown"]), dict(areas=["square", "downtown"]),
                    dict(areas=["square"], message_id=40960),
                    dict(areas="*", message_id=4352, etws={}),
                    dict(areas="*", translations={"fr": "Crue", "de": "Flut"})]:
        response = desk.try_send(**members)
        assert response.status == 422 and "no CBC can carry it" in response.text
    broadcast = desk.wait(desk.send(areas="*"), "active", "accepted", "refused")
    assert "only polygons and circles" in broadcast["links"][1]["detail"]
    desk.update(broadcast, areas=["square"])
    desk.wait(broadcast, "active", "refused", "accepted")
    assert [order.method for order in ecbe.orders.take(2)] == ["POST", "DELETE"]


def test_link_tests_tell_whether_the_cbc_is_up(gateway, cbc):
    start_broadcasting(gateway, cbc, sections={"link cbc1": {"keepalive_seconds": 1}})
    wait_for(lambda: link_status(gateway)["state"] == "up")
    cbc.stop()
    gateway.wait_log("link cbc1 is down")
    assert link_status(gateway)["state"] == "down"


class TlsCbc(Cbc):
    def __init__(self, certificate, key):
        super().__init__()
        self.url = self.url.replace("http:", "https:")
        self.context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=certificate)
        self.context.load_cert_chain(certificate, key)
        self.context.verify_mode = ssl.CERT_REQUIRED

    def accepted(self, sock):
        return super().accepted(
            self.context.wrap_socket(sock, server_side=True, do_handshake_on_connect=False))


def test_https_checks_certificates_both_ways_and_sends_credentials(gateway, cleanup):
    cert, key = gateway.folder / "cert.pem", gateway.folder / "key.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=cbc",
                    "-addext", f"subjectAltName=IP:{HOST}", "-out", cert, "-keyout", key],
                   check=True, capture_output=True)
    cbc = cleanup.enter_context(TlsCbc(cert, key))
    mine = dict(tls_cert=cert, tls_key=key)
    desk = start_broadcasting(gateway, cbc, cbc, cbc, cbc, sections={
        "link cbc1": dict(tls_ca=cert, username="cbe", password="cbc-password", **mine),
        "link cbc2": dict(tls_ca=cert, token="cbc-token", **mine),
        "link cbc3": mine, "link cbc4": dict(tls_ca=cert)})
    broadcast = desk.send()
    desk.wait(broadcast, "active", "accepted", "accepted", "pending", "pending")
    wait_for(lambda: all(link["detail"] for link in desk.show(broadcast)["links"][2:]))
    assert "certificate" in desk.show(broadcast)["links"][2]["detail"]
    assert sorted(order.request.headers["Authorization"] for order in cbc.orders) == [
        "Basic " + base64.b64encode(b"cbe:cbc-password").decode(), "Bearer cbc-token"]
    assert "cbc-password" not in gateway.log and "cbc-token" not in gateway.log


def test_the_command_and_the_simulator_in_every_dialect(gateway, cleanup, new_folder):
    address, folder = f"{HOST}:{free_port()}", new_folder()
    sim = cleanup.enter_context(Process([ISMG, "sim", "cbc", "--listen", address], folder))
    sim.wait_log("listening")
    desk = start_broadcasting(gateway, sections={
        f"link {dialect}": dict(type="cbc", dialect=dialect, url=f"http://{address}/{path}")
        for dialect, path in [("cbep", "cbep"), ("ecbe", ""), ("cap", "cap")]})

    def run(*arguments, user="alice", status=0):
        result = ismg("broadcast", *arguments, "--url", desk.url,
                      env={"ISMG_TOKEN": f"token-of-{user}-for-the-tests"})
        assert result.returncode == status, result.stderr
        return result.stdout + result.stderr

    (folder / "text.txt").write_text("洪水\r\n快走\r\n", encoding="utf-16")
    options = ["-m", 4370, "-a", "square", "--text-file", folder / "text.txt", "--language", "zh"]
    assert "ucs2, DCS 0x11, 1 page, room for 595 more" in run("preview", *options)
    broadcast = {"id": run("send", *options).split()[1]}
    assert broadcast["id"] in run("list", "--state", "awaiting_approval")
    assert "another person" in run("approve", broadcast["id"], status=1)
    run("approve", broadcast["id"], "--version", 1, user="bob")
    desk.wait(broadcast, "active", "accepted", "refused", "accepted")
    assert "cbep: accepted by the CBC" in run("show", broadcast["id"])
    assert sim.log.count("  [zh] 洪水\n  [zh] 快走\n") == 2
    run("cancel", broadcast["id"])
    sim.wait_log(r"4370 \(national alert\), serial 16400, stopped")

    push = {"id": run("send", "-m", 40960, "-a", "*", "--push-url", "http://example.org/map",
                      "-t", "Map").split()[1]}
    desk.wait(push, "active", "accepted", "accepted", "refused")
    assert sim.log.count("example.org/map") == 2
    run("update", push["id"], "-t", "Plain")
    sim.wait_log("replacing 16416")
    assert "area is missing" in run("send", "-m", 4380, "-t", "Test", status=2)


def test_a_reload_keeps_requests_under_way_and_feeds_a_new_cbc(gateway, desk, cbc, new_cbc):
    cbc.on_order = cbc.hold
    broadcast, added = desk.send(), new_cbc()
    cbc.orders.next()
    gateway.configure({"link cbc2": added.link(), "area downtown": {"cells": ["460-00-1"]}})
    gateway.process.signal(signal.SIGHUP)
    assert added.orders.next().area == CELLS
    cbc.release()
    desk.wait(broadcast, "active", "accepted", "accepted")
    assert desk.preview()["cells"] == ["460-00-1"] and len(cbc.orders) == 1


def test_a_link_that_was_away_still_gets_its_kill(gateway, new_cbc):
    cbc, path = new_cbc("ecbe"), "/v1/links/national"
    desk = start_broadcasting(gateway)
    assert gateway.api.put(path, json=cbc.link()).status == 201
    broadcast = desk.wait(desk.send(areas="*"), "active", "accepted")
    assert gateway.api.delete(path).status // 100 == 2
    desk.wait(broadcast, "active", "unknown")
    assert desk.cancel(broadcast).json["links"][0]["state"] == "unknown"
    gateway.api.put(path, json=cbc.link())
    desk.wait(broadcast, "cancelled", "stopped")
    assert [order.method for order in cbc.orders] == ["POST", "DELETE"]
