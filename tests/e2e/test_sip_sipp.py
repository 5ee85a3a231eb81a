"""sipp, which nobody here wrote, as the core and its handsets."""

import pytest
from pap_client import plmn
from sip_desk import ALICE, BOB, MOBILE, outcome, start_sip, to
from support.ports import HOST, free_port
from support.sip import DOMAIN, PROBE, PROBED, TAG, Core, Sipp


@pytest.fixture
def core(cleanup):
    """Only its addresses: sipp stands there."""
    return Core()


@pytest.fixture
def serve(cleanup, core, new_folder):
    """The link's probe is one call more."""
    def run(scenario, *arguments, calls=1):
        sipp = Sipp(new_folder(), core.port, PROBE + scenario + PROBED, *arguments,
                    calls=calls + 1)
        return cleanup.enter_context(sipp).wait_listening()
    return run


def receive(method, *patterns, **attributes):
    checks = "".join(f'<ereg regexp="{pattern}" search_in="msg" check_it="true" assign_to="seen"/>'
                     for pattern in patterns)
    more = "".join(f' {name}="{value}"' for name, value in attributes.items())
    if not checks:
        return f'<recv request="{method}"{more}/>'
    return (f'<recv request="{method}"{more}><action>{checks}</action></recv>'
            '<Reference variables="seen"/>')


def send(*lines, body="", **attributes):
    more = "".join(f' {name}="{value}"' for name, value in attributes.items())
    text = "\n".join([*lines, "Content-Length: [len]", "", body])
    return f"<send{more}><![CDATA[\n{text}\n]]></send>"


def answer(status, *headers, **attributes):
    return send(f"SIP/2.0 {status} Answer", "[last_Via:]", "[last_From:]", "[last_To:];tag=sipp",
                "[last_Call-ID:]", "[last_CSeq:]", *headers, **attributes)


def request(method, to_uri, *headers, number=1):
    return send(f"{method} sip:push@{DOMAIN} SIP/2.0",
                "Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]",
                f"From: <sip:scscf.{DOMAIN}>;tag=1", f"To: <{to_uri}>", "Call-ID: [call_id]",
                f"CSeq: {number} {method}", *headers, retrans=500)


MESSAGE = receive("MESSAGE", "Accept-Contact: [*];[+]g.oma.pusheventapp=.wml.ua.",
                  "P-Asserted-Identity: .sip:push@", "P-Asserted-Service: urn:")


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_registration_and_then_a_push_to_its_number(gateway, core, serve, sink, transport):
    mode = ("-t", transport[0] + "1")
    handset = serve(receive("MESSAGE", "^MESSAGE sip:.8613[0-9]*@") + answer(200), *mode)
    pi = start_sip(gateway, core, transport=transport)
    contact = f'Contact: <sip:a@192.0.2.1>;{TAG}="wml.ua"'
    asserted = f"P-Asserted-Identity: {MOBILE}"
    scenario = (request("REGISTER", MOBILE, contact) + '<recv response="403"/>'
                + request("REGISTER", MOBILE, contact, asserted, "Expires: 600", number=2)
                + '<recv response="200"/>'
                + request("OPTIONS", MOBILE, contact, asserted, number=3)
                + '<recv response="200"/>')
    with Sipp(gateway.folder, free_port(), scenario, f"{HOST}:{core.gateway_port}", *mode) as sipp:
        sipp.passes()
    assert outcome(pi, sink, to=[plmn()]) == ("delivered", 1000, "SIP")
    handset.passes()


def test_each_class_of_response(gateway, core, serve, sink):
    expected = {200: ("delivered", 1000), 403: ("rejected", 2001), 408: ("undeliverable", 4000),
                415: ("undeliverable", 2005), 503: ("undeliverable", 4001),
                604: ("undeliverable", 2003)}
    choices = "".join(f'<ereg regexp="^MESSAGE sip:u{status}" search_in="msg" '
                      f'assign_to="is{status}"/>' for status in expected)
    scenario = (MESSAGE.replace("</action>", choices + "</action>") + answer(100)
                + "".join(f'<nop test="is{status}" next="a{status}"/>' for status in expected)
                + "".join(f'<label id="a{status}"/>' + answer(status, "Retry-After: 0", next="end")
                          for status in expected))
    sipp = serve(scenario, calls=len(expected) + 1)
    pi = start_sip(gateway, core, retry_attempts=1)
    for status, fate in expected.items():
        assert outcome(pi, sink, to=to(f"sip:u{status}@{DOMAIN}"))[:2] == fate
    sipp.passes()


def test_a_redirect_and_a_challenge(gateway, core, serve, sink):
    verify = ('<recv request="MESSAGE"><action><verifyauth assign_to="good" username="pgw" '
              'password="pass-word"/></action></recv><nop test="good" next="in"/>')
    sipp = serve(MESSAGE + answer(302, f"Contact: <{BOB}>")
                 + receive("MESSAGE", f"^MESSAGE {BOB} ")
                 + answer(401, 'WWW-Authenticate: Digest realm="r", nonce="n", qop="auth"')
                 + verify + answer(403, next="end") + '<label id="in"/>' + answer(200))
    pi = start_sip(gateway, core, username="pgw", password="pass-word")
    assert outcome(pi, sink, to=to(ALICE)) == ("delivered", 1000, "SIP")
    sipp.passes()


def test_lost_datagrams_lose_no_push(gateway, core, serve):
    sipp = serve(receive("MESSAGE", lost=10) + answer(200, lost=10)
                 + '<pause milliseconds="25000"/>', calls=1000)
    pi = start_sip(gateway, core)
    pi.push(to=[to(f"sip:u{number}@{DOMAIN}")[0] for number in range(60)])
    assert {cdr["status"] for cdr in gateway.api.wait_cdrs(60, timeout=40)} == {"delivered"}
    sipp.stop()
