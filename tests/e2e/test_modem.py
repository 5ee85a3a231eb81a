"""The modem link, against a simulated modem on a pseudo-terminal. tshark reads what it sends."""

import pytest

from support import PHONE, SERVICE_CODE, text
from support.modem import Modem, deliver, dissect, status_report
from support.wait import stays, wait_for

HANDSET = "+86" + PHONE


@pytest.fixture
def modem(cleanup, new_folder):
    return cleanup.enter_context(Modem(new_folder()))


def start(gateway, modem, **settings):
    return gateway.start(listen=["smpp"], link=modem.link(**settings),
                         account={"push_service": "PUSH"}).smpp()


def link_status(gateway):
    return str(gateway.api.read("/v1/status")["links"])


def test_tshark_reads_every_kind_of_message(modem, gateway):
    sp = start(gateway, modem, smsc_number="+8613800100500")
    long = "0123456789" * 16 + " €"
    sp.submit("hi", validity_period="000001000000000R")
    sp.submit("你好", registered_delivery=0)
    sp.submit(b"\x00\x1a\x1b\xff")
    sp.submit("", data_coding=0, tlvs={0x0424: text.gsm_encode(long)})
    sp.submit("News http://example.org/", service_type="PUSH")
    submits = modem.submits.wait(6)
    assert submits[0].hex().upper() == "0891683108100005F0" "31000D91683108108300F00000A702E834"
    rows = dissect(submits, "gsm_sms.tp-da", "gsm_sms.tp-srr", "gsm_sms.sms_text",
                   "gsm_sms.sms_body", "gsm_sms.udh.mm.msg_part", "gsm_sms.destination_port")
    assert {row[0] for row in rows} == {"86" + PHONE}
    assert [row[1:3] for row in rows[:2]] == [["1", "hi"], ["0", "你好"]]
    assert rows[2][3] == "001a1bff"
    assert (rows[3][2] + rows[4][2], rows[3][4], rows[4][4]) == (long, "1", "2")
    assert rows[5][5] == "2948"


def test_status_reports_end_their_messages_however_they_come(modem, gateway):
    sp = start(gateway, modem)
    ids = [sp.submit().message_id for _ in range(3)]
    modem.submits.wait(3)
    modem.receive(status_report(1, HANDSET, 0x30), "SR")
    modem.receive(status_report(1, "13900000009", 0x41), "SR")
    modem.receive(status_report(1, PHONE, 0x00), "SR")
    modem.receive(status_report(2, HANDSET, 0x46), "SM")
    modem.say("+CDS: 26", status_report(3, HANDSET, 0x41).hex())
    assert {pdu.report.id: (pdu.report.stat, pdu.report.err) for pdu in sp.reports.take(3)} == {
        ids[0]: ("DELIVRD", "000"), ids[1]: ("EXPIRED", "070"), ids[2]: ("UNDELIV", "065")}
    wait_for(lambda: not any(modem.memories.values()))


def test_inbound_messages_are_fetched_joined_and_deleted(modem, gateway):
    modem.noise = "\r\n^RSSI: 17\r\n"
    modem.receive(deliver(HANDSET, "早".encode("utf-16-be")), announce=False)
    modem.receive(b"\x00\x04\x99", announce=False)
    sp = start(gateway, modem)
    first = sp.inbound.next()
    assert (first.source_addr, first.destination_addr) == ("86" + PHONE, SERVICE_CODE)
    assert text.on_handset([first]) == "早"
    for part in reversed(text.split(("长" * 100).encode("utf-16-be"))):
        modem.receive(deliver(HANDSET, part, udhi=True))
    assert text.on_handset(sp.inbound.take(2)) == "长" * 100
    wait_for(lambda: not modem.memories["SM"])
    assert len(sp.inbound) == 3


def test_a_message_that_cannot_be_stored_stays_on_the_modem(modem, gateway):
    sp = start(gateway, modem, own_number="555", keepalive_seconds=1)
    modem.receive(deliver(HANDSET, b"\x00a"))
    gateway.wait_log("cannot take what the modem received")
    stays(lambda: modem.memories["SM"])
    sp.close()
    sp = gateway.restart(link={"own_number": SERVICE_CODE}).smpp()
    assert sp.inbound.next().short_message == b"\x00a"


def test_texts_that_fit_no_keyword_do_not_fill_the_memory(modem, gateway):
    sp = gateway.start(listen=["smpp"], link=modem.link(), account={"keywords": ["VOTE"]}).smpp()
    modem.receive(deliver(HANDSET, "特价".encode("utf-16-be")))
    modem.receive(deliver(HANDSET, "VOTE 1".encode("utf-16-be")))
    assert sp.inbound.next().short_message == "VOTE 1".encode("utf-16-be")
    wait_for(lambda: not modem.memories["SM"])


def test_errors_are_final_temporary_or_the_modems(modem, gateway):
    modem.answers["PDU"] = ["+CMS ERROR: 1", "+CMS ERROR: 331", "+CMS ERROR: 42"]
    sp = start(gateway, modem, retry_attempts=1, retry_delay_seconds=1)
    refused, retried = (sp.submit(content, registered_delivery=0).message_id for content in "ab")
    assert gateway.api.cdr(refused)["error"] == "smsc_refused:1"
    assert gateway.api.cdr(retried)["status"] == "sent"
    assert len(modem.submits) == 4
    assert "no network" in gateway.log


def test_it_recovers_from_silence_a_restart_and_unplugging(modem, gateway):
    modem.answers["AT+CMGS"] = [None]
    sp = start(gateway, modem, response_timeout_seconds=1, on_timeout="unknown")

    def sent():
        return gateway.api.cdr(sp.submit(registered_delivery=0).message_id)["status"]

    assert sent() == "sent"  # with no prompt, the PDU had not gone out
    modem.echo = True
    assert sent() == "sent"
    assert "it has restarted" in gateway.log
    modem.answers["PDU"] = [None]
    assert sent() == "unknown"

    modem.unplug()
    wait_for(lambda: "No such file" in link_status(gateway))
    waiting = sp.submit(registered_delivery=0).message_id
    modem.plug()
    assert gateway.api.cdr(waiting)["status"] == "sent"
    assert len(modem.submits) == 4


def test_restarts_with_a_wrong_pin_leave_the_sim_its_last_try(modem, gateway):
    modem.pin, modem.tells_tries = "4321", True
    start(gateway, modem, pin="9876")
    for _ in range(2):
        wait_for(lambda: "not tried again" in link_status(gateway))
        gateway.restart()
    wait_for(lambda: "enter its PIN by hand" in link_status(gateway))
    assert modem.pin_tries == 1

    modem.pin = None
    gateway.smpp().submit()
    modem.submits.wait(1)


def test_a_modem_that_is_silent_about_its_tries_still_gets_the_pin(modem, gateway):
    modem.pin, modem.answers["AT+CPINR"] = "4321", [None] * 100
    start(gateway, modem, pin="4321", response_timeout_seconds=1)
    gateway.smpp().submit()
    modem.submits.wait(1)


def test_a_wrong_pin_is_sent_once_and_the_network_is_awaited(modem, gateway):
    modem.pin, modem.registration = "4321", 2
    start(gateway, modem, pin="987654")
    wait_for(lambda: "not tried again" in link_status(gateway))
    assert [command for command in modem.commands if "CPIN=" in command] == ['AT+CPIN="987654"']
    assert "987654" not in gateway.log + link_status(gateway)

    modem.answers["AT+CNMI"] = ["ERROR"]
    sp = gateway.restart(link={"pin": "4321"}).smpp()
    sp.submit()
    wait_for(lambda: "not registered" in link_status(gateway))
    assert not modem.submits
    modem.registration = 5
    modem.submits.wait(1)
    assert "AT+CNMI=2,1,0,1,0" in modem.commands
