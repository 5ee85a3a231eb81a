"""`ismg sim smsc`, with a client of the tests' own, and behind a gateway."""

import json
import signal
import time

import pytest

from support import PHONE, SERVICE_CODE, smpp, text
from support.ports import HOST, free_port
from support.process import ISMG, Process, check_sanitizers, ismg
from support.smpp import SmppClient
from support.wait import wait_for


@pytest.fixture
def new_sim(cleanup, new_folder):
    def start(*options):
        port = free_port()
        sim = Process([ISMG, "sim", "smsc", "--listen", f"{HOST}:{port}", *options], new_folder())
        cleanup.callback(lambda: check_sanitizers(sim.log))
        cleanup.enter_context(sim).wait_log("listening")
        sim.port = port
        return sim
    return start


def bind(sim, **login):
    client = SmppClient(sim.port)
    assert client.login(**login).status == 0
    return client


def test_shows_what_a_phone_would(new_sim):
    sim = new_sim()
    client = bind(sim)
    for part in reversed(text.split(("长" * 100).encode("utf-16-be"))):
        client.submit(part, data_coding=8, esm_class=0x40)
    client.submit("two\nlines €", data_coding=0)
    client.submit(bytes.fromhex("0605041f901f90cafe"), esm_class=0x40)
    sim.wait_log("ca ?fe")
    assert f"{SERVICE_CODE} -> {PHONE} (2 parts): {'长' * 100}\n" in sim.log
    assert f"{SERVICE_CODE} -> {PHONE}: two\\nlines €\n" in sim.log


def test_keeps_receipts_for_their_system_id_until_they_are_acknowledged(new_sim):
    sim = new_sim("--quiet")
    stranger, first = bind(sim, account="stranger"), bind(sim)
    first.deliver_result = None
    ids = {first.submit().message_id for _ in range(3)}
    first.reports.wait(3)
    first.close()

    second = bind(sim, bind="receiver")
    assert {report.report.id for report in second.reports.take(3)} == ids
    second.ping()
    assert not stranger.reports
    sim.signal(signal.SIGUSR1)
    counts = json.loads(sim.wait_log("submits"))
    assert (counts["submits"], counts["receipts"], counts["waiting"]) == (3, 3, 0)
    assert "->" not in sim.log
    assert sim.stop() == 0


def test_throttles_fails_and_delays(new_sim):
    client = bind(new_sim("--fail-every", "2", "--fail-status", "0x400", "--delay-ms", "100",
                          "--early-receipts", "--receipt-state", "UNDELIV"))
    start = time.monotonic()
    accepted, refused = client.try_submit(), client.try_submit()
    assert (accepted.status, refused.status) == (0, 0x400)
    assert accepted.time - start > 0.09
    assert client.received[1].report.stat == "UNDELIV"

    client = bind(new_sim("--rate", "5"))
    statuses = [client.response(n).status for n in [client.send_submit() for _ in range(50)]]
    assert statuses[:5] == [0] * 5 and statuses.count(0x58) >= 30


def test_checks_credentials_and_options(new_sim):
    sim = new_sim("--system-id", "a", "--password", "b")
    assert SmppClient(sim.port).login("x", "b").status == 0x0F
    assert SmppClient(sim.port).login("a", "x").status == 0x0E
    for options, status, cause in [
        (["--listen", f"{HOST}:{sim.port}"], 1, "in use"),
        (["--listen", "2776"], 2, "--listen"),
        (["--fail-status", "soon"], 2, "--fail-status"),
        (["--listen", f"{HOST}:0", "--inbound", "hello"], 2, "FROM,TO,TEXT"),
    ]:
        result = ismg("sim", "smsc", *options)
        assert (result.returncode, cause in result.stderr) == (status, True), result.stderr


@pytest.mark.parametrize("form, ids", [
    ("text", "hex_to_decimal"), ("tlv", "decimal_to_hex"), ("data_sm", "same")])
def test_a_gateway_matches_each_form_of_receipt(new_sim, gateway, form, ids):
    sim = new_sim("--receipt-form", form, "--receipt-id", ids, "--echo")
    sp = gateway.start(listen=["smpp"],
                       link={"address": f"{HOST}:{sim.port}", "receipt_id": ids}).smpp()
    message_id = sp.submit("", tlvs={smpp.MESSAGE_PAYLOAD: b"echo " * 40}).message_id
    report = sp.reports.next().report
    assert (report.id, report.stat) == (message_id, "DELIVRD")
    assert text.on_handset(sp.inbound.take(2)) == "echo " * 40


def test_dials_a_gateway_with_outbind(new_sim, gateway):
    address = f"{HOST}:{free_port()}"
    sp = gateway.start(link={
        "address": None, "system_id": "both", "password": "ways", "outbind_address": address,
        "outbind_system_id": "both", "outbind_password": "ways"}, listen=["smpp"]).smpp()
    sim = new_sim("--outbind", address, "--system-id", "both", "--password", "ways",
                  "--inbound", f"+86{PHONE},{SERVICE_CODE},yes, please")
    assert sp.inbound.next().short_message == b"yes, please"
    wait_for(lambda: "BIND_RECEIVER" in sim.log)
