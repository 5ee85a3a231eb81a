"""Whole SGIP and SMGP exchanges, byte for byte but for the ids and times that we choose."""

from support import clock
from support.sgip import SgipClient, SgipListener
from support.smgp import SmgpClient


def test_sgip(gateway, smsc, cleanup):
    listener = cleanup.enter_context(SgipListener())
    gateway.start({"account sp1": listener.account(secret="secret", service_codes=["10655001"])},
                  listen=["sgip"], node={"gateway_code": "101001"})
    sp = SgipClient(gateway.ports["sgip"])
    sp.write(bytes.fromhex("""
        0000003d 00000001 b36924b9 11f2214e 00000000 01737031 00000000 00000000
        00000000 00736563 72657400 00000000 00000000 00000000 00000000 00

        000000a8 00000003 b36924b9 11f2214e 00000001 31303635 35303031 00000000
        00000000 00000000 00303030 30303030 30303030 30303030 30303030 30300138
        36313330 30303030 30303031 00000000 00000000 31323334 35544553 54000000
        00000001 30000000 00003000 00000000 00020000 00000000 00000000 00000000
        00000000 00000000 00000000 00000000 00000001 00000800 00000004 4f60597d
        00000000 00000000"""))
    assert [pdu.raw for pdu in sp.received.wait(2)] == [
        bytes.fromhex("0000001d 80000001 b36924b9 11f2214e 00000000 00000000 00000000 00"),
        bytes.fromhex("0000001d 80000003 b36924b9 11f2214e 00000001 00000000 00000000 00")]

    submit = smsc.submits.next()
    assert (submit.source_addr, submit.destination_addr) == ("10655001", "8613000000001")
    assert (submit.data_coding, submit.short_message.hex()) == (8, "4f60597d")

    assert listener.binds.next().login_type == 2
    report = listener.reports.next().raw
    assert report[:12] == bytes.fromhex("00000040 00000005 00018a89")
    assert report[20:] == bytes.fromhex("""b36924b9 11f2214e 00000001
        00383631 33303030 30303030 30310000 00000000 00000000 00000000 00000000""")


def test_smgp(gateway, smsc):
    gateway.start({"account 10690001": dict(secret="secret", service_codes=["10690001"])},
                  account=None, listen=["smgp"], node={"gateway_code": "010061"})
    sp = SmgpClient(gateway.ports["smgp"])
    before = clock.now()
    sp.write(bytes.fromhex("""
        0000002a 00000001 00000001 3130363930303031 8338ef88d64d73ea3ec21a4f5b1c6791 02 11f2214e 30

        0000009c 00000002 00000002 06010154 45535400 00000000 00303030 30303030
        30303030 3030300f 00000000 00000000 00000000 00000000 00000000 00000000
        00000000 00000000 00003130 36393030 30310000 00000000 00000000 00000000
        00000000 00000000 00000000 00000000 00000000 01313839 30303030 30303031
        00000000 00000000 000004c4 e3bac300 00000000 00000000 02000100"""))
    assert sp.response(1).raw == bytes.fromhex(
        "00000021 80000001 00000001 00000000 00a7cb59042c26132412e235b81aea97 30")
    response = sp.response(2)
    assert (len(response.raw), response.status) == (26, 0)
    digits = response.msg_id.hex()
    assert digits.isdigit()
    assert digits[:14] in {f"010061{moment:%m%d%H%M}" for moment in (before, clock.now())}

    submit = smsc.submits.next()
    assert (submit.destination_addr, submit.short_message.hex()) == ("8618900000001", "4f60597d")

    deliver = sp.reports.next()
    assert (len(deliver.raw), deliver.msg_format) == (211, 0)
    assert (deliver.src_term_id, deliver.dest_term_id) == ("18900000001", "10690001")
    report = deliver.report
    assert f"{before:%y%m%d%H%M}" <= report.submit_date <= report.done_date
    assert deliver.msg_content == b"".join([
        b"id:", response.msg_id, b" sub:001 dlvrd:001 submit date:", report.submit_date.encode(),
        b" done date:", report.done_date.encode(), b" stat:DELIVRD err:000 text:004",
        bytes.fromhex("c4e3bac3").ljust(17, b"\0")])
