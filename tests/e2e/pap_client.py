"""A push initiator, and readers of what reaches the handset."""

import itertools
import subprocess
import tempfile
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

from support import PHONE, text

RELATED = 'multipart/related; boundary=b; type="application/xml"'
SI = '<si><indication href="http://example.com/a">Hi</indication></si>'
PORTS = bytes.fromhex("0b8423f0")
LATER = "2099-01-01T00:00:00Z"


def plmn(number="+86" + PHONE):
    return f"WAPPUSH={number}/TYPE=PLMN@ppg.example"


def user(name):
    return f"WAPPUSH={name}/TYPE=USER@ppg.example"


def element(name, content="", /, **attributes):
    """`_` in an attribute's name means `-`."""
    pairs = "".join(f" {key.replace('_', '-')}={quoteattr(value)}"
                    for key, value in attributes.items())
    return f"<{name}{pairs}>{content}</{name}>"


def control(name, to=(), qos=None, **attributes):
    children = [element("address", address_value=address) for address in to]
    children += [element("quality-of-service", **qos)] if qos else []
    return element("pap", element(name, "".join(children), **attributes))


def multipart(*parts):
    """Each part is (headers, body)."""
    def octets(value):
        return value.encode() if isinstance(value, str) else value
    return b"".join(b"--b\r\n%s\r\n\r\n%s\r\n" % (octets(headers), octets(body))
                    for headers, body in parts) + b"--b--\r\n"


class Answer:
    """kind   the message's element      results   its elements that have a code
    code, desc   of the only one
    """

    def __init__(self, document):
        self.text = document.decode()
        (self.message,) = ElementTree.fromstring(document)
        self.kind = self.message.tag
        self.results = [found for found in self.message.iter() if found.get("code")]

    def __repr__(self):
        return self.text

    @property
    def code(self):
        (result,) = self.results
        return int(result.get("code"))

    @property
    def desc(self):
        return self.results[0].get("desc")

    def by_address(self, attribute):
        return {result.find("address").get("address-value"): result.get(attribute)
                for result in self.results}


class Initiator:
    def __init__(self, http):
        self.http = http
        self._ids = itertools.count(1)

    def post(self, body, content_type="application/xml"):
        response = self.http.post("/pap", body=body, headers={"Content-Type": content_type})
        assert (response.status, response.headers.get_content_type()) == (202, "application/xml")
        return Answer(response.body)

    def try_push(self, content=SI, content_type="text/vnd.wap.si", headers="", to=(plmn(),),
                 more_parts=(), **attributes):
        attributes.setdefault("push_id", f"auto-{next(self._ids)}")
        return self.post(multipart(
            ("Content-Type: application/xml", control("push-message", to, **attributes)),
            (f"Content-Type: {content_type}\r\n{headers}".strip(), content), *more_parts), RELATED)

    def push(self, *args, **options):
        answer = self.try_push(*args, **options)
        assert (answer.kind, answer.code) == ("push-response", 1001)
        return answer

    def cancel(self, push_id, *to):
        return self.post(control("cancel-message", to, push_id=push_id))

    def status(self, push_id, *to):
        return self.post(control("statusquery-message", to, push_id=push_id))

    def states(self, push_id, *to):
        return self.status(push_id, *to).by_address("message-state")


def start(gateway, *sections, **settings):
    """Starts the gateway with an http listener, and returns its initiator."""
    return Initiator(gateway.start(*sections, listen=["http"], **settings).http())


def next_push(smsc):
    """The WSP headers and the body of the next push, whose parts must come together."""
    submits = [smsc.submits.next()]
    elements, pdu = text.split_udh(submits[0].short_message)
    if concatenation := elements.get(0) or elements.get(8):
        submits += smsc.submits.take(concatenation[-2] - 1)
        pdu = text.join([submit.short_message for submit in submits])
    for submit in submits:
        assert (submit.esm_class & 0x40, submit.data_coding) == (0x40, 4)
        assert text.split_udh(submit.short_message)[0][5] == PORTS
        assert len(submit.short_message) <= 140
    assert pdu[1] == 6 and pdu[2] < 0x80
    return pdu[3:3 + pdu[2]], pdu[3 + pdu[2]:]


def tree(document):
    """A form of a document that is equal for all its spellings."""
    def form(node):
        return node.tag, node.attrib, (node.text or "").strip(), [form(child) for child in node]
    return form(ElementTree.fromstring(document))


def decoded(wbxml):
    """The tree that libwbxml reads."""
    with tempfile.NamedTemporaryFile() as output:
        subprocess.run(["wbxml2xml", "-k", "-m", "0", "-o", output.name, "-"], input=wbxml,
                       capture_output=True, check=True)
        return tree(output.read())
