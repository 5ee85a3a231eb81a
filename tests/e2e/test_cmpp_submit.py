"""CMPP SUBMIT, its refusals and its reports; QUERY and CANCEL."""

import datetime
import time

import pytest

from support import PHONE, SECRET, SERVICE_CODE, clock, cmpp
from support.wait import stays, wait_for
from support.wire import reframe

both_versions = pytest.mark.parametrize("version", [0x20, 0x30], ids=["2.0", "3.0"])


def numbers(count):
    return [f"139{n:08}" for n in range(count)]


@both_versions
def test_a_message_reaches_the_smsc_and_its_report_comes_back(gateway, smsc, version):
    sp = gateway.start().cmpp(version)
    before = clock.now()
    msg_id = sp.submit("你好", src_id=SERVICE_CODE + "42", tp_pid=0x41).msg_id

    submit = smsc.submits.next()
    assert (submit.source_addr, submit.destination_addr) == (SERVICE_CODE + "42", "86" + PHONE)
    assert (submit.dest_addr_ton, submit.dest_addr_npi, submit.protocol_id) == (1, 1, 0x41)
    assert (submit.data_coding, submit.short_message) == (8, b"\x4f\x60\x59\x7d")
    assert submit.registered_delivery & 3 == 1 and not submit.esm_class & 0x40

    deliver = sp.reports.next()
    assert len(deliver.raw) == {0x20: 145, 0x30: 180}[version]
    assert (deliver.dest_id, deliver.src_terminal_id) == (SERVICE_CODE + "42", PHONE)
    assert deliver.service_id == "TEST" and deliver.msg_id != msg_id
    report = deliver.report
    assert (report.msg_id, report.stat, report.dest_terminal_id) == (msg_id, "DELIVRD", PHONE)
    assert report.smsc_sequence == int(submit.message_id)
    assert f"{before:%y%m%d%H%M}" <= report.submit_time <= report.done_time
    assert report.done_time <= f"{clock.now():%y%m%d%H%M}"


def test_the_worked_example_is_accepted_and_reported_in_the_same_form(gateway):
    sp = gateway.start(node={"gateway_code": "079101"}).cmpp()
    sp.write(bytes.fromhex("""
        000000c7 00000004 00000002 00000000 00000000 01010100 54455354 00000000
        00000200 00000000 00000000 00000000 00000000 00000000 00000000 00000000
        00000000 00000839 30313233 34303130 30303030 30000000 00000000 00000000
        00000000 00000000 00000000 00000000 00000000 00000031 30363930 30303100
        00000000 00000000 00000000 01313338 30303133 38303030 00000000 00000000
        00000000 00000000 00000000 0000044f 60597d00 00000000 00000000 00000000
        00000000 000000"""))
    response = sp.response(2)
    assert response.result == 0 and cmpp.id_fields(response.msg_id).gateway == 79101
    expected = bytes.fromhex("""
        000000b4 00000005 00000001 30a09281 34fd0002 31303639 30303031 00000000
        00000000 00000000 00544553 54000000 00000000 00003133 38303031 33383030
        30000000 00000000 00000000 00000000 00000000 00000001 4730a092 8134fd00
        0144454c 49565244 32353033 30313038 30393235 30333031 30383039 31333830
        30313338 30303000 00000000 00000000 00000000 00000000 00000000 00000001
        00000000 00000000 00000000 00000000 00000000""")
    raw = sp.reports.next().raw
    for start, end in [(0, 8), (20, 89), (97, 104), (124, 156), (160, 180)]:  # not ids or times
        assert raw[start:end] == expected[start:end]


def test_an_account_can_have_the_60_byte_report_on_3_0(gateway):
    sp = gateway.start(account={"cmpp_report_bytes": 60}).cmpp()
    msg_id = sp.submit().msg_id
    deliver = sp.reports.next()
    assert (len(deliver.raw), deliver.report.msg_id) == (109 + 60, msg_id)


@both_versions
def test_each_of_100_recipients_has_its_own_id(gateway, smsc, version):
    sp = gateway.start().cmpp(version)
    ids = cmpp.id_range(sp.submit(to=numbers(100)).msg_id, 100)
    assert {d.report.msg_id: d.report.dest_terminal_id for d in sp.reports.take(100)} == dict(
        zip(ids, numbers(100)))
    assert sorted(s.destination_addr for s in smsc.submits) == ["86" + n for n in numbers(100)]
    assert sp.submit().msg_id not in ids


def test_a_report_spells_the_number_as_the_submit_did(sp, smsc):
    for spelling in (PHONE, "86" + PHONE, "+86" + PHONE, "0086" + PHONE):
        sp.submit(to=spelling)
        assert smsc.submits.next().destination_addr == "86" + PHONE
        assert sp.reports.next().report.dest_terminal_id == spelling


def test_no_report_comes_unless_it_is_asked_for(gateway, sp):
    assert gateway.api.cdr(sp.submit(registered_delivery=0).msg_id)["status"] == "sent"
    wanted = sp.submit().msg_id
    assert sp.reports.next().report.msg_id == wanted


def test_a_monthly_fee_record_is_reported_and_never_sent(gateway, smsc):
    sp = gateway.start().cmpp(0x20)
    msg_id = sp.submit("fee", registered_delivery=2, fee_type="03", fee_code="000500").msg_id
    report = sp.reports.next().report
    assert (report.msg_id, report.stat) == (msg_id, "DELIVRD")
    assert gateway.api.cdr(msg_id)["fee_code"] == "000500"
    sp.submit("next")
    assert smsc.submits.next().short_message == b"next"


def test_the_fields_of_real_clients_are_accepted(gateway, sp, smsc):
    msg_id = sp.submit(src_id=SERVICE_CODE.rjust(21, "\0"), service_id="TEST".rjust(10, "\0"),
                       fee_terminal_id="0" * 21).msg_id
    assert smsc.submits.next().source_addr == SERVICE_CODE
    assert gateway.api.cdr(msg_id)["service_id"] == "TEST"

    sp.submit(src_id=f" {SERVICE_CODE} ", to=f" {PHONE} ")
    submit = smsc.submits.next()
    assert (submit.source_addr, submit.destination_addr) == (SERVICE_CODE, "86" + PHONE)

    assert sp.submit(msg_id=12345, msg_level=9, msg_src="other").msg_id != 12345
    assert smsc.submits.next().priority_flag == 3

    sp.submit("你好", msg_fmt=9)
    submit = smsc.submits.next()
    assert (submit.data_coding, submit.short_message) == (8, b"\x4f\x60\x59\x7d")

    sp.submit("", pk_total=0, pk_number=0)
    assert smsc.submits.next().short_message == b""


def test_sequence_ids_may_be_zero_or_repeated(sp, smsc):
    for sequence in (0, 0xFFFFFFFF):
        for n in range(3):
            sp.send_submit(f"{sequence}-{n}", sequence=sequence)
        sp.send("active_test", sequence)
        responses = [sp.response(sequence) for _ in range(4)]
        assert len({r.msg_id for r in responses if r.name == "submit_resp" and not r.result}) == 3
        assert [s.short_message for s in smsc.submits.take(3)] == [
            b"%d-%d" % (sequence, n) for n in range(3)]


# The result (docs/cmpp.md has those from 100), the field that the log names, the submit.
REFUSALS = [
    (1, "Registered_Delivery", dict(registered_delivery=9)),
    (101, "Msg_Fmt", dict(content=b"x", msg_fmt=5)),
    (102, "Msg_Content", dict(content=b"\x4f\x60\x59", msg_fmt=8)),
    (102, "Msg_Content", dict(content=b"\xc4\xe3\xff", msg_fmt=15)),
    (102, "Msg_Content", dict(content=b"\x20\x00\x03", tp_udhi=1)),
    (104, "At_Time", dict(at_time="tomorrow")),
    (103, "ValId_Time", dict(valid_time="261399000000032+")),
    (103, "ValId_Time", dict(valid_time="200101000000032+")),
    (5, "Fee_UserType", dict(fee_user_type=4)),
    (5, "FeeType", dict(fee_type="x")),
    (5, "FeeCode", dict(fee_type="02", fee_code="ten")),
    (6, "Msg_Content", dict(content=bytes(141))),
    (6, "Msg_Content", dict(content="好" * 71)),
    (6, "Msg_Content", dict(content="a" * 161)),
    (10, "Src_Id", dict(src_id="10699999")),
    (10, "Src_Id", dict(src_id=SERVICE_CODE[:-1])),
    (12, "Fee_terminal_Id", dict(fee_user_type=3, fee_terminal_id="nobody")),
    (13, "Dest_terminal_Id", dict(to="1380013800x")),
    (13, "Dest_terminal_Id", dict(to="")),
    (13, "Dest_terminal_Id", dict(to=[PHONE, "junk", PHONE])),
    (13, "Dest_terminal_Id", dict(to=[])),
    (13, "Dest_terminal_Id", dict(to=numbers(101))),
]


@both_versions
def test_a_refusal_has_its_own_result_and_its_field_in_the_log(gateway, smsc, version):
    sp = gateway.start().cmpp(version)
    for result, field, submit in REFUSALS:
        logged = len(gateway.log)
        assert sp.try_submit(**submit).result == result, submit
        wait_for(lambda: field in gateway.log[logged:], f"{field} in the log")
    sp.submit("the only one")
    assert smsc.submits.next().short_message == b"the only one"
    gateway.api.wait_cdrs(1)


@both_versions
def test_a_submit_whose_lengths_disagree_is_refused_and_the_connection_stays(gateway, version):
    sp = gateway.start().cmpp(version)
    whole = sp.encode("submit", 99, **sp.submit_fields())
    for damaged in (whole[:-3], whole + bytes(5), whole[:40]):
        sp.write(reframe(damaged))
        assert sp.response(99).result in (1, 4)
    sp.submit()


def test_recipients_written_21_bytes_apart_on_3_0_are_refused(sp, smsc):
    packed = b"".join(number.encode().ljust(21, b"\0") for number in numbers(3)).ljust(96, b"\0")
    assert sp.try_submit(to=[packed[:32], packed[32:64], packed[64:]]).result == 13
    assert sp.try_submit(to=[packed[:32], PHONE]).result == 13
    sp.submit("next")
    assert smsc.submits.next().short_message == b"next"


def test_a_full_window_slows_the_client_and_refuses_nothing(gateway, smsc):
    sp = gateway.start(account={"window": 2}).cmpp()
    sequences = [sp.send_submit(str(n)) for n in range(100)]
    assert [sp.response(sequence).result for sequence in sequences] == [0] * 100
    assert [int(s.short_message) for s in smsc.submits.take(100)] == list(range(100))
    assert len({d.report.msg_id for d in sp.reports.take(100)}) == 100


def test_a_backlog_leaves_by_priority_and_then_in_order(gateway, smsc):
    smsc.stop()
    sp = gateway.start(link={"window": 1}).cmpp()
    levels = [0, 1, 3, 0, 2, 3]
    for n, level in enumerate(levels):
        sp.submit(str(n), msg_level=level)
    smsc.start()
    assert [(int(s.short_message), s.priority_flag) for s in smsc.submits.take(6)] == [
        (2, 3), (5, 3), (4, 2), (1, 1), (0, 0), (3, 0)]


def test_priority_is_cut_to_the_accounts_limit(gateway, smsc):
    gateway.start(account={"max_priority": 1}).cmpp().submit(msg_level=3)
    assert smsc.submits.next().priority_flag == 1


def test_a_scheduled_message_waits_for_its_time_even_over_a_restart(gateway, sp, smsc):
    start = time.monotonic()
    sp.submit("absolute", at_time=clock.absolute(2.2))
    sp.submit("relative", at_time=clock.relative(2))
    sp.submit("overdue", at_time=clock.absolute(-60))
    assert smsc.submits.next().short_message == b"overdue"
    gateway.restart()
    later = smsc.submits.take(2)
    assert {submit.short_message for submit in later} == {b"absolute", b"relative"}
    assert all(submit.time - start > 1.9 for submit in later)


def test_the_default_validity_starts_at_the_scheduled_time(gateway, smsc, skip_time):
    msg_id = gateway.start().cmpp().submit(at_time=clock.relative(days=3)).msg_id
    skip_time(71 * 3600)
    stays(lambda: not smsc.submits)
    skip_time(2 * 3600)
    assert gateway.api.cdr(msg_id)["status"] == "delivered"


def test_the_smsc_is_told_how_long_a_message_is_valid(gateway, smsc):
    sp = gateway.start(node={"validity_hours": 5}).cmpp()
    for given, seconds in [("", 18000), (clock.relative(hours=2), 7200),
                           (clock.absolute(600), 600)]:
        sp.submit(valid_time=given)
        assert clock.seconds_ahead(smsc.submits.next().validity_period) == pytest.approx(
            seconds, abs=20)


def test_a_message_expires_in_the_queue_and_is_never_sent(gateway, smsc):
    smsc.stop()
    sp = gateway.start().cmpp()
    msg_id = sp.submit("stale", valid_time=clock.relative(1)).msg_id
    sp.submit("fresh")
    report = sp.reports.next().report
    assert (report.msg_id, report.stat) == (msg_id, "EXPIRED")
    assert gateway.api.cdr(msg_id)["status"] == "expired"
    smsc.start()
    assert smsc.submits.next().short_message == b"fresh"


@both_versions
def test_a_waiting_message_can_be_cancelled_by_its_owner_once(gateway, smsc, version):
    smsc.stop()
    sp = gateway.start({"account other": dict(secret=SECRET)}).cmpp(version)
    queued = cmpp.id_range(sp.submit("queued", to=numbers(2)).msg_id, 2)[1]
    scheduled = sp.submit("scheduled", at_time=clock.relative(hours=1)).msg_id
    assert gateway.cmpp(account="other").request("cancel", msg_id=queued).success_id == 1
    for msg_id in (queued, scheduled):
        response = sp.request("cancel", msg_id=msg_id)
        assert (response.success_id, len(response.raw)) == (0, {0x20: 13, 0x30: 16}[version])
        report = sp.reports.next().report
        assert (report.msg_id, report.stat) == (msg_id, "DELETED")
        assert gateway.api.cdr(msg_id)["status"] == "cancelled"
        assert sp.request("cancel", msg_id=msg_id).success_id == 1
    smsc.start()
    gateway.api.wait_cdrs(3)
    stays(lambda: [s.destination_addr for s in smsc.submits] == ["86" + numbers(1)[0]])


def test_a_message_that_has_left_cannot_be_cancelled(gateway, sp, smsc):
    smsc.on_submit = smsc.hold
    msg_id = sp.submit().msg_id
    submit = smsc.submits.next()
    assert sp.request("cancel", msg_id=msg_id).success_id == 1
    assert sp.request("cancel", msg_id=12345).success_id == 1
    smsc.complete(submit)
    assert gateway.api.cdr(msg_id)["status"] == "delivered"


@both_versions
def test_query_gives_the_days_counters(gateway, smsc, version):
    sp = gateway.start({"account other": dict(secret=SECRET)}).cmpp(version)
    day = clock.now()
    smsc.script(lambda submit: smsc.refuse(submit, 0x0B))
    sp.submit(to=numbers(3), service_id="NEWS")
    sp.submit(service_id="GAME")
    sp.submit(service_id="NEWS", at_time=clock.relative(minutes=5))
    smsc.inbound()
    gateway.api.wait_cdrs(5)

    def counters(client=sp, date=day, **query):
        r = client.request("query", date=f"{date:%Y%m%d}", **query)
        assert (r.date, r.query_code) == (f"{date:%Y%m%d}", query.get("query_code", ""))
        return [r.mt_tlmsg, r.mt_tlusr, r.mt_scs, r.mt_wt, r.mt_fl, r.mo_scs, r.mo_wt, r.mo_fl]
    wait_for(lambda: counters()[5] == 1)
    assert counters() == [3, 5, 3, 1, 1, 1, 0, 0]
    assert counters(query_type=1, query_code="NEWS")[:5] == [2, 4, 2, 1, 1]
    assert counters(date=day - datetime.timedelta(days=1)) == [0] * 8
    assert counters(gateway.cmpp(account="other")) == [0] * 8
    assert counters(gateway.restart().cmpp()) == [3, 5, 3, 1, 1, 1, 0, 0]
