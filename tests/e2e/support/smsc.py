"""An SMS centre whose every answer a test can script."""

import itertools

from . import PHONE, SERVICE_CODE, smpp
from .ports import Server
from .wait import Inbox, wait_for
from .wire import dial


def receipt_text(message_id, stat="DELIVRD", err="000"):
    return (f"id:{message_id} sub:001 dlvrd:001 submit date:2603011200 done date:2603011201 "
            f"stat:{stat} err:{err} text:").encode()


class SmscConnection(smpp.SmppPeer):
    def __init__(self, smsc, sock):
        self.smsc = smsc
        self.bind = None  # "transceiver", "transmitter" or "receiver"
        super().__init__(sock)

    def handle(self, pdu):
        smsc = self.smsc
        if pdu.name == "submit_sm":
            pdu.message_id = smsc.new_id()
            smsc.on_submit(pdu)
            smsc.submits.add(pdu)
        elif pdu.name.startswith("bind_"):
            self._answer_bind(pdu)
            smsc.binds.add(pdu)
        elif pdu.name == "cancel_sm":
            self.answer(pdu, status=0x11)
        elif pdu.name != "enquire_link" or smsc.answers_keepalives:
            super().handle(pdu)

    def _answer_bind(self, pdu):
        status = self.smsc.bind_status
        if status == 0:
            self.answer(pdu, system_id="smsc", tlvs=self.smsc.bind_tlvs)
            self.bind = pdu.name.removeprefix("bind_")
        elif status is not None:
            self.answer(pdu, status=status)


class Smsc(Server):
    """submits, binds   what came; a submit's `peer` is its connection, `message_id` our id for it
    on_submit(submit)   the script: complete (the default), accept, hold, or a test's own function
    bind_status         the answer to binds; None for silence
    stop(), start(), drop()   go away, come back, cut the connections
    """

    def __init__(self):
        super().__init__()
        self.submits, self.binds = Inbox("submit_sm"), Inbox("binds")
        self.on_submit = self.complete
        self.bind_status = 0
        self.bind_tlvs = {0x0210: b"\x34"}
        self.answers_keepalives = True
        self._ids = itertools.count(1000001)

    def accepted(self, sock):
        return SmscConnection(self, sock)

    def link(self, **settings):
        """The section of a link that leads here."""
        return dict(type="smpp", address=self.address, system_id="ismg",
                    password="link-pw") | settings

    def new_id(self):
        return str(next(self._ids))

    def bound(self):
        return [peer for peer in self.connections if peer.bind and not peer.closed]

    def wait_bound(self, count=1):
        wait_for(lambda: len(self.bound()) >= count, f"{count} binds at the SMSC")
        return self.bound()

    def receiver(self):
        """The newest connection that may be given a deliver_sm, once there is one."""
        return wait_for(lambda: [peer for peer in self.bound() if peer.bind != "transmitter"],
                        "a receiving bind")[-1]

    def outbind(self, port, system_id, password):
        peer = SmscConnection(self, dial(port))
        self.connections.append(peer)
        peer.send("outbind", system_id=system_id, password=password)
        return peer

    # What to do with a submit, as on_submit or later from the test.

    def hold(self, submit):
        """Leaves it unanswered."""

    def accept(self, submit):
        submit.peer.answer(submit, message_id=submit.message_id)

    def refuse(self, submit, status):
        submit.peer.answer(submit, status=status)

    def complete(self, submit, stat="DELIVRD", err="000"):
        """Accepts it, and sends its receipt if one was asked for."""
        self.accept(submit)
        asked = submit.registered_delivery & 3
        if asked == 1 or (asked == 2 and stat != "DELIVRD"):
            peer = submit.peer if submit.peer.bind == "transceiver" else self.receiver()
            peer.send("deliver_sm", **self.receipt_fields(submit, stat, err))

    def script(self, *steps):
        """Gives the next submits to these functions, one each, and completes those after them."""
        remaining = iter(steps)
        self.on_submit = lambda submit: next(remaining, self.complete)(submit)

    def receipt_fields(self, submit, stat="DELIVRD", err="000", **fields):
        return dict(
            source_addr_ton=submit.dest_addr_ton, source_addr_npi=submit.dest_addr_npi,
            source_addr=submit.destination_addr, destination_addr=submit.source_addr,
            esm_class=0x04, short_message=receipt_text(submit.message_id, stat, err)) | fields

    # Requests of ours. These return the gateway's response, so they are not for on_submit.

    def receipt(self, submit, stat="DELIVRD", err="000", **fields):
        return self.receiver().request(
            "deliver_sm", **self.receipt_fields(submit, stat, err, **fields))

    def inbound(self, content="hello", to=SERVICE_CODE, data_coding=None, **fields):
        """A message from the handset 86 + PHONE."""
        return self.receiver().request(
            "deliver_sm", **smpp.content_fields(content, data_coding) | dict(
                source_addr_ton=1, source_addr_npi=1, source_addr="86" + PHONE,
                destination_addr=to) | fields)
