"""What only the SMPP server does. What all ways in share is in test_ways_in.py."""

import struct

import pytest

from support import PHONE, SERVICE_CODE, smpp, text
from support.smpp import SmppClient
from support.wait import stays
from support.wire import reframe

IN_AN_HOUR = "000000010000000R"
IN_A_SECOND = "000000000001000R"
OTHER_PHONE = "13900000002"


@pytest.fixture
def sp(gateway):
    return gateway.start(listen=["smpp"]).smpp()


def receipted(report):
    return report.tlvs[smpp.RECEIPTED_MESSAGE_ID].rstrip(b"\0").decode()


def test_binds_are_refused_with_their_own_status(gateway):
    gateway.start({"account far": {"secret": "far", "allow": ["192.0.2.0/24"]}}, listen=["smpp"])
    for login, status in [({"account": "nobody"}, 0x0F), ({"secret": "not-it"}, 0x0E),
                          ({"account": "far", "secret": "far"}, 0x0D)]:
        client = SmppClient(gateway.ports["smpp"])
        response = client.login(**login)
        assert (response.status, len(response.raw)) == (status, 16)
        client.wait_closed()
    assert "not-it" not in gateway.log


def test_each_bind_may_do_only_its_part(gateway, smsc):
    client = SmppClient(gateway.start(listen=["smpp"]).ports["smpp"])
    assert client.ping().status == 0
    assert client.try_submit().status == 0x04
    assert client.login(bind="transmitter").tlvs == {0x0210: b"\x34"}
    assert client.login().status == 0x05
    message_id = client.submit().message_id
    gateway.api.cdr(message_id)

    receiver = gateway.smpp(bind="receiver")
    assert receiver.reports.next().report.id == message_id
    assert receiver.try_submit().status == 0x04
    assert not client.reports


def test_a_33_client_gets_no_tlv_and_a_50_client_does(gateway, smsc):
    gateway.start(listen=["smpp"], account={"long_messages": "payload"})
    old = SmppClient(gateway.ports["smpp"])
    assert old.login(interface_version=0x33).tlvs == {}
    message_id = old.submit().message_id
    report = old.reports.next()
    assert (report.report.id, report.tlvs) == (message_id, {})
    smsc.inbound("", short_message=b"", tlvs={smpp.MESSAGE_PAYLOAD: b"a" * 200})
    assert text.on_handset(old.inbound.take(2)) == "a" * 200
    old.request("unbind")

    new = gateway.smpp(interface_version=0x50)
    assert new.submit().message_id == receipted(new.reports.next())


def test_a_receipt_has_text_and_tlvs_and_the_addresses_swapped(sp, smsc):
    smsc.script(lambda submit: smsc.complete(submit, "UNDELIV", "034"))
    message_id = sp.submit(to="86" + PHONE, dest_addr_ton=1, source_addr_ton=1,
                           source_addr_npi=1).message_id
    submit, report = smsc.submits.next(), sp.reports.next()
    assert (submit.source_addr_ton, submit.source_addr) == (1, SERVICE_CODE)
    assert (report.source_addr_ton, report.source_addr) == (1, "86" + PHONE)
    assert (report.dest_addr_ton, report.destination_addr) == (1, SERVICE_CODE)
    assert (report.esm_class, report.report.id, receipted(report)) == (4, message_id, message_id)
    assert (report.report.stat, report.report.err) == ("UNDELIV", "034")
    assert report.tlvs[smpp.MESSAGE_STATE] == b"\x05"
    assert report.tlvs[smpp.NETWORK_ERROR_CODE] == b"\x03\x00\x22"


def test_a_receipt_never_overtakes_its_response(sp):
    for _ in range(300):
        sp.send_submit()
    sp.reports.wait(300)
    answered = set()
    for pdu in sp.received:
        if pdu.name == "submit_sm_resp":
            answered.add(pdu.message_id)
        elif pdu.name == "deliver_sm":
            assert pdu.report.id in answered


def test_registered_delivery_chooses_the_receipts(gateway, sp, smsc):
    gateway.api.cdr(sp.submit(registered_delivery=0).message_id)
    gateway.api.cdr(sp.submit(registered_delivery=2).message_id)
    smsc.script(lambda submit: smsc.refuse(submit, 0x0B), smsc.accept)
    failed = sp.submit(registered_delivery=2).message_id
    report = sp.reports.next()
    assert (report.report.id, report.tlvs[smpp.NETWORK_ERROR_CODE]) == (failed, b"\x07\x00\x0b")

    followed = sp.submit(registered_delivery=0x11).message_id
    submit = smsc.submits.wait(4)[-1]
    assert submit.registered_delivery == 0x11
    for stat, esm_class in [("ENROUTE", 0x20), ("DELIVRD", 0x04)]:
        smsc.receipt(submit, stat)
        report = sp.reports.next()
        assert (report.report.id, report.report.stat, report.esm_class) == (
            followed, stat, esm_class)


def test_a_receipt_comes_again_until_the_client_takes_or_rejects_it(sp):
    sp.deliver_result = None
    sp.submit()
    first = sp.reports.next()
    sp.answer(first, status=0x64)
    second = sp.reports.next()
    assert second.short_message == first.short_message
    sp.answer(second, status=0x65)
    sp.ping()
    stays(lambda: len(sp.reports) == 2)


def test_long_messages_by_sar_payload_and_data_sm(sp, smsc):
    whole = "0123456789" * 20
    ids = {sp.submit(piece, tlvs={
        smpp.SAR_REFERENCE: b"\x12\x34", smpp.SAR_TOTAL: b"\x02", smpp.SAR_NUMBER: bytes([n]),
    }).message_id for n, piece in [(2, whole[153:]), (1, whole[:153])]}
    assert text.on_handset(smsc.submits.take(2)) == whole

    payload = {smpp.MESSAGE_PAYLOAD: whole.encode()}
    ids.add(sp.submit("", tlvs=payload).message_id)
    assert text.on_handset(smsc.submits.take(2)) == whole

    response = sp.request("data_sm", source_addr=SERVICE_CODE, destination_addr=PHONE,
                          registered_delivery=1, tlvs=payload)
    assert response.name == "data_sm_resp"
    assert text.on_handset(smsc.submits.take(2)) == whole
    assert {receipted(report) for report in sp.reports.take(4)} == ids | {response.message_id}


@pytest.mark.parametrize("form", ["sar", "payload"])
def test_long_inbound_messages_take_the_accounts_form(gateway, smsc, form):
    sp = gateway.start(listen=["smpp"], account={"long_messages": form}).smpp()
    whole = "长" * 100
    for part in text.split(whole.encode("utf-16-be")):
        smsc.inbound(part, data_coding=8, esm_class=0x40)
    parts = sp.inbound.take(2 if form == "sar" else 1)
    assert b"".join(map(smpp.user_data, parts)).decode("utf-16-be") == whole
    assert all(part.esm_class == 0 for part in parts)
    if form == "sar":
        assert [part.tlvs[smpp.SAR_NUMBER] for part in parts] == [b"\x01", b"\x02"]


@pytest.mark.parametrize("alphabet, octets", [
    ("latin1", b"@\xe9"), ("gsm_packed", b"\x80\x02")])
def test_data_coding_0_is_the_accounts_alphabet(gateway, smsc, alphabet, octets):
    sp = gateway.start(listen=["smpp"], account={"alphabet": alphabet}).smpp()
    message_id = sp.submit(b"a", data_coding=0, schedule_delivery_time=IN_AN_HOUR).message_id
    assert sp.request("replace_sm", message_id=message_id, short_message=octets,
                      schedule_delivery_time=IN_A_SECOND).status == 0
    sp.submit(octets, data_coding=0)
    assert [text.on_handset([submit]) for submit in smsc.submits.take(2)] == ["@é"] * 2
    smsc.inbound("@é", data_coding=0)
    assert sp.inbound.next().short_message == octets


def test_vendor_tlvs_pass_both_ways(sp, smsc):
    vendor = {0x1400 + n: bytes([n]) for n in range(200)}
    smsc.on_submit = smsc.accept
    sp.submit(tlvs=vendor | {0x0204: b"\x00\x01"})
    submit = smsc.submits.next()
    assert submit.tlvs == vendor
    smsc.receipt(submit, tlvs={0x1454: b"46000"})
    assert sp.reports.next().tlvs[0x1454] == b"46000"
    smsc.inbound(tlvs={0x3FFF: b"cell"})
    assert sp.inbound.next().tlvs == {0x3FFF: b"cell"}


def test_port_tlvs_reach_the_handset_as_a_header(sp, smsc):
    sp.submit(b"\x01\x06", tlvs={0x020A: b"\x23\xf0", 0x020B: b"\x0b\x84"})
    assert smsc.submits.next().short_message.hex() == "0605040b8423f00106"


def test_submit_multi_has_one_id_and_names_who_was_refused(gateway, smsc):
    sp = gateway.start({"alias team": {"numbers": ["13900000003", "13900000004"]}},
                       listen=["smpp"]).smpp()
    response = sp.submit_multi("hello", ["no one", PHONE, "team"])
    assert (response.status, response.no_unsuccess) == (0, 1)
    assert response.unsuccess_sme == b"\x00\x01no one\0" + struct.pack(">I", 0x0B)
    reports = sp.reports.take(3)
    assert {receipted(report) for report in reports} == {response.message_id}
    assert {report.source_addr[-11:] for report in reports} == {
        PHONE, "13900000003", "13900000004"}
    assert len(gateway.api.wait_cdrs(3)) == 3
    assert sp.submit_multi("hello", ["no one"]).status == 0x0B

    many = [f"139{n:08}" for n in range(255)]
    message_id = sp.submit_multi("hello", many).message_id
    assert {(report.report.id, report.source_addr) for report in sp.reports.take(255)} == {
        (message_id, number) for number in many}


def test_cancel_and_replace_reach_the_recipients_of_a_submit_multi(sp, smsc):
    numbers = [PHONE, OTHER_PHONE, "13900000003"]
    message_id = sp.submit_multi("first", numbers, schedule_delivery_time=IN_AN_HOUR).message_id
    assert sp.request("cancel_sm", message_id=message_id, destination_addr=OTHER_PHONE).status == 0
    report = sp.reports.next()
    assert (report.source_addr, report.report.stat) == (OTHER_PHONE, "DELETED")
    assert sp.request("replace_sm", message_id=message_id, short_message=b"second",
                      schedule_delivery_time=IN_A_SECOND).status == 0
    assert {(submit.destination_addr, submit.short_message) for submit in smsc.submits.take(2)} == {
        ("86" + PHONE, b"second"), ("8613900000003", b"second")}


def test_a_cancel_without_an_id_takes_all_that_waits_between_two_addresses(gateway, smsc):
    gateway.start({"account other": {"secret": "other", "default_sender": SERVICE_CODE}},
                  listen=["smpp"])
    sp, other = gateway.smpp(), gateway.smpp(account="other", secret="other")

    def waiting(client=sp, **fields):
        return client.submit(schedule_delivery_time=IN_AN_HOUR, **fields).message_id

    def cancel(**fields):
        addresses = dict(source_addr=SERVICE_CODE, destination_addr="+86" + PHONE)
        return sp.request("cancel_sm", **addresses | fields).status

    news = waiting(service_type="NEWS")
    spared = [(sp, waiting(to=OTHER_PHONE)), (sp, waiting(source_addr=SERVICE_CODE + "1")),
              (other, waiting(other))]
    many = [sp.send_submit(schedule_delivery_time=IN_AN_HOUR) for _ in range(200)]
    many = {sp.response(sequence).message_id for sequence in many}
    assert cancel(service_type="NEWS") == 0
    assert receipted(sp.reports.next()) == news
    assert cancel(source_addr="") == 0
    assert {(r.report.id, r.report.stat) for r in sp.reports.take(200)} == {
        (message_id, "DELETED") for message_id in many}
    assert (cancel(), cancel(destination_addr="")) == (0x11, 0x0B)
    for client, message_id in spared:
        assert client.request("query_sm", message_id=message_id).message_state == 1

    sp.write(b"".join(smpp.encode("cancel_sm", n, destination_addr=OTHER_PHONE) for n in (1, 2)))
    assert (sp.response(1).status, sp.response(2).status) == (0, 0x58)


def test_query_cancel_and_replace_know_only_the_accounts_own(gateway, smsc):
    gateway.start({"account other": {"secret": "other"}}, listen=["smpp"])
    sp, other = gateway.smpp(), gateway.smpp(account="other", secret="other")
    waiting = sp.submit(schedule_delivery_time=IN_AN_HOUR).message_id
    for command in ["query_sm", "cancel_sm", "replace_sm"]:
        assert other.request(command, message_id=waiting).status == 0x0C
        assert sp.request(command, message_id="nonsense").status == 0x0C
    state = sp.request("query_sm", message_id=waiting)
    assert (state.message_id, state.message_state, state.final_date) == (waiting, 1, "")
    assert sp.request("cancel_sm", message_id=waiting).status == 0
    assert sp.reports.next().tlvs[smpp.MESSAGE_STATE] == b"\x04"

    delivered = sp.submit().message_id
    sp.reports.next()
    state = sp.request("query_sm", message_id=delivered)
    assert (state.message_state, len(state.final_date)) == (2, 16)
    assert sp.request("cancel_sm", message_id=delivered).status == 0x11
    assert sp.request("replace_sm", message_id=delivered, short_message=b"late").status == 0x13
    assert len(smsc.submits) == 1


def test_a_wrong_submit_gets_its_own_status(gateway, sp, smsc):
    for fields, status in [
        (dict(source_addr="10699999"), 0x0A),
        (dict(source_addr=SERVICE_CODE + "1" * 300), 0x0A),
        (dict(to=""), 0x0B),
        (dict(to="1" * 300), 0x0B),
        (dict(priority_flag=4), 0x06),
        (dict(service_type="s" * 300), 0x15),
        (dict(esm_class=0x04), 0x43),
        (dict(content=b"\x09\x00", esm_class=0x40), 0x43),
        (dict(content=b"\x00", data_coding=8), 0x45),
        (dict(content="", sm_default_msg_id=1), 0x63),
        (dict(schedule_delivery_time="tomorrow"), 0x61),
        (dict(validity_period="261301120000000+"), 0x62),
        (dict(validity_period="200101120000000+"), 0x62),
        (dict(tlvs={smpp.MESSAGE_PAYLOAD: b"another"}), 0xC1),
        (dict(tlvs={0x1400: bytes(5000)}), 0xC2),
        (dict(content="", tlvs={smpp.MESSAGE_PAYLOAD: b"a" * 60000}), 0x01),
    ]:
        response = sp.try_submit(**fields)
        assert (response.status, len(response.raw)) == (status, 16), str(fields)[:80]
    for field in ("source_addr", "destination_addr", "service_type", "validity_period"):
        gateway.wait_log(f": {field}: ")
    assert not smsc.submits


@pytest.mark.parametrize("limit, status", [
    (dict(rate=1, over_rate="refuse"), 0x58), (dict(max_backlog=3), 0x14),
    (dict(daily_quota=3), 0x401)])
def test_each_limit_has_its_status_for_every_kind_of_submit(gateway, smsc, limit, status):
    sp = gateway.start(listen=["smpp"], account=limit).smpp()
    credit = "a" * 153 * (30 if "rate" in limit else 1)
    for _ in range(1 if "rate" in limit else 3):
        sp.submit("", tlvs={smpp.MESSAGE_PAYLOAD: credit.encode()},
                  schedule_delivery_time=IN_AN_HOUR)
    assert sp.try_submit().status == status
    assert sp.submit_multi("hello", [PHONE, OTHER_PHONE]).status == status
    assert sp.request("data_sm", destination_addr=PHONE,
                      tlvs={smpp.MESSAGE_PAYLOAD: b"hello"}).status == status
    assert sp.ping().status == 0


def test_a_malformed_pdu_is_refused_and_only_a_wrong_length_ends_the_connection(gateway, sp):
    good = smpp.encode("submit_sm", 5, **sp.submit_fields())
    for length in range(16, len(good)):
        sp.write(reframe(good[:length]))
        assert sp.response(5).status == 0x02
    sp.write(reframe(good + b"\x14\x00\x00\x09x"))
    assert sp.response(5).status == 0xC0
    sp.write(struct.pack(">IIII", 16, 0x77, 0, 0x80000000))
    nack = sp.response(0x80000000)
    assert (nack.name, nack.status) == ("generic_nack", 3)
    assert sp.submit(sequence=0).message_id

    broken = gateway.smpp()
    broken.write(struct.pack(">IIII", 15, 4, 0, 1))
    assert broken.response(0).status == 0x02
    broken.wait_closed()
    assert sp.ping().status == 0


def test_unbind_is_answered_after_the_submits_before_it(sp):
    sp.write(b"".join(smpp.encode("submit_sm", n, **sp.submit_fields(registered_delivery=0))
                      for n in range(100, 120)) + smpp.encode("unbind", 120))
    sp.wait_closed()
    assert [pdu.name for pdu in sp.received[1:]] == ["submit_sm_resp"] * 20 + ["unbind_resp"]


def test_the_server_probes_a_silent_client_and_unbinds_when_it_stops(gateway):
    sp = gateway.start(listen=["smpp"], account={"keepalive_seconds": 1}).smpp()
    sp.received.find(name="enquire_link")
    gateway.stop()
    sp.received.find(name="unbind")
