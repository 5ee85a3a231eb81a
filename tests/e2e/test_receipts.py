"""Receipts as SMS centres really send them, and the reports that SPs get for them."""

import pytest

from support import clock
from support.cmpp import CmppClient
from support.smpp import (
    MESSAGE_PAYLOAD, MESSAGE_STATE, NETWORK_ERROR_CODE, RECEIPTED_MESSAGE_ID, STATES)
from support.smsc import receipt_text
from support.wait import stays, wait_for


def sent(sp, smsc, smsc_id=None, **fields):
    """Submits a message that the SMSC accepts, with no receipt yet. Returns (Msg_Id, submit_sm)."""
    smsc.on_submit = smsc.hold
    msg_id = sp.submit(**fields).msg_id
    submit = smsc.submits.next()
    submit.message_id = smsc_id or submit.message_id
    smsc.accept(submit)
    submit.peer.ping()
    return msg_id, submit


def next_report(sp):
    report = sp.reports.next().report
    return report.msg_id, report.stat


def test_each_final_state_gives_its_report_and_status(gateway, sp, smsc):
    statuses = {"DELIVRD": "delivered", "EXPIRED": "expired", "UNDELIV": "failed",
                "REJECTD": "failed", "DELETED": "failed", "UNKNOWN": "unknown"}
    for stat, status in statuses.items():
        msg_id, submit = sent(sp, smsc)
        assert smsc.receipt(submit, stat).status == 0
        assert next_report(sp) == (msg_id, stat)
        assert gateway.api.cdr(msg_id)["status"] == status

        msg_id, submit = sent(sp, smsc)
        smsc.receipt(submit, short_message=b"", tlvs={
            RECEIPTED_MESSAGE_ID: submit.message_id.encode() + b"\0",
            MESSAGE_STATE: bytes([STATES[stat]])})
        assert next_report(sp) == (msg_id, stat)


# Each says that the message with the id 77 was undeliverable: (short_message, TLVs).
FORMS = {
    "bare": (b"id:77 stat:UNDELIV", {}),
    "capitals": (b"ID:77 SUB:001 DLVRD:000 Submit Date:2603011200 Done Date:2603011201 "
                 b"Stat:undeliv Err:001 Text:hello", {}),
    "another order": (b"stat:UNDELIV err:1 done date:260301120159 id:77", {}),
    "long dates, hex error": (b"id:77 submit date:20260301120000 done date:20260301120100 "
                              b"stat:UNDELIV err:0A1F text:", {}),
    "keys inside the text": (b"id:77 stat:UNDELIV err:001 text:id:5 stat:DELIVRD\x00\xff", {}),
    "leading zeros": (b"id:0000000077 stat:UNDELIV", {}),
    "in the payload": (b"", {MESSAGE_PAYLOAD: receipt_text(77, "UNDELIV")}),
    "id TLV without its NUL": (b"", {RECEIPTED_MESSAGE_ID: b"77", MESSAGE_STATE: b"\x05"}),
    "id TLV alone": (b"stat:UNDELIV", {RECEIPTED_MESSAGE_ID: b"77\0"}),
    "state TLV alone": (b"id:77", {MESSAGE_STATE: b"\x05"}),
    "TLVs against the text": (receipt_text(5, "DELIVRD"),
                              {RECEIPTED_MESSAGE_ID: b"77\0", MESSAGE_STATE: b"\x05"}),
    "among 200 other TLVs": (receipt_text(77, "UNDELIV"), {0x1400 + n: b"x" for n in range(200)}),
}


def test_a_receipt_is_understood_in_every_form(sp, smsc):
    for n, (form, (text, tlvs)) in enumerate(FORMS.items(), 10):
        def renumber(octets):
            return octets.replace(b"77", b"%d" % n)
        msg_id, submit = sent(sp, smsc, str(n))
        response = smsc.receipt(submit, short_message=renumber(text),
                                tlvs={tag: renumber(value) for tag, value in tlvs.items()})
        assert (form, response.status, next_report(sp)) == (form, 0, (msg_id, "UNDELIV"))


def test_a_receipt_may_come_as_data_sm(sp, smsc):
    msg_id, submit = sent(sp, smsc)
    response = submit.peer.request("data_sm", esm_class=0x04, tlvs={
        MESSAGE_PAYLOAD: receipt_text(submit.message_id)})
    assert (response.name, response.status) == ("data_sm_resp", 0)
    assert next_report(sp) == (msg_id, "DELIVRD")


def test_the_networks_error_is_kept_in_the_cdr(gateway, sp, smsc):
    for error, fields in [("34", dict(err="034")),
                          ("291", dict(tlvs={NETWORK_ERROR_CODE: b"\x03\x01\x23"}))]:
        msg_id, submit = sent(sp, smsc)
        smsc.receipt(submit, "UNDELIV", **fields)
        assert error in gateway.api.cdr(msg_id)["error"]


@pytest.mark.parametrize("setting, pairs", [
    ("same", [("39F99DD5", "39f99dd5"), ("000123", "123"), ("z" * 64, "z" * 64),
              ("0f8fad5b-d9cb-469f-a165-70867728950e", "0F8FAD5B-D9CB-469F-A165-70867728950E")]),
    ("hex_to_decimal", [("39f99dd5", "0972660181"), ("10", "16"),
                        ("FFFFFFFFFFFFFFF0", "18446744073709551600")]),
    ("decimal_to_hex", [("972660181", "39F99DD5"), ("16", "00000010"),
                        ("18446744073709551600", "fffffffffffffff0")]),
])
def test_the_response_and_the_receipt_may_spell_the_id_differently(gateway, smsc, setting, pairs):
    sp = gateway.start(link={"receipt_id": setting}).cmpp()
    for in_response, in_receipt in pairs:
        msg_id, submit = sent(sp, smsc, in_response)
        smsc.receipt(submit, short_message=receipt_text(in_receipt))
        assert next_report(sp) == (msg_id, "DELIVRD")


def test_an_early_receipt_waits_for_its_response(gateway, smsc):
    smsc.on_submit = smsc.hold
    sp = gateway.start(link={"bind": "split"}).cmpp()
    msg_id = sp.submit().msg_id
    submit = smsc.submits.next()
    assert smsc.receipt(submit, "UNDELIV").status == 0
    smsc.accept(submit)
    assert next_report(sp) == (msg_id, "UNDELIV")


def test_a_repeated_receipt_changes_nothing(gateway, sp, smsc):
    msg_id, submit = sent(sp, smsc)
    peer = submit.peer
    together = [peer.send("deliver_sm", **smsc.receipt_fields(submit)) for _ in range(2)]
    assert [peer.response(sequence).status for sequence in together] == [0, 0]
    assert next_report(sp) == (msg_id, "DELIVRD")
    for stat in ("DELIVRD", "UNDELIV", "ENROUTE"):
        assert smsc.receipt(submit, stat).status == 0
    stays(lambda: len(sp.reports) == 1 and not sp.inbound)
    assert gateway.api.cdr(msg_id)["status"] == "delivered"


def test_intermediate_receipts_do_not_end_a_message(gateway, sp, smsc):
    msg_id, submit = sent(sp, smsc)
    for stat in ("ENROUTE", "ACCEPTD", "ACKED", "BUFFRED", "BUFFERD"):
        assert smsc.receipt(submit, stat).status == 0
    assert smsc.receipt(submit, "ENROUTE", esm_class=0x20).status == 0
    assert not gateway.api.cdrs()
    smsc.receipt(submit, "UNDELIV")
    assert next_report(sp) == (msg_id, "UNDELIV")
    assert not sp.inbound


def test_a_receipt_that_nobody_asked_for_is_taken_and_goes_nowhere(gateway, sp, smsc):
    msg_id, submit = sent(sp, smsc, registered_delivery=0)
    assert smsc.receipt(submit).status == 0
    assert smsc.receipt(submit, short_message=receipt_text("never-seen")).status == 0
    stays(lambda: not sp.reports and not sp.inbound)
    assert gateway.api.cdr(msg_id)["status"] == "sent"


def test_a_message_whose_receipt_never_comes_ends_as_unknown(gateway, smsc):
    sp = gateway.start(node={"receipt_grace_seconds": 1}).cmpp()
    smsc.wait_bound()
    msg_id, submit = sent(sp, smsc, valid_time=clock.relative(2))
    assert sp.reports.next().report.stat.startswith("MC:")
    assert smsc.receipt(submit).status == 0
    assert gateway.api.cdr(msg_id)["status"] == "unknown"


def test_the_default_validity_ends_a_message_too(gateway, smsc, skip_time):
    msg_id, _ = sent(gateway.start().cmpp(), smsc)
    skip_time(47 * 3600)
    stays(lambda: not gateway.api.cdrs(), 1)
    skip_time(3 * 3600)
    assert gateway.api.cdr(msg_id)["status"] == "unknown"


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_a_receipt_is_matched_after_a_restart(gateway, sp, smsc, end):
    msg_id, submit = sent(sp, smsc)
    sp.submit(at_time=clock.relative(hours=1))  # once this is stored, so is the SMSC's id
    getattr(gateway, end)()
    submit.peer.wait_closed()
    sp = gateway.start().cmpp()
    assert smsc.receipt(submit).status == 0
    assert next_report(sp) == (msg_id, "DELIVRD")
    assert len(smsc.submits) == 1


def test_a_receipt_is_matched_after_the_message_has_left_memory(gateway, smsc, skip_time):
    sp = gateway.start().cmpp()
    msg_id, submit = sent(sp, smsc, content="长" * 70, msg_fmt=15)
    other_id, other = sent(sp, smsc)
    skip_time(15)
    wait_for(lambda: gateway.api.metrics()["ismg_store_held_items"] == 0)
    assert smsc.receipt(other, "ENROUTE").status == 0
    assert smsc.receipt(submit).status == 0
    assert next_report(sp) == (msg_id, "DELIVRD")
    assert smsc.receipt(other, "EXPIRED").status == 0
    assert next_report(sp) == (other_id, "EXPIRED")


def test_two_smscs_may_use_the_same_id(gateway, smsc, new_smsc):
    second = new_smsc()
    sp = gateway.start({"link smsc2": second.link(),
                        "route mobile": dict(prefixes=["86139"], links=["smsc2"])}).cmpp()
    first_id, first_submit = sent(sp, smsc, "1")
    second_id, second_submit = sent(sp, second, "1", to="13900000001")
    second.receipt(second_submit, "UNDELIV")
    assert next_report(sp) == (second_id, "UNDELIV")
    smsc.receipt(first_submit)
    assert next_report(sp) == (first_id, "DELIVRD")


@pytest.mark.parametrize("stat", ["DELIVRD", "UNDELIV"])
def test_a_long_message_is_delivered_only_when_every_segment_is(gateway, sp, smsc, stat):
    smsc.on_submit = smsc.accept
    msg_id = sp.submit("好" + "a" * 138, msg_fmt=15).msg_id
    first, second, third = smsc.submits.take(3)
    for submit in (third, first, first):
        smsc.receipt(submit)
    assert not gateway.api.cdrs()
    smsc.receipt(second, stat)
    assert next_report(sp) == (msg_id, stat)
    assert gateway.api.cdr(msg_id)["parts"] == 3


def test_a_report_waits_for_its_sp_until_it_is_confirmed(gateway, sp, smsc):
    msg_id, submit = sent(sp, smsc)
    sp.request("terminate")
    smsc.receipt(submit)
    gateway.kill()

    gateway.start(account={"response_timeout_seconds": 1})
    silent = CmppClient(gateway.ports["cmpp"])
    silent.deliver_result = None
    silent.login()
    assert next_report(silent) == (msg_id, "DELIVRD")
    silent.close()

    busy = CmppClient(gateway.ports["cmpp"], 0x20)
    busy.deliver_result = None
    busy.login()
    busy.confirm(busy.reports.next(), 8)
    busy.reports.next()  # this one is left to time out
    again = wait_for(lambda: busy.reports[2:])[0]
    assert again.report.msg_id == msg_id
    busy.confirm(again)
    busy.ping()

    sp = gateway.restart().cmpp()
    stays(lambda: not sp.reports)


def test_a_report_is_given_up_after_72_hours(gateway, smsc, skip_time):
    sp = gateway.start().cmpp()
    (_, older), (newer_id, newer) = sent(sp, smsc), sent(sp, smsc)
    sp.request("terminate")
    smsc.receipt(older)
    skip_time(2 * 3600)
    smsc.drop()
    smsc.receipt(newer)
    skip_time(71 * 3600)
    sp = gateway.cmpp()
    assert next_report(sp) == (newer_id, "DELIVRD")
    stays(lambda: len(sp.reports) == 1)


def test_an_early_receipt_outlives_a_crash_of_redis(gateway, sp, smsc):
    smsc.on_submit = smsc.hold
    msg_id = sp.submit().msg_id
    submit = smsc.submits.next()
    assert smsc.receipt(submit).status == 0
    gateway.kill_redis()
    smsc.accept(submit)
    assert next_report(sp) == (msg_id, "DELIVRD")


def test_an_smsc_that_starts_its_ids_again_gets_its_receipts_matched_to_the_newest(sp, smsc):
    sent(sp, smsc, "1")
    for stat in ("UNDELIV", "DELIVRD"):
        msg_id, submit = sent(sp, smsc, "1")
        smsc.receipt(submit, stat)
        assert next_report(sp) == (msg_id, stat)


def test_a_response_without_an_id_still_lets_the_message_end(gateway, smsc):
    smsc.script(lambda submit: submit.peer.answer(submit, body=b""),
                lambda submit: submit.peer.answer(submit, body=b"\0"))
    sp = gateway.start(node={"receipt_grace_seconds": 1}).cmpp()
    smsc.wait_bound()
    for _ in range(2):
        sp.submit(valid_time=clock.relative(2))
    assert {cdr["status"] for cdr in gateway.api.wait_cdrs(2)} <= {"unknown", "sent"}
    assert len(smsc.submits) == len(sp.reports.wait(2))
