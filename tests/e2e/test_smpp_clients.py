"""The SMPP server, with clients that nobody here wrote."""

import contextlib
import json
import pathlib
import subprocess

import pytest

from support import ACCOUNT, PHONE, SECRET, SERVICE_CODE
from support.pcap import dissect
from support.ports import free_port
from support.process import Process
from support.text import on_handset
from support.wait import TIMEOUT, wait_for
from support.web import HttpClient

HERE = pathlib.Path(__file__).parent

KANNEL_CONF = """
group = core
admin-port = {admin}
admin-interface = 127.0.0.1
admin-password = test
smsbox-port = {box}
smsbox-interface = 127.0.0.1
dlr-storage = internal

group = smsc
smsc = smpp
smsc-id = ismg
host = 127.0.0.1
port = {smpp}
transceiver-mode = true
smsc-username = {account}
smsc-password = {secret}
system-type = ""

group = smsbox
bearerbox-host = 127.0.0.1
sendsms-port = {sendsms}
sendsms-interface = 127.0.0.1

group = sendsms-user
username = test
password = test
max-messages = 10
concatenation = true

group = sms-service
keyword = default
get-url = "{sink}/inbound?text=%a"
max-messages = 0
"""

SHORT_SECRET = SECRET[:8]  # some clients hold to the limit of the standard


@pytest.fixture
def arguments(gateway):
    gateway.start(listen=["smpp"], account={"secret": SHORT_SECRET})
    return [str(gateway.ports["smpp"]), ACCOUNT, SHORT_SECRET, SERVICE_CODE, PHONE]


def test_net_smpp(arguments, smsc):
    told = json.loads(subprocess.run(
        ["perl", HERE / "programs/net_smpp_client.pl", *arguments],
        stdout=subprocess.PIPE, check=True, timeout=TIMEOUT).stdout)
    assert told["replace_status"] == 0
    assert [submit.short_message for submit in smsc.submits] == [b"second"]
    assert told["receipted_message_id"] == told["id"]
    assert told["receipt"].startswith(f"id:{told['id']} ") and "stat:DELIVRD" in told["receipt"]
    assert told["message_state"] == 2
    assert told["unbind_statuses"] == [0, 0]


def test_npm_smpp(arguments, smsc, cleanup, new_folder):
    assert (HERE / "npm/node_modules/smpp").exists(), "run `npm ci --prefix tests/e2e/npm`"
    client = cleanup.enter_context(
        Process(["node", HERE / "npm/client.js", *arguments], new_folder()))

    def shown(command):
        lines = client.log.split("\n")[:-1]
        return [pdu for pdu in map(json.loads, lines) if pdu["command"] == command]

    wait_for(lambda: len(shown("deliver_sm")) == 5 and shown("cancel_sm_resp"))
    now, later = (response["message_id"] for response in shown("submit_sm_resp"))
    long, multi = (shown(name)[0]["message_id"] for name in ("data_sm_resp", "submit_multi_resp"))
    assert sorted((pdu["receipted_message_id"], pdu["message_state"])
                  for pdu in shown("deliver_sm")) == sorted(
        [(now, 2), (long, 2), (multi, 2), (multi, 2), (later, 4)])
    assert shown("query_sm_resp")[0]["message_state"] == 1
    assert on_handset(smsc.submits.take(1)) == "5 € @ Zürich"
    assert on_handset(smsc.submits.take(2)) == "长" * 100

    smsc.inbound("你好")
    assert client.wait() == 0
    assert shown("deliver_sm")[-1]["short_message"]["message"] == "你好"
    assert shown("unbind_resp")[0]["command_status"] == 0


@contextlib.contextmanager
def kannel(folder, smpp_port, sink):
    """A bearerbox that is bound to that port, and its smsbox. Gives a client of sendsms."""
    ports = dict(admin=free_port(), box=free_port(), sendsms=free_port())
    (folder / "kannel.conf").write_text(KANNEL_CONF.format(
        smpp=smpp_port, account=ACCOUNT, secret=SHORT_SECRET,
        sink=f"http://{sink.address}", **ports))
    with contextlib.ExitStack() as boxes:
        bearerbox = Process(["/usr/sbin/bearerbox", "-v", "1", "kannel.conf"], folder)
        boxes.callback(lambda: print(bearerbox.log[-3000:]))
        boxes.callback(bearerbox.kill)  # it takes many seconds to stop by itself
        bearerbox.wait_log("start-up done")
        smsbox = Process(["/usr/sbin/smsbox", "-v", "1", "kannel.conf"], folder)
        boxes.callback(smsbox.kill)
        smsbox.wait_log("connected to bearerbox")
        yield HttpClient(ports["sendsms"])


def test_kannel_matches_its_receipts(arguments, smsc, sink, new_folder):
    with kannel(new_folder(), arguments[0], sink) as sendsms:
        def send(text, **parameters):
            assert sendsms.get("/cgi-bin/sendsms", query={
                "username": "test", "password": "test", "from": SERVICE_CODE, "to": PHONE,
                "text": text, "dlr-mask": 3, "dlr-url": f"http://{sink.address}/dlr?event=%d",
            } | parameters).status == 202

        send("long " * 50 + "€", charset="utf-8")
        assert on_handset(smsc.submits.take(2)) == "long " * 50 + "€"
        assert sink.requests.next().target == "/dlr?event=1"

        smsc.script(lambda submit: smsc.complete(submit, "UNDELIV", "001"))
        send("你好", charset="utf-8", coding=2)
        assert on_handset(smsc.submits.take(1)) == "你好"
        assert sink.requests.next().target == "/dlr?event=2"

        smsc.inbound("reply")
        assert sink.requests.next().target == "/inbound?text=reply"


def test_tshark_reads_what_the_server_sends(gateway, smsc):
    sp = gateway.start(listen=["smpp"]).smpp()
    smsc.script(lambda submit: smsc.complete(submit, "UNDELIV", "034"))
    message_id = sp.submit().message_id
    sp.reports.next()
    sp.request("query_sm", message_id=message_id)
    sp.submit_multi("hello", [PHONE, "nobody"])
    smsc.inbound("你好")
    sp.inbound.next()
    sp.request("unbind")
    rows = dissect("smpp", [sp], "smpp.receipted_message_id", "smpp.network_error.code",
                   "smpp.error_status_code")
    assert any(row["smpp.receipted_message_id"] == message_id
               and int(row["smpp.network_error.code"], 0) == 34 for row in rows)
    assert any(row["smpp.error_status_code"] == "0x0000000b" for row in rows)
