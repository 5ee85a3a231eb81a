"""What the tests of SIP push share."""

import pytest
from pap_client import Answer, start, user
from support import PHONE
from support.ports import HOST
from support.sip import DOMAIN, Core

ALICE, BOB = f"sip:alice@{DOMAIN}", f"sip:bob@{DOMAIN}"
MOBILE = f"sip:+86{PHONE}@{DOMAIN}"
QUIET = dict(subscribe_to_registrations=False, query_capabilities=False)
BY_SIP = {"bearer": "SIP", "bearer_required": "true"}


@pytest.fixture
def core(cleanup):
    return cleanup.enter_context(Core())


def link_state(gateway):
    return next(link for link in gateway.api.read("/v1/status")["links"] if link["name"] == "ims")


def start_sip(gateway, core, sections=(), **settings):
    """Starts the gateway with the link "ims", and returns its push initiator."""
    return start(gateway, {"link ims": core.link(**QUIET | settings)} | dict(sections),
                 account={"callback_hosts": [HOST]})


def to(uri):
    return [user(uri.replace("%", "%25").replace(":", "%3A").replace("@", "%40"))]


def outcome(pi, sink, **options):
    """Pushes, and returns the notification's state, code and bearer."""
    options.setdefault("qos", {"priority": "medium"})
    pi.push(ppg_notify_requested_to=sink.url, **options)
    message = Answer(sink.requests.next().body).message
    return (message.get("message-state"), int(message.get("code")),
            message.find("quality-of-service").get("bearer"))
