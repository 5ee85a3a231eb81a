"""What is particular to SMGP: login modes, its codes, TLVs, BCD ids and the report's text."""

import datetime
import hashlib
import struct

import pytest

from support import ACCOUNT, PHONE, SECRET, SERVICE_CODE, smgp, text
from support.smgp import SmgpClient
from support.wait import stays, wait_for
from support.wire import reframe

BEIJING = datetime.timezone(datetime.timedelta(hours=8))


@pytest.fixture
def start(gateway):
    """Starts the gateway with these account settings, and returns a client in both modes."""
    return lambda **account: gateway.start(listen=["smgp"], account=account).smgp()


def test_both_digests_are_accepted_and_ours_is_right(gateway, start):
    start()
    for hashed in (ACCOUNT, ACCOUNT + "\0\0"):
        digest = smgp.authenticator(hashed, SECRET, 301080910)
        answer = SmgpClient(gateway.ports["smgp"]).login(timestamp=301080910, authenticator=digest)
        assert (answer.status, answer.version) == (0, 0x30)
        assert answer.authenticator == hashlib.md5(bytes(4) + digest + SECRET.encode()).digest()


def test_refused_logins_get_their_codes_and_are_closed(gateway, start):
    sp = start(max_connections=1, allow=["127.0.0.1"])
    assert sp.login().status == 11
    for source, login, status in [
            (None, dict(secret="wrong"), 21), (None, dict(account="nobody"), 21),
            (None, dict(version=0x40), 22), (None, dict(mode=3), 10), ("127.0.0.2", {}, 20),
            (None, {}, 2)]:
        client = SmgpClient(gateway.ports["smgp"], source=source)
        answer = client.login(**login)
        assert (answer.status, answer.authenticator) == (status, bytes(16))
        client.wait_closed()
    sp.submit()


def test_one_connection_sends_and_another_receives(gateway, smsc):
    sender = gateway.start(listen=["smgp"]).smgp(mode=smgp.SEND)
    msg_id = sender.submit().msg_id
    smsc.submits.wait()
    smsc.inbound("reply")
    receiver = gateway.smgp(mode=smgp.RECEIVE)
    assert receiver.reports.next().report.msg_id == msg_id
    assert receiver.inbound.next().msg_content == b"reply"
    assert receiver.try_submit().status == 11
    assert not sender.reports and not sender.inbound


def test_refused_submits_get_their_codes(gateway, start, smsc):
    sp = start()
    for fields, status in [
            (dict(msg_type=9), 30), (dict(priority=4), 31), (dict(fee_type="x"), 32),
            (dict(fee_code="1.5"), 33), (dict(content=b"x", msg_format=5), 34),
            (dict(content="长" * 71), 36), (dict(valid_time="200301120000032+"), 37),
            (dict(fixed_fee="-1"), 40), (dict(valid_time="soon"), 44), (dict(at_time="later"), 45),
            (dict(src_term_id="10000"), 46), (dict(to="138x"), 47), (dict(to=[]), 47),
            (dict(to=[PHONE] * 101), 47), (dict(content=b"\x4f", msg_format=8), 128),
            (dict(charge_term_id="nobody"), 48)]:
        assert sp.try_submit(**fields).status == status, fields
    for field in ("MsgContent", "ValidTime", "AtTime", "SrcTermID", "DestTermID"):
        gateway.wait_log(f": {field}: ")
    whole = smgp.encode("submit", 900, **sp.submit_fields())
    for raw, status in [(whole[:60], 10), (whole[:-9], 36), (whole + b"\0\2\0\5\1", 10)]:
        sp.write(reframe(raw))
        assert sp.response(900).status == status
    sp.write(struct.pack(">III", 12, 0x77, 901))
    assert sp.response(901).raw[-4:] == (11).to_bytes(4, "big")
    sp.submit("still here")
    assert smsc.submits.next().short_message == b"still here"


@pytest.mark.parametrize("fee_type, fee_code", [("01", "10"), ("02", "500")])
def test_the_cdr_has_the_price_of_its_fee_type(gateway, start, fee_type, fee_code):
    start().submit(fee_type=fee_type, fee_code="10", fixed_fee="500")
    assert gateway.api.wait_cdrs(1)[0]["fee_code"] == fee_code


def test_tlvs_in_any_order_and_a_character_cut_between_parts(start, smsc):
    sp = start()
    content = "a" + "汉𠀀" * 30
    ids = [sp.submit(part, msg_format=15, tlvs={
        smgp.M_SERVICE_ID: bytes(21), smgp.PK_TOTAL: b"\0", 0x7777: b"?", smgp.TP_UDHI: b"\1",
        smgp.TP_PID: b"\1"}).msg_id for part in text.split(content.encode("gb18030"))]
    assert {deliver.report.msg_id for deliver in sp.reports.wait(2)} == set(ids)
    assert text.on_handset(smsc.submits) == content
    assert {submit.protocol_id for submit in smsc.submits} == {1}


def test_version_1_3_has_no_fixed_fee(gateway, smsc):
    sp = gateway.start(listen=["smgp"]).smgp(version=0x13)
    raw = smgp.encode("submit", 7, **sp.submit_fields("old"))
    sp.write(reframe(raw[:33] + raw[39:]))
    assert sp.response(7).status == 0
    assert smsc.submits.next().short_message == b"old"


def test_the_report_text(start):
    sp = start()
    msg_id = sp.submit("你好", msg_format=15).msg_id
    deliver = sp.reports.next()
    submitted, done = deliver.report.submit_date, deliver.report.done_date
    assert deliver.msg_content == (
        b"id:" + msg_id + f" sub:001 dlvrd:001 submit date:{submitted} done date:{done}".encode()
        + b" stat:DELIVRD err:000 text:004\xc4\xe3\xba\xc3" + bytes(13))
    assert (len(deliver.raw), deliver.msg_format) == (211, 0)
    assert (deliver.src_term_id, deliver.dest_term_id) == (PHONE, SERVICE_CODE)
    assert deliver.recv_time[2:12] == done and deliver.msg_id != msg_id
    sent = datetime.datetime.strptime(submitted, "%y%m%d%H%M").replace(tzinfo=BEIJING)
    assert abs(datetime.datetime.now(BEIJING) - sent).total_seconds() < 120


def test_the_quoted_text_ends_with_a_whole_character(start):
    sp = start()
    for content, msg_format, quoted in [
            ("a" * 30, 0, "a" * 17), ("汉" * 20, 15, "汉" * 8), ("a" + "汉" * 20, 15, "a" + "汉" * 8),
            ("汉" * 7 + "𠀀", 15, "汉" * 7), ("汉" * 7 + "😀", 8, "汉" * 7), ("", 0, "")]:
        sp.submit(content, msg_format=msg_format)
        whole, head = (text.encode(each, msg_format)[1] for each in (content, quoted))
        assert sp.reports.next().report.text == (b"%03d" % len(whole) + head).ljust(20, b"\0")


def test_failures_have_smgp_error_codes(start, smsc):
    sp = start()
    for stat, err, expected in [("UNDELIV", "001", "004"), ("EXPIRED", "000", "001"),
                                ("UNDELIV", "777", "006"), ("UNKNOWN", "000", "999")]:
        smsc.script(lambda submit: smsc.complete(submit, stat, err))
        sp.submit()
        report = sp.reports.next().report
        assert (report.stat, report.err) == (stat, expected)


def test_ids_stay_unique_at_speed_and_after_a_crash(gateway, smsc):
    smsc.stop()
    gateway.configure(listen=["smgp"])
    numbers = [str(13900000000 + n) for n in range(100)]
    ids = []
    for submits in (400, 20):
        sp = gateway.start().smgp()
        sequences = [sp.send_submit(to=numbers, need_report=0) for _ in range(submits)]
        for answer in map(sp.response, sequences):
            assert answer.status == 0
            ids += [msg_id.hex() for msg_id in smgp.id_range(answer.msg_id, 100)]
        gateway.kill()
    gateway.start()
    assert ids == sorted(set(ids)) and all(map(str.isdigit, ids))
    for start_of_id in {msg_id[:14] for msg_id in ids}:
        datetime.datetime.strptime("2000" + start_of_id, "%Y001001%m%d%H%M")


def test_a_deliver_that_is_sent_again_keeps_its_id(start, smsc):
    sp = start()
    sp.deliver_result = 1
    smsc.inbound()
    first, second = sp.inbound.wait(2)
    assert first.msg_id == second.msg_id and first.sequence != second.sequence


def test_query_counts_the_day(start, smsc):
    sp = start()
    sp.submit(to=[PHONE, "13800138001"], service_id="NEWS")
    sp.submit()
    day = sp.reports.wait(3)[0].report.submit_date[:6]

    def counts(**query):
        answer = sp.request("query", query_time="20" + day, **query)
        assert (len(answer.raw), answer.query_time) == (71, "20" + day)
        return answer.mt_tlmsg, answer.mt_tlusr, answer.mt_scs, answer.mt_wt, answer.mt_fl
    wait_for(lambda: counts() == (2, 3, 3, 0, 0))
    assert counts(query_type=1, query_code="NEWS") == (1, 2, 2, 0, 0)


def test_keep_alives_both_ways_and_exit(start):
    sp = start(keepalive_seconds=1, response_timeout_seconds=1)
    assert len(sp.ping().raw) == 12
    sp.answers_keepalives = False
    probe = sp.received.find(name="active_test")
    sp.write(struct.pack(">IIIB", 13, 0x80000004, probe.sequence, 0))
    stays(lambda: not sp.closed)
    sequence = sp.send_submit(need_report=0)
    sp.request("exit")
    assert sp.answered(sequence)
    sp.wait_closed()
