"""The five ways in behind one interface, so that one test can run over all of them."""

import collections
import itertools

from . import ACCOUNT, PHONE, SECRET, SERVICE_CODE, cmpp, sgip, smgp, smpp, text, web
from .cmpp import CmppClient
from .sgip import SgipClient
from .smgp import SmgpClient
from .smpp import SmppClient
from .wait import wait_for

PUSH_SERVICE = "PUSH"  # SMPP's service_type has room for five letters
ASCII, BINARY, UCS2, GBK = 0, 4, 8, 15

Report = collections.namedtuple("Report", "id number delivered")
Inbound = collections.namedtuple("Inbound", "sender recipient text")


class Refused(Exception):
    def __init__(self, code):
        super().__init__(code)
        self.code = code


def _check(code):
    if code:
        raise Refused(code)


class Way:
    """Subclasses give `name`, the refusal `codes`, _submit(), _report() and _inbound_part()."""

    def __init__(self, gateway, cleanup):
        self.gateway = gateway
        self.settings = {"push_service": PUSH_SERVICE}  # of the account
        self.client = None

    def login(self, secret=SECRET):
        """Connects; raises Refused."""
        client = self.client_class(self.gateway.ports[self.name])
        response = client.login(ACCOUNT, secret)
        _check(response.result if self.name == "sgip" else response.status)
        self.client = client

    def leave(self):
        """Until the next login, the gateway has no way to this SP."""
        self.client.request(self.goodbye)
        self.client.close()

    def send(self, content="hello", to=(PHONE,), coding=None, udhi=False, sender=SERVICE_CODE,
             service="TEST", report=True):
        """Returns the id that each recipient's report will bear; raises Refused."""
        return self._submit(content, list(to), coding, udhi, sender, service, report)

    def send_long(self, content):
        """Sends a long text as this protocol's users do. Returns the ids of its reports."""
        return [self.send(part, coding=UCS2, udhi=True)[0]
                for part in text.split(content.encode("utf-16-be"))]

    @property
    def receiver(self):
        return self.client

    def reports(self, count=1):
        return [self._report(pdu) for pdu in self.receiver.reports.take(count)]

    def inbound(self):
        """The next inbound message, joined if it comes in parts."""
        sender, recipient, coding, udhi, data = self._inbound_part(self.receiver.inbound.next())
        if udhi:
            elements, _ = text.split_udh(data)
            rest = self.receiver.inbound.take((elements.get(0) or elements[8])[-2] - 1)
            parts = [data] + [self._inbound_part(pdu)[-1] for pdu in rest]
            assert all(len(part) <= (140 if coding else 159) for part in parts)
            data = text.join(parts)
        return Inbound(sender, recipient, self._decode(data, coding))

    def _decode(self, data, coding):
        return data.decode(text.CHARSETS[coding])


class CmppWay(Way):
    name, client_class, goodbye = "cmpp", CmppClient, "terminate"
    codes = dict(secret=3, sender=10, recipient=13, route=100, later=8)

    def _submit(self, content, to, coding, udhi, sender, service, report):
        response = self.client.try_submit(content, to, coding, tp_udhi=udhi, src_id=sender,
                                          service_id=service, registered_delivery=report)
        _check(response.result)
        return cmpp.id_range(response.msg_id, len(to))

    def _report(self, pdu):
        return Report(pdu.report.msg_id, pdu.report.dest_terminal_id, pdu.report.stat == "DELIVRD")

    def _inbound_part(self, pdu):
        return pdu.src_terminal_id, pdu.dest_id, pdu.msg_fmt, pdu.tp_udhi, pdu.msg_content


class SgipWay(Way):
    name, client_class, goodbye = "sgip", SgipClient, "unbind"
    codes = dict(secret=1, sender=5, recipient=6, route=23, later=11)

    def __init__(self, gateway, cleanup):
        super().__init__(gateway, cleanup)
        self._listener = sgip.SgipListener()
        cleanup.callback(self._listener.stop)
        self.settings |= self._listener.account()

    @property
    def receiver(self):
        return self._listener

    def login(self, secret=SECRET):
        self._listener.start()
        super().login(secret)

    def leave(self):
        super().leave()
        self._listener.stop()

    def _submit(self, content, to, coding, udhi, sender, service, report):
        response = self.client.try_submit(content, to, coding, tp_udhi=udhi, sp_number=sender,
                                          service_type=service, report_flag=1 if report else 2)
        _check(response.result)
        return [response.sequence] * len(to)

    def _report(self, pdu):
        assert pdu.state in (0, 2) and bool(pdu.error_code) == bool(pdu.state)
        return Report(pdu.submit_sequence, pdu.user_number, pdu.state == 0)

    def _inbound_part(self, pdu):
        return pdu.user_number, pdu.sp_number, pdu.message_coding, pdu.tp_udhi, pdu.message_content


class SmgpWay(Way):
    name, client_class, goodbye = "smgp", SmgpClient, "exit"
    codes = dict(secret=21, sender=46, recipient=47, route=58, later=1)

    def _submit(self, content, to, coding, udhi, sender, service, report):
        response = self.client.try_submit(
            content, to, coding, tlvs={smgp.TP_UDHI: bytes([udhi])}, src_term_id=sender,
            service_id=service, need_report=report)
        _check(response.status)
        return smgp.id_range(response.msg_id, len(to))

    def _report(self, pdu):
        return Report(pdu.report.msg_id, pdu.src_term_id, pdu.report.stat == "DELIVRD")

    def _inbound_part(self, pdu):
        udhi = pdu.tlvs.get(smgp.TP_UDHI) == b"\x01"
        return pdu.src_term_id, pdu.dest_term_id, pdu.msg_format, udhi, pdu.msg_content


class SmppWay(Way):
    name, client_class, goodbye = "smpp", SmppClient, "unbind"
    codes = dict(secret=0x0E, sender=0x0A, recipient=0x0B, route=0x0B, later=0x14)

    def _submit(self, content, to, coding, udhi, sender, service, report):
        fields = dict(data_coding=coding, esm_class=0x40 * udhi, source_addr=sender,
                      service_type=service, registered_delivery=report)
        if len(to) == 1:
            response = self.client.try_submit(content, to[0], **fields)
        else:
            response = self.client.submit_multi(content, to, **fields)
        _check(response.status)
        return [response.message_id] * len(to)

    def _report(self, pdu):
        assert pdu.tlvs[smpp.RECEIPTED_MESSAGE_ID] == pdu.report.id.encode() + b"\0"
        assert pdu.tlvs[smpp.MESSAGE_STATE][0] == smpp.STATES[pdu.report.stat]
        return Report(pdu.report.id, pdu.source_addr, pdu.report.stat == "DELIVRD")

    def _inbound_part(self, pdu):
        return (pdu.source_addr, pdu.destination_addr, pdu.data_coding, pdu.esm_class & 0x40,
                smpp.user_data(pdu))

    def _decode(self, data, coding):
        return super()._decode(data, coding) if coding else text.gsm_decode(data)


class SendsmsWay(Way):
    """Reports come to dlr-url, which holds the client's own id; inbound ones to callback_url."""

    name = "http"
    codes = dict(secret=403, sender=403, recipient=400, route=403, later=503)

    def __init__(self, gateway, cleanup):
        super().__init__(gateway, cleanup)
        self._sink = web.HttpSink()
        cleanup.callback(self._sink.stop)
        self.settings["callback_url"] = self._sink.url + "/inbound"
        self._ids = itertools.count()
        self._taken = collections.Counter()

    def login(self, secret=SECRET):
        self._sink.start()
        self.client = self.gateway.sendsms()
        if secret != SECRET:
            raise Refused(self.client.send(password=secret).status)

    def leave(self):
        self._sink.stop()

    def _submit(self, content, to, coding, udhi, sender, service, report):
        coding, octets = text.encode(content, coding)
        header = octets[:octets[0] + 1] if udhi else b""
        own_id = str(next(self._ids))
        response = self.client.send(
            octets[len(header):], " ".join(to), sender, udh=header or None, binfo=service,
            coding={ASCII: 0, BINARY: 1}.get(coding, 2), charset="GBK" if coding == GBK else None,
            dlr_mask=19 if report else None,
            dlr_url=f"{self._sink.url}/report?id={own_id}&event=%d&to=%p" if report else None)
        _check(response.status != 202 and response.status)
        return [own_id] * len(to)

    def send_long(self, content):
        return self.send(content)

    def _take(self, path, count):
        start = self._taken[path]
        self._taken[path] += count

        def arrived():
            requests = [request for request in self._sink.requests if request.path == path]
            return len(requests) >= start + count and requests[start:start + count]
        return wait_for(arrived, f"{count} more requests for {path}")

    def reports(self, count=1):
        return [Report(r.query["id"], r.query["to"], r.query["event"] == "1")
                for r in self._take("/report", count)]

    def inbound(self):
        body = self._take("/inbound", 1)[0].json
        assert body["type"] == "inbound"
        return Inbound(body["data"]["from"], body["data"]["to"], body["data"]["text"])


WAYS = {"cmpp": CmppWay, "sgip": SgipWay, "smgp": SmgpWay, "smpp": SmppWay, "sendsms": SendsmsWay}
