"""What a push looks like on the air, as read by tshark and libwbxml, and its other ways in."""

import base64
import hashlib
import hmac
import random
import subprocess
from xml.sax.saxutils import escape

import pytest
from pap_client import SI, control, decoded, element, next_push, plmn, start, tree
from support import ACCOUNT, PHONE, SECRET, SERVICE_CODE, pcap, text

PAPER_URL = "http://211.136.153.30/wappush/pushIndex.jsp?pushId=05051114160521"
PAPER_TEXT = "请点击以下链接获取彩信内容"
PROVISIONING = """<wap-provisioningdoc version="1.0">
  <characteristic type="NAPDEF">
    <parm name="NAPID" value="net"/><parm name="BEARER" value="GSM-GPRS"/><parm name="INTERNET"/>
  </characteristic>
  <characteristic type="APPLICATION">
    <parm name="APPID" value="w2"/><parm name="TO-NAPID" value="net"/>
    <characteristic type="RESOURCE"><parm name="URI" value="http://example.com/"/></characteristic>
  </characteristic>
</wap-provisioningdoc>"""
TEST_PPG = "/usr/lib/kannel/test"


def si(href, words):
    return element("si", element("indication", escape(words), href=href))


def dissected_pushes(smsc):
    """(content type, strings) of each push that tshark finds. No packet may be malformed."""
    rows = pcap.tshark(
        "smpp", smsc.connections, "-o", "gsm_sms_ud.port_number_udh_means_wsp:TRUE", "-Tfields",
        "-e_ws.malformed", "-ewsp.header.content_type", "-ewbxml.str_i").splitlines()
    rows = [row.split("\t") for row in rows]
    assert not [row for row in rows if row[0]]
    return [(kind, strings) for _, kind, strings in rows if kind]


@pytest.mark.parametrize("bits, element_id, parts", [(8, 0, 3), (16, 8, 4)])
def test_tshark_reads_one_part_and_several(gateway, smsc, bits, element_id, parts):
    pi = start(gateway, link={"reference_bits": bits})
    words = "w" * (3 * 128 - 22)  # the PDU fills three parts of 128 octets
    pi.push(headers="X-Wap-Application-Id: wml.ua\r\nX-Wap-Initiator-URI: http://pi.example/")
    pi.push(si("http://b.cn", words))
    submits = smsc.submits.wait(1 + parts)
    assert submits[0].short_message.startswith(bytes.fromhex("0605040b8423f0"))
    assert (submits[0].source_addr, submits[0].destination_addr) == (SERVICE_CODE, "86" + PHONE)
    assert set(text.split_udh(submits[-1].short_message)[0]) == {5, element_id}
    assert dissected_pushes(smsc) == [("application/vnd.wap.sic", "example,a,Hi"),
                                      ("application/vnd.wap.sic", "b.cn," + words)]
    records = gateway.api.wait_cdrs(2)
    assert {(r["kind"], r["protocol"], r["parts"]) for r in records} == {
        ("push", "pap", 1), ("push", "pap", parts)}


def test_the_papers_si_takes_one_sms(gateway, smsc):
    document = element("si", element("indication", PAPER_TEXT, action="signal-high",
                                     href=PAPER_URL))
    start(gateway).push(document)
    headers, body = next_push(smsc)
    assert (headers, len(smsc.submits)) == (b"\xae", 1)
    assert decoded(body) == tree(document)
    assert body == (bytes.fromhex("02056a0045c6080c03") + PAPER_URL[7:].encode() + b"\0\1\3"
                    + PAPER_TEXT.encode() + b"\0\1\1")


class Generator:
    """Random valid documents of each kind."""

    def __init__(self):
        self.random = random.Random(3)

    def words(self, least=0):
        pieces = ["a", "Z9", " x", "&", "<", '"', "'", "é", "中文", "😀", ".com/", ".org", "%20"]
        return "".join(self.random.choices(pieces, k=self.random.randint(least, 12))).strip()

    def url(self):
        starts = ["http://", "http://www.", "https://", "https://www.", "mailat:", "pop://", "/"]
        return self.random.choice(starts) + self.words()

    def time(self):
        day, hour, minute, second = (self.random.choice([0, 0, 10, 23]) for _ in range(4))
        return f"2030-10-{day + 1:02}T{hour:02}:{minute:02}:{second:02}Z"

    def some(self, **attributes):
        chosen = self.random.sample(list(attributes), self.random.randint(0, len(attributes)))
        return {name: attributes[name] for name in chosen}

    def several(self, make):
        return "".join(make() for _ in range(self.random.randint(1, 3)))

    def si(self):
        action = self.random.choice(["signal-none", "signal-low", "signal-high", "delete"])
        indication = element("indication", escape(self.words()), **self.some(
            href=self.url(), si_id=self.words(1), created=self.time(), si_expires=self.time(),
            action=action))
        items = self.several(lambda: element("item", escape(self.words()), **{"class": "c"}))
        info = self.random.choice(["", element("info", items)])
        return "text/vnd.wap.si", element("si", indication + info)

    def sl(self):
        action = self.random.choice(["execute-low", "execute-high", "cache"])
        return "text/vnd.wap.sl", element("sl", href=self.url(), **self.some(action=action))

    def co(self):
        names = ["invalidate-object", "invalidate-service"]
        return "text/vnd.wap.co", element("co", self.several(
            lambda: element(self.random.choice(names), uri=self.url())))

    def emn(self):
        return "text/vnd.wap.emn+xml", element(
            "emn", mailbox=self.url(), **self.some(timestamp=self.time()))

    def parm(self):
        name = self.random.choice(["NAME", "BEARER", "ADDR", "APPID", "SPI", self.words(1)])
        value = self.random.choice(["IPV4", "IPV6", "OBEX", "PAP", "HTTP-BASIC", self.words(1)])
        return element("parm", name=name, **self.some(value=value))

    def characteristic(self):
        kind = self.random.choice(["NAPDEF", "PORT", "APPLICATION", "APPADDR", self.words(1)])
        child = self.random.choice([self.parm, self.parm, self.parm, self.characteristic])
        return element("characteristic", self.several(child), type=kind)

    def provisioning(self):
        return "text/vnd.wap.connectivity-xml", element(
            "wap-provisioningdoc", self.several(self.characteristic),
            **self.some(version=self.random.choice(["1.0", "1.1"])))


def test_libwbxml_gives_back_generated_documents(gateway, smsc):
    pi, make = start(gateway), Generator()
    for kind in [make.si, make.sl, make.co, make.emn, make.provisioning] * 25:
        content_type, document = kind()
        pi.push(document, content_type)
        assert decoded(next_push(smsc)[1]) == tree(document)


def test_provisioning_is_signed_and_the_pin_stays_here(gateway, smsc):
    start(gateway).push(PROVISIONING, "text/vnd.wap.connectivity-xml; SEC=USERPIN; PIN=918273")
    headers, body = next_push(smsc)
    mac = hmac.new(b"918273", body, hashlib.sha1).hexdigest().upper().encode()
    assert headers == bytes.fromhex("1f2db6918192") + mac + b"\0"
    assert decoded(body) == tree(PROVISIONING)
    assert dissected_pushes(smsc)[0][0] == "application/vnd.wap.connectivity-wbxml"
    assert "918273" not in gateway.log


def test_binary_passes_through_and_headers_come_only_from_its_part(gateway, smsc):
    pi, notification = start(gateway), bytes.fromhex("8c8298543100") + bytes(range(256)) + b"\r\n"
    pi.http.headers["X-Wap-Application-Id"] = "drm.ua"
    pi.push(notification, "application/vnd.wap.mms-message", "Content-Length: 264")
    pi.push(base64.encodebytes(notification), "application/vnd.wap.mms-message",
            "Content-Transfer-Encoding: base64\r\nX-Wap-Application-Id: 4")
    assert next_push(smsc) == next_push(smsc) == (bytes.fromhex("beaf84"), notification)


def test_a_text_or_document_from_cmpp_becomes_a_push(gateway, smsc):
    sp = gateway.start(account={"push_service": "WAPPUSH"}).cmpp()
    words = PAPER_TEXT * 6
    document = '<?xml version="1.0" encoding="GBK"?>' + si(PAPER_URL, words)
    for source in words + PAPER_URL, document:
        for msg_fmt, charset in (8, "utf-16-be"), (15, "gbk"):
            parts = text.split(source.encode(charset))
            ids = {sp.submit(part, msg_fmt=msg_fmt, tp_udhi=1, service_id="WAPPUSH").msg_id
                   for part in reversed(parts)}
            assert decoded(next_push(smsc)[1]) == tree(si(PAPER_URL, words))
            assert {report.report.msg_id for report in sp.reports.take(len(parts))} == ids
    msg_id = sp.submit("Hi http://example.com/a", service_id="WAPPUSH").msg_id
    assert decoded(next_push(smsc)[1]) == tree(SI)
    assert gateway.api.cdr(msg_id)["kind"] == "push"
    ready = bytes.fromhex("0605040b8423f0 010601b0 02066a00850803610001")
    sp.submit(ready, tp_udhi=1, service_id="WAPPUSH")
    assert smsc.submits.next().short_message == ready
    sp.submit("Hi http://example.com/a")
    assert smsc.submits.next().short_message == b"Hi http://example.com/a"


def test_cmpp_refuses_what_is_no_push_or_does_not_suit_the_handset(gateway, smsc):
    profile = {"prefixes": ["86139"], "content_types": ["application/vnd.wap.slc"]}
    sp = gateway.start({"device old": profile}, account={"push_service": "WAPPUSH"}).cmpp()
    assert sp.try_submit("no link here", service_id="WAPPUSH").result != 0
    gateway.wait_log("a text that ends in a URL")
    assert sp.try_submit("Hi http://a.cn", to="13900000001", service_id="WAPPUSH").result != 0
    gateway.wait_log("does not take application/vnd.wap.sic")


def test_kannels_client_pushes_its_samples(gateway, smsc, new_folder):
    pi = start(gateway)
    url = f"{pi.http.url}/pap?username={ACCOUNT}&password={SECRET}"
    fresh = new_folder() / "control.xml"

    def run(*arguments):
        result = subprocess.run([f"{TEST_PPG}/test_ppg", *arguments], capture_output=True,
                                text=True, errors="replace", timeout=20, cwd=fresh.parent)
        assert "and type push response" in result.stderr, result.stderr[-3000:]
        return result.stderr

    sample = f"{TEST_PPG}/smstestppg.txt"
    assert "1001" in run(url, f"{TEST_PPG}/si.txt", sample)
    with open(f"{TEST_PPG}/si.txt") as document:
        assert decoded(next_push(smsc)[1]) == tree(document.read())
    assert "2007" in run(url, f"{TEST_PPG}/si.txt", sample)

    habits = [["-a", "ua"], ["-e", "base64"], ["-d", "lf"], ["-p", "-E"], ["-n", "-a", "mms"]]
    for number, options in enumerate(habits):
        fresh.write_text(control("push-message", [plmn()], push_id=str(number)))
        assert "1001" in run("-c", "sl", *options, url, f"{TEST_PPG}/sl.txt", fresh)
        with open(f"{TEST_PPG}/sl.txt") as document:
            assert decoded(next_push(smsc)[1]) == tree(document.read())
