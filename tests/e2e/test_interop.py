"""Our CMPP and SMPP, read by programs that nobody here wrote."""

import pathlib

from support import ACCOUNT, PHONE, SERVICE_CODE, clock
from support.pcap import dissect
from support.ports import HOST, free_port
from support.process import Process

PROGRAMS = pathlib.Path(__file__).parent / "programs"


def column(rows, field):
    return [row[field] for row in rows if row[field]]


def test_tshark_reads_our_cmpp(gateway, smsc):
    """Its dissector knows 3.0 only."""
    sp = gateway.start(account={"keepalive_seconds": 1}).cmpp()
    msg_id = sp.submit("你好").msg_id
    sp.reports.next()
    smsc.inbound("reply")
    sp.inbound.next()
    sp.try_submit(src_id="1")
    sp.request("query", date=f"{clock.now():%Y%m%d}")
    sp.request("cancel", msg_id=msg_id)
    sp.ping()
    sp.received.find(name="active_test")
    gateway.stop()

    rows = dissect("cmpp", [sp], "cmpp.Command_Id", "cmpp.submit_resp.Result", "cmpp.Msg_Id",
                   "cmpp.deliver.Report.Status", "cmpp.deliver.Src_terminal_Id",
                   "cmpp.connect.Source_Addr")
    assert {int(code, 16) for code in column(rows, "cmpp.Command_Id")} == {
        code | response for code in (1, 2, 4, 5, 6, 7, 8) for response in (0, 0x80000000)}
    assert column(rows, "cmpp.connect.Source_Addr") == [ACCOUNT]
    assert column(rows, "cmpp.submit_resp.Result") == ["0", "10"]
    assert column(rows, "cmpp.deliver.Report.Status") == ["DELIVRD"]
    assert column(rows, "cmpp.deliver.Src_terminal_Id") == [PHONE, "86" + PHONE]


def test_tshark_reads_our_smpp_in_each_long_form(gateway, smsc, new_smsc):
    sar, payload = new_smsc(), new_smsc()
    sp = gateway.start({
        "link sar": sar.link(long_messages="sar", bind="split", validity_format="absolute"),
        "link payload": payload.link(long_messages="payload"),
        "route sar": dict(prefixes=["86130"], links=["sar"]),
        "route payload": dict(prefixes=["86131"], links=["payload"]),
    }, link={"keepalive_seconds": 1}).cmpp()
    content = "好" + "a" * 99
    sp.submit(content, to=[PHONE, "13000000001", "13100000001"], msg_fmt=15)
    sp.reports.wait(3)
    smsc.inbound(to="nobody")
    smsc.receiver().received.find(name="enquire_link")
    gateway.stop()

    rows = dissect("smpp", smsc.connections + sar.connections + payload.connections,
                   "smpp.command_id", "smpp.sar_segment_seqnum", "smpp.message_payload",
                   "gsm_sms.udh.mm.msg_part", "smpp.system_id")
    assert {int(code, 16) for code in column(rows, "smpp.command_id")} == {
        code | response for code in (1, 2, 4, 5, 6, 9, 0x15) for response in (0, 0x80000000)}
    assert set(column(rows, "smpp.system_id")) == {"ismg", "smsc"}
    assert column(rows, "gsm_sms.udh.mm.msg_part") == ["1", "2"]
    assert column(rows, "smpp.sar_segment_seqnum") == ["1", "2"]
    assert column(rows, "smpp.message_payload") == [content.encode("utf-16-be").hex()]


def test_the_round_trip_with_net_smpp_as_the_smsc(gateway, cleanup, new_folder):
    port = free_port()
    perl = cleanup.enter_context(Process(["perl", PROGRAMS / "smsc.pl", port], new_folder()))
    perl.wait_log("listening")
    sp = gateway.start(link={"address": f"{HOST}:{port}"}).cmpp()
    msg_id = sp.submit("你好", msg_fmt=15).msg_id
    report = sp.reports.next().report
    assert (report.msg_id, report.stat) == (msg_id, "DELIVRD")
    assert sp.inbound.next().msg_content.decode("utf-16-be") == "你好"
    assert gateway.api.cdr(msg_id)["status"] == "delivered"
    gateway.stop()
    assert perl.log.splitlines()[1:6] == [
        "bind ismg link-pw", f"submit {SERVICE_CODE} 86{PHONE} 8 4f60597d",
        "deliver_sm_resp 0", "deliver_sm_resp 0", "unbind"]
