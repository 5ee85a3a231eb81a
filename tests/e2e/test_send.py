"""`ismg send`, through a gateway to an SMSC."""

import contextlib
import os
import pty
import signal
import subprocess

import pytest
from support import ACCOUNT, PHONE, SECRET
from support.ports import HOST, free_port
from support.process import ISMG, Process, ismg
from support.text import join, on_handset, split_udh

LISTENERS = {"cmpp": "cmpp", "cmpp2": "cmpp", "sgip": "sgip", "smgp": "smgp", "smpp": "smpp",
             "http": "http", "sendsms": "http", "pap": "http"}
LOGIN = {"ISMG_ACCOUNT": ACCOUNT, "ISMG_SECRET": SECRET}
NUMBERS = [f"139000000{n:02}" for n in range(30)]


class Sender:
    """A started gateway, and the command that reaches it."""

    def __init__(self, gateway, protocol="cmpp", **settings):
        listener, way_back = LISTENERS[protocol], f"{HOST}:{free_port()}"
        account = {"sgip": {"sgip_address": way_back}, "sendsms": {"callback_hosts": [HOST]}}
        gateway.start(listen=[listener], account=account.get(protocol, {}), **settings)
        self.command = ["send", "-p", protocol, "--address", f"{HOST}:{gateway.ports[listener]}"]
        self.command += ["--listen", way_back] * (protocol in account)

    def __call__(self, *arguments, env=LOGIN, **options):
        return ismg(*self.command, *arguments, env=env, **options)


def events(result, status=0):
    """(recipient, what happened) of each line."""
    assert result.returncode == status, result.stdout + result.stderr
    return [tuple(line.split("\t")[:2]) for line in result.stdout.splitlines()]


@pytest.fixture
def numbers(tmp_path):
    path = tmp_path / "numbers.csv"
    path.write_text("姓名;手机\r\n" + "".join(f"张三;{n}\r\n" for n in NUMBERS), encoding="gbk")
    return path


@pytest.mark.parametrize("protocol", LISTENERS)
def test_each_protocol(gateway, smsc, protocol):
    send = Sender(gateway, protocol)
    push = ["--to", PHONE, "--push", "http://example.org/a?b&c", "新闻"]
    outcome = "sent" if protocol == "pap" else "delivered"
    assert events(send(*push)) == [(PHONE, "accepted"), (PHONE, outcome)]
    header, body = split_udh(smsc.submits.next().short_message)
    assert header == {5: bytes.fromhex("0b8423f0")} and b"a?b&c" in body and "新闻".encode() in body

    if protocol != "pap":
        for text, parts in ("你好😀" * 20, 2), ("a@b_c {ok}", 1):
            result = send("--to", PHONE, "--service", "NEWS", text)
            assert events(result)[-1] == (PHONE, "delivered") and not result.stderr
            assert gateway.api.cdrs()[-1]["service_id"] == "NEWS"
            assert on_handset(smsc.submits.take(parts)) == text

    smsc.on_submit = lambda submit: smsc.refuse(submit, 0x0B)
    assert events(send(*push), status=1)[-1][1] not in ("accepted", outcome, "pending")

    refused = send(*push, env=LOGIN | {"ISMG_SECRET": "wrong-pw"})
    assert refused.returncode == 1 and "refused" in refused.stdout + refused.stderr
    assert "wrong-pw" not in refused.stdout + refused.stderr + gateway.log


@pytest.mark.parametrize("protocol", ["cmpp", "http", "pap"])
def test_a_document_is_pushed_from_a_file(gateway, smsc, tmp_path, protocol):
    path, text = tmp_path / "si.xml", "很长的通知" * 12
    path.write_text('<?xml version="1.0" encoding="UTF-16"?>\n'
                    f'<si><indication href="http://example.org/">{text}</indication></si>',
                    "utf-16")
    assert events(Sender(gateway, protocol)("--to", PHONE, "--push-file", path))
    assert text.encode() in join(submit.short_message for submit in smsc.submits.take(2))


@pytest.mark.parametrize("protocol", ["cmpp", "http"])
def test_tls_checks_the_gateways_certificate(gateway, tmp_path, protocol):
    pem = tmp_path / "gateway.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=ismg",
                    "-addext", f"subjectAltName=IP:{HOST}", "-keyout", pem, "-out", pem],
                   check=True)
    send = Sender(gateway, protocol, sections={f"listen {protocol}": {"tls_cert": pem}})
    untrusted = send("--tls", "--to", PHONE, "hi")
    assert untrusted.returncode == 1 and "certificate" in untrusted.stderr
    assert events(send("--tls-ca", pem, "--to", PHONE, "hi"))[-1] == (PHONE, "delivered")


def test_a_list_gives_each_recipient_its_outcome(gateway, smsc, numbers):
    smsc.on_submit = lambda submit: smsc.complete(
        submit, "UNDELIV" if submit.destination_addr.endswith("07") else "DELIVRD")
    result = Sender(gateway)("--to-file", numbers, "--to", NUMBERS[0], "-", input="hello\n")
    assert sorted(events(result, status=1)) == [
        (number, "UNDELIV" if number.endswith("07") else "delivered") for number in NUMBERS]
    assert "30 of 30 accepted, 29 delivered, 1 failed" in result.stderr
    assert [submit.short_message for submit in smsc.submits] == [b"hello"] * 30


def test_a_terminal_shows_a_progress_bar(gateway, numbers):
    ours, theirs = pty.openpty()
    command = [ISMG, *Sender(gateway).command, "--to-file", numbers, "--rate", "100", "hi"]
    with subprocess.Popen(command, env=os.environ | LOGIN, stdout=subprocess.DEVNULL,
                          stderr=theirs) as process, open(ours, "rb", 0) as terminal:
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):
            while data := terminal.read(4096):
                shown += data
    assert process.returncode == 0 and b"\r[#" in shown


def test_an_interrupted_list_says_who_was_not_sent_to(gateway, smsc, numbers, new_folder):
    command = [ISMG, *Sender(gateway).command, "--to-file", numbers, "--rate", "2", "--no-report",
               "hi"]
    with Process(command, new_folder(), LOGIN) as process:
        smsc.submits.next()
        process.signal(signal.SIGINT)
        assert process.wait() == 1
    outcomes = dict(line.split("\t")[:2] for line in process.log.splitlines() if "\t" in line)
    assert list(outcomes) == NUMBERS and set(outcomes.values()) == {"accepted", "unsent"}
    gateway.api.wait_cdrs(list(outcomes.values()).count("accepted"))


def test_a_missing_report_ends_the_wait(gateway, smsc):
    smsc.on_submit = smsc.accept
    assert events(Sender(gateway)("--to", PHONE, "--wait", 1, "hi"), status=1) == [
        (PHONE, "accepted"), (PHONE, "pending")]


def test_a_throttled_submit_is_sent_again(smsc):
    smsc.script(lambda submit: smsc.refuse(submit, 0x58))
    result = ismg("send", "-p", "smpp", "--address", smsc.address, "--to", PHONE, "hi", env=LOGIN)
    assert events(result) == [(PHONE, "accepted"), (PHONE, "delivered")]
    assert len(smsc.submits) == 2


def test_a_submit_without_an_answer_is_not_called_unsent(smsc):
    smsc.on_submit = smsc.hold
    result = ismg("send", "-p", "smpp", "--address", smsc.address, "--to", "1001,1002", "hi",
                  "--window", 1, "--timeout", 1, env=LOGIN)
    assert events(result, status=1) == [("1001", "unconfirmed"), ("1002", "unsent")]
    assert "no answer" in result.stderr


def test_a_refusal_shows_the_gateways_reason(gateway):
    result = Sender(gateway)("--to", PHONE, "--from", "10650000", "hi")
    assert events(result, status=1) == [(PHONE, "refused")] and "(10)" in result.stdout


def test_what_is_not_its_own_stays_with_the_gateway(gateway, smsc):
    send = Sender(gateway)
    smsc.inbound("for the real SP")
    result = send("--to", PHONE, "hi")
    assert events(result)[-1] == (PHONE, "delivered") and "--receive" in result.stderr
    assert gateway.cmpp().inbound.next().msg_content == b"for the real SP"


def test_receive_shows_inbound_messages(gateway, smsc):
    send = Sender(gateway)
    smsc.inbound("你好\n")
    assert "\tinbound\t你好\\n\n" in send("--to", PHONE, "--receive", "--wait", 1, "hi").stdout


@pytest.mark.parametrize("protocol", ["cmpp", "http"])
def test_a_gateway_that_is_away_is_named(cleanup, protocol):
    port = free_port()
    result = ismg("send", "-p", protocol, "--address", f"{HOST}:{port}", "--to", PHONE, "hi",
                  env=LOGIN)
    assert (result.returncode, result.stdout) == (1, "") and str(port) in result.stderr


@pytest.mark.parametrize("arguments, cause", [
    (["hi"], "--to"),
    (["--to", PHONE], "no text"),
    (["--to", PHONE, "two", "words"], "quotes"),
    (["--to", PHONE, "-p", "smtp", "hi"], 'no protocol "smtp"'),
    (["--to", PHONE, "-p", "pap", "hi"], "only pushes"),
    (["--to", PHONE, "--secret", "", "hi"], "ISMG_SECRET"),
    (["--to", PHONE, "a\udcff"], "not valid UTF-8 at offset 1"),
    (["--to", PHONE, "x" * 40000], "more than 255"),
    (["--to-file", "absent.csv", "hi"], "absent.csv"),
])
def test_a_wrong_call_is_refused_before_connecting(cleanup, arguments, cause):
    result = ismg("send", "--address", f"{HOST}:{free_port()}", *arguments, env=LOGIN)
    assert result.returncode == 2 and cause in result.stderr
