"""`ismg decode`, on bytes that are built in Python or by other programs."""

import random
import subprocess

import pytest
from support import cmpp, sgip, smgp, smpp
from support.process import ismg

PORTS = bytes.fromhex("0605040b8423f0")
SI = bytes.fromhex("02056a0045c60d036578616d706c650085036100010348690001 01")
WSP = bytes.fromhex("01060603ae81eaaf82") + SI
PUSH_SM = bytes.fromhex(
    "00000054 00000004 00000000 00000001 00 0101 3132333400 0101 313535353031303000"
    "40 00 00 00 00 00 00 04 00 2b") + PORTS + WSP
PUSH_SM = len(PUSH_SM).to_bytes(4, "big") + PUSH_SM[4:]
NI_HAO = "你好".encode("gbk")


def decode(protocol, data):
    return ismg("decode", protocol, data.hex())


def decode_input(tmp_path, protocol, content):
    path = tmp_path / "input"
    path.write_bytes(content)
    with path.open("rb") as stdin:
        return ismg("decode", protocol, stdin=stdin)


def lines(result, status=0):
    assert result.returncode == status, result.stdout + result.stderr
    return [line.strip() for line in result.stdout.splitlines()]


@pytest.mark.parametrize("protocol, pdu", [
    ("cmpp", lambda: cmpp.encode(0x30, "deliver", 1, msg_fmt=15, msg_content=NI_HAO)),
    ("cmpp", lambda: cmpp.encode(0x20, "deliver", 1, msg_fmt=15, msg_content=NI_HAO)),
    ("sgip", lambda: sgip.encode("deliver", bytes(12), message_coding=15, message_content=NI_HAO)),
    ("smgp", lambda: smgp.encode("deliver", 1, msg_format=15, msg_content=NI_HAO)),
    ("smpp", lambda: smpp.encode("deliver_sm", 1, data_coding=15, short_message=NI_HAO)),
])
def test_each_pdu_of_a_stream_is_explained_down_to_its_text(protocol, pdu):
    assert lines(decode(protocol, pdu() * 2)).count('text: "你好"') == 2


@pytest.mark.parametrize("protocol, data", [
    ("smpp", PUSH_SM), ("udh", PORTS + WSP), ("wsp", WSP), ("wbxml", SI)])
def test_a_push_is_explained_down_to_its_link(protocol, data):
    assert 'href: "http://www.example.com/a"' in lines(decode(protocol, data))


def test_a_broadcast_page_shows_its_text():
    page = bytes.fromhex("4010 1112 48 11") + "Flood".ljust(41, "\r").encode("utf-16-be")
    assert any("Flood" in line for line in lines(decode("cbs", page)))


def test_a_modems_pdu_shows_its_text():
    assert 'text: "hi"' in lines(ismg("decode", "tpdu", "0031000D91683108108300F00000A702E834"))


def test_a_route_servers_query_shows_its_number():
    query = bytes.fromhex("00000027 00000010 00000001") + b"001001"
    query += b"13800138000".ljust(21, b"\0")
    assert any('"13800138000"' in line for line in lines(decode("gns", query)))


def test_truncated_input_is_explained_as_far_as_it_goes():
    shown = lines(decode("smpp", PUSH_SM[:28]), status=2)
    assert 'source_addr: "1234"' in shown
    assert any(line.startswith("error: destination_addr is cut short") for line in shown)


def test_text_cannot_pass_for_a_field_or_steer_the_terminal():
    text = 'a"\nerror: x\x1b[2J\u202e'.encode("utf-16-be")
    shown = lines(decode("smpp", smpp.encode("submit_sm", 1, data_coding=8, short_message=text)))
    assert r'text: "a\"\nerror: x\x1b[2J\u202e"' in shown


def dump(data, line):
    """line(offset, pairs of digits, characters) for each 16 bytes."""
    rows = [(at, data[at:at + 16]) for at in range(0, len(data), 16)]
    return "\n".join(line(at, row.hex(" ").split(), "".join(
        chr(byte) if 32 <= byte < 127 else "." for byte in row)) for at, row in rows).encode()


def in_twos(pairs):
    return bytes.fromhex("".join(pairs)).hex(" ", -2).ljust(39)


FORMS = {
    "raw": lambda data: data,
    "upper case, CRLF": lambda data: data.hex("\n", 16).upper().replace("\n", "\r\n").encode(),
    "UTF-16": lambda data: data.hex().encode("utf-16"),
    "groups of two": lambda data: data.hex(" ", -2).encode(),
    "C array": lambda data: ", ".join(f"0x{byte:02x}" for byte in data).encode() + b" # a PDU",
    "escapes": lambda data: "".join(f"\\x{byte:02x}" for byte in data).encode(),
    "od": lambda data: subprocess.check_output(["od", "-Ax", "-tx1", "-v"], input=data),
    "xxd": lambda data: dump(data, lambda at, pairs, text: f"{at:08x}: {in_twos(pairs)}  {text}"),
    "tcpdump": lambda data: dump(
        data, lambda at, pairs, text: f"\t0x{at:04x}:  {in_twos(pairs)}  {text}"),
    "Wireshark": lambda data: dump(
        data, lambda at, pairs, text: f"{at:04x}   {' '.join(pairs):47}   {text}"),
    "hexdump": lambda data: dump(data, lambda at, pairs, text: (
        f"{at:08x}  {' '.join(pairs[:8]):23}  {' '.join(pairs[8:]):23}  |{text}|")),
}


@pytest.mark.parametrize("form", FORMS)
def test_standard_input_in_any_usual_form(tmp_path, form):
    pdu = smpp.encode("submit_sm", 1, short_message=b"cafe babe 1234 " * 2 + b"dead beef")
    assert lines(decode_input(tmp_path, "smpp", FORMS[form](pdu))) == lines(decode("smpp", pdu))


@pytest.mark.parametrize("arguments, cause", [
    (["smpp", "00 0g"], "line 1: character 5 is not a hex digit"),
    (["smpp", "000"], "odd"),
    (["smpp", "0000  00 01\n0010  02"], "line 2: a dump should go on at offset 2"),
    (["smpp", " "], "nothing to decode"),
    (["smtp", "00"], 'no protocol "smtp"'),
])
def test_wrong_input_names_its_cause(arguments, cause):
    result = ismg("decode", *arguments)
    assert result.returncode == 2 and cause in result.stderr


SENDSMS = ("/cgi-bin/sendsms?username=u&password=hush&to=%2B86138"
           f"&udh=%{PORTS.hex('%')}&text=%{WSP.hex('%')}")
PAP_BODY = ('--b\r\nContent-Type: application/xml\r\n\r\n<pap><push-message push-id="7"/></pap>\r\n'
            "--b\r\nContent-Type: text/vnd.wap.si\r\n\r\n<si><indication>你好</indication></si>\r\n"
            "--b--\r\n").encode()
EXCHANGE = (b"POST /pap HTTP/1.1\r\nAuthorization: Basic hush\r\nContent-Type: multipart/related; "
            b"boundary=b\r\nContent-Length: %d\r\n\r\n%s" % (len(PAP_BODY), PAP_BODY)
            + b'HTTP/1.1 202 Accepted\r\nTransfer-Encoding: chunked\r\n\r\n'
              b'6\r\n{"id":\r\n5\r\n"42"}\r\n0\r\n\r\n')


def test_a_sendsms_url_is_explained_without_its_password():
    result = ismg("decode", "sendsms", "http://127.0.0.1:13013" + SENDSMS)
    assert {'to: "+86138"', 'href: "http://www.example.com/a"'} <= set(lines(result))
    assert "hush" not in result.stdout


def test_an_http_exchange_is_explained_through_its_parts(tmp_path):
    result = decode_input(tmp_path, "pap", EXCHANGE)
    expected = {'push-id: "7"', 'text: "你好"', 'status: "202 Accepted"', 'id: "42"'}
    assert expected <= set(lines(result))
    assert "hush" not in result.stdout
    assert 'text: "你好"' in lines(decode_input(tmp_path, "pap", PAP_BODY))


def test_damaged_http_never_crashes():
    rng = random.Random(1)
    for _ in range(30):
        data = bytearray(EXCHANGE + f"GET {SENDSMS} HTTP/1.1\r\n\r\n".encode())
        for _ in range(4):
            data[rng.randrange(len(data))] = rng.choice(b"\0\n %:-<f")
        assert decode("http", data[:rng.randrange(1, len(data))]).returncode in (0, 2)
