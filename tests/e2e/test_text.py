"""Text on its way from CMPP to the SMSC: no character is replaced and nothing is cut."""

import random

import pytest

from support import text
from support.smpp import MESSAGE_PAYLOAD, SAR_NUMBER, SAR_REFERENCE, SAR_TOTAL
from support.text import on_handset
from support.wait import stays, wait_for

ASCII, UCS2, GBK = 0, 8, 15

# The user data of the PDU in the ISMG WAP push paper: ports, part 1 of 1, WSP and an SI.
PAPER_PUSH = bytes.fromhex("0B05040B8423F00003030101" "29060603AE81EA8DCA" "02056A0045C6080C03") + (
    b"211.136.153.30/wappush/pushIndex.jsp?pushId=05051114160521\x00\x01\x03"
    + "请点击以下链接获取彩信内容".encode() + b"\x00\x01\x01")


def relay(sp, smsc, content, msg_fmt, **fields):
    """The submit_sm that one SUBMIT becomes."""
    before = len(smsc.submits)
    msg_id = sp.submit(content, msg_fmt=msg_fmt, **fields).msg_id
    report = sp.reports.next().report
    assert (report.msg_id, report.stat) == (msg_id, "DELIVRD")
    smsc.receiver().ping()
    return smsc.submits[before:]


def submit_parts(sp, parts, msg_fmt):
    return [sp.submit(part, msg_fmt=msg_fmt, tp_udhi=1).msg_id for part in parts]


def reported(sp, count):
    return {deliver.report.msg_id: deliver.report.stat for deliver in sp.reports.take(count)}


@pytest.mark.parametrize("alphabet, octets", [
    ("gsm", "000211"), ("gsm_packed", "004104"), ("ascii", "40245f"), ("latin1", "40245f")])
def test_text_goes_in_the_links_alphabet(gateway, smsc, alphabet, octets):
    sp = gateway.start(link={"alphabet": alphabet}).cmpp()
    (submit,) = relay(sp, smsc, "@$_", ASCII)
    assert (submit.data_coding, submit.short_message.hex()) == (0, octets)

    printable = "".join(map(chr, range(32, 127)))
    for content, msg_fmt in [
            (printable, ASCII), (printable.replace("`", ""), ASCII), ("a" * 159, ASCII),
            ("1234567", ASCII), ("1234567@", ASCII), ("{" * 159, ASCII), ("`" + "a" * 158, ASCII),
            ("two\r\nlines", ASCII), ("你好, world", GBK), ("é" * 70, GBK), ("喆镕€😀𠀀", GBK),
            ("好" + "a" * 138, GBK), ("你好😀", UCS2), ("好" * 70, UCS2), ("plain", UCS2)]:
        assert on_handset(relay(sp, smsc, content, msg_fmt), alphabet) == content


def test_generated_texts_arrive_whole(sp, smsc):
    generator = random.Random(2)
    for _ in range(60):
        msg_fmt, letters = generator.choice([
            (ASCII, "ab @{}^~"), (ASCII, "abc`_"), (GBK, "aaaa好😀€"), (UCS2, "a好😀")])
        content = "".join(generator.choices(letters, k=generator.randint(1, 159)))
        while len(text.encode(content, msg_fmt)[1]) > (140 if msg_fmt else 159):
            content = content[:-1]
        assert on_handset(relay(sp, smsc, content, msg_fmt)) == content


def test_no_pair_is_cut_at_the_end_of_a_segment(sp, smsc):
    escape = relay(sp, smsc, "a" * 152 + "{{{{{", ASCII)
    assert [len(submit.short_message) - 6 for submit in escape] == [152, 10]
    surrogates = relay(sp, smsc, "a" * 66 + "😀" + "a" * 10, GBK)
    assert [len(submit.short_message) - 6 for submit in surrogates] == [132, 24]


def test_two_long_messages_to_one_phone_have_different_references(sp, smsc):
    first, second = (relay(sp, smsc, "好" + "a" * 100, GBK)[0] for _ in range(2))
    assert text.split_udh(first.short_message)[0] != text.split_udh(second.short_message)[0]


def test_a_long_message_can_go_with_sar_fields(gateway, smsc):
    content = "好" + "a" * 138
    submits = relay(gateway.start(link={"long_messages": "sar"}).cmpp(), smsc, content, GBK)
    assert [(s.tlvs[SAR_TOTAL], s.tlvs[SAR_NUMBER]) for s in submits] == [
        (b"\x03", bytes([n])) for n in (1, 2, 3)]
    assert len({s.tlvs[SAR_REFERENCE] for s in submits}) == 1
    assert all(not s.esm_class & 0x40 and len(s.short_message) <= 134 for s in submits)
    assert b"".join(s.short_message for s in submits).decode("utf-16-be") == content


def test_a_long_message_can_go_as_one_payload(gateway, smsc):
    sp = gateway.start(link={"long_messages": "payload"}).cmpp()
    content = "好" * 150
    ids = submit_parts(sp, text.split(content.encode("utf-16-be")), UCS2)
    assert reported(sp, 3) == dict.fromkeys(ids, "DELIVRD")
    (submit,) = smsc.submits.wait()
    assert (submit.short_message, submit.esm_class & 0x40) == (b"", 0)
    assert submit.tlvs[MESSAGE_PAYLOAD].decode("utf-16-be") == content
    assert sum(cdr["parts"] for cdr in gateway.api.wait_cdrs(3)) == 3


@pytest.mark.parametrize("size, reference", [(134, 0x42), (132, 0x1234)])
def test_the_sps_own_parts_pass_through_each_with_its_report(sp, smsc, size, reference):
    parts = text.split(("a😀" * 50).encode("utf-16-be"), size, reference)
    for part in reversed(parts):
        (submit,) = relay(sp, smsc, part, UCS2, tp_udhi=1, pk_total=1, pk_number=1)
        assert (submit.short_message, submit.esm_class & 0x40) == (part, 0x40)


def test_gbk_parts_are_joined_even_when_cut_inside_a_character(gateway, sp, smsc):
    content = "a" + "汉字" * 60 + "b" * 100
    first, second, third = text.split(content.encode("gbk"))
    other = gateway.cmpp(0x20)
    ids = submit_parts(sp, [third, first], GBK)
    stays(lambda: not smsc.submits)
    ids += submit_parts(other, [second], GBK)
    assert on_handset(smsc.submits.take(4)) == content
    cdrs = gateway.api.wait_cdrs(3)
    assert {int(cdr["id"]): cdr["status"] for cdr in cdrs} == dict.fromkeys(ids, "delivered")
    assert sum(cdr["parts"] for cdr in cdrs) == 4
    wait_for(lambda: sorted(d.report.msg_id for d in sp.reports + other.reports) == sorted(ids))


def test_ascii_parts_are_joined_when_one_of_them_needs_ucs2(sp, smsc):
    content = "a" * 200 + "`"
    ids = submit_parts(sp, text.split(content.encode(), 153), ASCII)
    assert reported(sp, 2) == dict.fromkeys(ids, "DELIVRD")
    assert on_handset(smsc.submits.take(3)) == content


def test_a_part_sent_twice_is_joined_once_and_reported_twice(gateway, smsc):
    sp = gateway.start(node={"join_seconds": 2}).cmpp()
    first, second = text.split(("好" * 100).encode("gbk"))
    ids = submit_parts(sp, [first, first, second], GBK)
    assert reported(sp, 3).keys() == set(ids)
    assert on_handset(smsc.submits) == "好" * 100


def test_parts_for_several_recipients_are_joined_for_each(sp, smsc):
    phones = ["8613900000001", "8613900000002"]
    for part in text.split(("好" * 100).encode("gbk")):
        sp.submit(part, to=phones, msg_fmt=GBK, tp_udhi=1)
    assert list(reported(sp, 4).values()) == ["DELIVRD"] * 4
    submits = smsc.submits.take(4)
    for phone in phones:
        assert on_handset([s for s in submits if s.destination_addr == phone]) == "好" * 100


def test_the_failure_of_a_joined_message_is_reported_for_each_part(sp, smsc):
    smsc.on_submit = lambda submit: smsc.complete(submit, "UNDELIV")
    ids = submit_parts(sp, text.split(("好" * 100).encode("gbk")), GBK)
    assert reported(sp, 2) == dict.fromkeys(ids, "UNDELIV")


def test_a_part_waiting_to_be_joined_outlives_a_crash(gateway, sp, smsc):
    first, second = text.split(("好" * 100).encode("gbk"))
    ids = submit_parts(sp, [first], GBK)
    gateway.kill()
    sp = gateway.start().cmpp()
    ids += submit_parts(sp, [second], GBK)
    assert reported(sp, 2) == dict.fromkeys(ids, "DELIVRD")
    assert on_handset(smsc.submits.take(2)) == "好" * 100


def test_a_part_whose_fellows_never_come_fails_and_is_not_sent(gateway, smsc):
    sp = gateway.start(node={"join_seconds": 1}).cmpp()
    (msg_id,) = submit_parts(sp, text.split(("好" * 100).encode("gbk"))[:1], GBK)
    assert reported(sp, 1)[msg_id] != "DELIVRD"
    assert gateway.api.cdr(msg_id)["status"] in ("failed", "expired")
    assert not smsc.submits


@pytest.mark.parametrize("long_messages", ["udh", "sar", "payload"])
def test_binary_with_a_header_is_never_altered(gateway, smsc, long_messages):
    sp = gateway.start(link={"long_messages": long_messages, "alphabet": "gsm_packed"}).cmpp()
    assert len(PAPER_PUSH) == 0x85
    for data, msg_fmt in [(PAPER_PUSH, 4), (PAPER_PUSH, 0xF5),
                          *((part, 4) for part in text.split(bytes(range(256))))]:
        (submit,) = relay(sp, smsc, data, msg_fmt, tp_udhi=1)
        assert (submit.short_message, submit.data_coding) == (data, msg_fmt)
        assert submit.esm_class & 0x40 and not submit.tlvs


def test_cancelling_one_part_of_a_joined_message_tells_the_truth(gateway, smsc):
    smsc.stop()
    sp = gateway.start().cmpp()
    ids = submit_parts(sp, text.split(("好" * 100).encode("gbk")), GBK)
    cancelled = [sp.request("cancel", msg_id=msg_id).success_id == 0 for msg_id in reversed(ids)]
    smsc.start()
    assert reported(sp, 2) == dict.fromkeys(ids, "DELETED" if any(cancelled) else "DELIVRD")
    assert any(cancelled) and not smsc.submits
