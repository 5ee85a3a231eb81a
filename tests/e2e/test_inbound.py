"""Messages from handsets, on their way from the SMSC to a CMPP client."""

import pytest

from support import ACCOUNT, PHONE, SECRET, SERVICE_CODE, text
from support.smpp import MESSAGE_PAYLOAD, SAR_NUMBER, SAR_REFERENCE, SAR_TOTAL
from support.wait import stays

LONG = "".join(f"第{n}句😀" for n in range(30))


def read(delivers):
    """The text of the DELIVERs of one message."""
    (msg_fmt,) = {deliver.msg_fmt for deliver in delivers}
    assert all(len(deliver.msg_content) <= (140 if msg_fmt else 159) for deliver in delivers)
    if len(delivers) == 1 and not delivers[0].tp_udhi:
        return delivers[0].msg_content.decode(text.CHARSETS[msg_fmt])
    assert all(deliver.tp_udhi == 1 for deliver in delivers)
    return text.join([deliver.msg_content for deliver in delivers]).decode(text.CHARSETS[msg_fmt])


@pytest.mark.parametrize("version", [0x20, 0x30], ids=["2.0", "3.0"])
def test_an_inbound_message_reaches_its_sp_and_has_a_cdr(gateway, smsc, version):
    sp = gateway.start().cmpp(version)
    response = smsc.inbound("你好", to=SERVICE_CODE + "7", protocol_id=0x41)
    assert (response.name, response.status, len(response.raw)) == ("deliver_sm_resp", 0, 17)
    refusal = smsc.inbound(to="555")
    assert (refusal.status, len(refusal.raw)) == (0x65, 17)
    deliver = sp.inbound.next()
    assert (deliver.src_terminal_id, deliver.dest_id) == ("86" + PHONE, SERVICE_CODE + "7")
    assert (deliver.msg_fmt, deliver.tp_pid, read([deliver])) == (8, 0x41, "你好")
    cdr = gateway.api.cdr(deliver.msg_id)
    assert (cdr["kind"], cdr["account"], cdr["status"]) == ("mo", ACCOUNT, "delivered")


def test_it_may_come_as_data_sm(sp, smsc):
    response = smsc.receiver().request(
        "data_sm", source_addr="86" + PHONE, destination_addr=SERVICE_CODE,
        tlvs={MESSAGE_PAYLOAD: b"by data"})
    assert (response.name, response.status) == ("data_sm_resp", 0)
    assert read(sp.inbound.take(1)) == "by data"


def test_the_longest_service_code_wins_and_a_stray_message_is_refused_for_good(gateway, smsc):
    gateway.start({"account inner": dict(secret=SECRET, service_codes=[SERVICE_CODE + "5"])})
    outer, inner = gateway.cmpp(), gateway.cmpp(account="inner")
    for sp, to in [(inner, "55"), (outer, "45"), (inner, "5"), (outer, "")]:
        smsc.inbound(to=SERVICE_CODE + to)
        assert sp.inbound.next().dest_id == SERVICE_CODE + to
    assert smsc.inbound(to=SERVICE_CODE[:-1]).status in (0x0B, 0x65)


def test_each_alphabet_arrives_unharmed(sp, smsc):
    for content, data_coding in [("@home $5 a_b [x]", 0), ("è£Δ€", 0), ("`@$_", 1), ("café", 3),
                                 ("你好😀", 8), ("你好 ok", 15), ("id:1 stat:DELIVRD", 0)]:
        assert smsc.inbound(content, data_coding=data_coding).status == 0
        assert read(sp.inbound.take(1)) == content


def test_binary_with_a_header_is_not_altered(sp, smsc):
    data = bytes.fromhex("0605040b8423f0") + bytes(range(133))
    smsc.inbound(data, esm_class=0x40)
    deliver = sp.inbound.next()
    assert (deliver.msg_fmt, deliver.tp_udhi, deliver.msg_content) == (4, 1, data)


def test_a_long_message_arrives_in_parts_whatever_form_it_came_in(sp, smsc):
    octets = LONG.encode("utf-16-be")
    first, second, third = text.split(octets, 130)
    for part in (third, first, first, second):
        assert smsc.inbound(part, data_coding=8, esm_class=0x40).status == 0
    assert read(sp.inbound.take(3)) == LONG

    for n, part in enumerate((first, second, third), 1):
        smsc.inbound(part[6:], data_coding=8, tlvs={
            SAR_REFERENCE: b"\x12\x34", SAR_TOTAL: b"\x03", SAR_NUMBER: bytes([n])})
    assert read(sp.inbound.take(3)) == LONG

    smsc.inbound(b"", data_coding=8, tlvs={MESSAGE_PAYLOAD: octets})
    assert read(sp.inbound.take(3)) == LONG


def test_parts_from_two_handsets_with_one_reference_are_kept_apart(sp, smsc):
    texts = {"8613900000001": "甲" * 100, "8613900000002": "乙" * 100}
    for n in range(2):
        for phone, content in texts.items():
            smsc.inbound(text.split(content.encode("utf-16-be"))[n], data_coding=8,
                         esm_class=0x40, source_addr=phone)
    delivers = sp.inbound.take(4)
    assert {phone: read([d for d in delivers if d.src_terminal_id == phone])
            for phone in texts} == texts


def test_a_part_whose_fellows_never_come_is_handed_over(gateway, smsc):
    sp = gateway.start(node={"join_seconds": 1}).cmpp()
    smsc.inbound(text.split(("好" * 100).encode("utf-16-be"))[0], data_coding=8, esm_class=0x40)
    assert sp.inbound.next().msg_content.endswith(("好" * 67).encode("utf-16-be"))


def test_acknowledged_messages_and_parts_outlive_a_crash_and_wait_for_their_sp(gateway, smsc):
    gateway.start()
    first, second = text.split(("好" * 100).encode("utf-16-be"))
    for n in range(40):
        assert smsc.inbound(str(n)).status == 0
    assert smsc.inbound(first, data_coding=8, esm_class=0x40).status == 0
    gateway.kill()
    smsc.drop()
    gateway.start()
    assert smsc.inbound(second, data_coding=8, esm_class=0x40).status == 0
    sp = gateway.cmpp()
    assert [int(deliver.msg_content) for deliver in sp.inbound.take(40)] == list(range(40))
    assert read(sp.inbound.take(2)) == "好" * 100


def test_an_sp_gets_no_more_than_its_window_unconfirmed(gateway, smsc):
    sp = gateway.start(account={"deliver_window": 2}).cmpp()
    sp.deliver_result = None
    for n in range(3):
        smsc.inbound(str(n))
    first, _ = sp.inbound.take(2)
    stays(lambda: len(sp.inbound) == 2)
    sp.confirm(first)
    assert sp.inbound.next().msg_content == b"2"


def test_a_message_that_no_sp_takes_ends_with_a_cdr(gateway, smsc, skip_time):
    gateway.start()
    smsc.inbound()
    skip_time(73 * 3600)
    (cdr,) = gateway.api.wait_cdrs(1)
    assert (cdr["kind"], cdr["status"]) == ("mo", "expired")


def test_a_message_that_waited_in_redis_keeps_its_id(gateway, smsc):
    gateway.start()
    smsc.inbound()
    msg_id = gateway.restart().cmpp().inbound.next().msg_id
    assert gateway.api.cdr(msg_id)["kind"] == "mo"
