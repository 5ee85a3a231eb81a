"""A SIP core whose every answer a test gives by hand, and the dialogs of its handsets."""

import collections
import pathlib
import secrets

from support import sip
from support.ports import HOST
from support.wait import Inbox

ANNA = "sip:anna@ims.example"
SDP = "application/sdp"


def values(message, name):
    return [value for key, value in message.headers if key == name]


class Core(sip.Core):
    """got[METHOD]   the gateway's requests, without retransmissions; each has its body as `text`"""

    def __init__(self):
        super().__init__()
        self.got = {name: Inbox(name) for name in "INVITE ACK BYE CANCEL MESSAGE NOTIFY".split()}
        self.answers = collections.defaultdict(lambda: Inbox("SIP responses"))
        self.probes = 0
        self._seen = set()

    def section(self, **settings):
        return {"link ims": self.link(**settings)}

    def take(self, message):
        message.text = message.body.decode(errors="replace")
        if message.status:
            if message.status >= 200:
                self.answers[message.call_id, message["CSeq"]].add(message)
        elif message.method == "OPTIONS":
            message.answer()
            self.probes += 1
        elif message.method == "ACK" or message.raw not in self._seen:
            self._seen.add(message.raw)
            self.got[message.method].add(message)

    def _write(self, start, headers, body, content_type):
        headers = [*headers, ("Content-Type", body and content_type)]
        self.send(sip.compose(start, [f"{key}: {value}" for key, value in headers if value], body))

    def answer(self, request, status=200, body="", tag="handset", headers=()):
        to = request["To"] + ("" if ";tag=" in request["To"] else f";tag={tag}")
        copied = [(name, request[name]) for name in ("Via", "From", "Call-ID", "CSeq")]
        self._write(f"SIP/2.0 {status} Answer",
                    [*copied, ("To", to), ("Contact", f"<sip:{tag}@{self.address}>"), *headers],
                    body, SDP)
        return request

    def expect(self, method, status=200, **options):
        """The next such request, answered."""
        return self.answer(self.got[method].next(), status, **options)

    def request(self, method, uri, headers, body="", content_type=SDP, branch=None):
        branch = branch or f"z9hG4bK{secrets.token_hex(8)}"
        self._write(f"{method} {uri} SIP/2.0",
                    [("Via", f"SIP/2.0/UDP {self.address};branch={branch}"),
                     ("Max-Forwards", "70"), *headers.items()], body, content_type)
        return branch

    def sipp(self, folder, scenario, *options):
        """Hands the core's port to sipp, for one call."""
        self.stop()
        steps = (pathlib.Path(__file__).parent / "sipp" / f"{scenario}.xml").read_text()
        return sip.Sipp(folder, self.port, steps, f"{HOST}:{self.gateway_port}", *options)


class Dialog:
    """A handset's side. Its first request makes the dialog, unless it is one of the gateway's."""

    def __init__(self, core, user=ANNA, to="sip:download@ims.example", asserted=None):
        self.core, self.uri, self.cseq = core, to, 0
        self.asserted = asserted or f"<{user}>"
        self.headers = {"From": f"<{user}>;tag=handset", "To": f"<{to}>",
                        "Call-ID": secrets.token_hex(8),
                        "Contact": f"<sip:handset@{HOST}:{core.port}>"}

    @classmethod
    def of(cls, core, invite):
        dialog = cls(core, invite["To"].strip("<>"), invite["Contact"].strip("<>"))
        dialog.headers |= {"To": invite["From"], "Call-ID": invite.call_id}
        return dialog

    def request(self, method, body="", content_type=SDP, uri=None, ack=True, **headers):
        """`_` in a header's name means `-`."""
        self.cseq += 1
        headers = self.headers | {"CSeq": f"{self.cseq} {method}"} | {
            name.replace("_", "-"): value for name, value in headers.items()}
        if ";tag=" not in headers["To"]:
            headers.setdefault("P-Asserted-Identity", self.asserted)
        responses = self.core.answers[headers["Call-ID"], headers["CSeq"]]
        branch = self.core.request(method, uri or self.uri, headers, body, content_type)
        response = responses.next()
        if response.status == 200 and method in ("INVITE", "SUBSCRIBE") and not uri:
            self.headers["To"], self.uri = response["To"], response["Contact"].strip("<>")
        if method == "INVITE" and ack:
            self.core.request("ACK", uri or self.uri,
                              self.headers | {"To": response["To"], "CSeq": f"{self.cseq} ACK"},
                              branch=branch if response.status != 200 else None)
        return response
