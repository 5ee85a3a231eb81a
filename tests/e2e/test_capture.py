"""Captures of a peer's PDUs, as tshark reads them."""

import subprocess

from support import ACCOUNT, PHONE, SECRET
from support.wait import wait_for


def begin(gateway, **peer):
    response = gateway.api.post("/v1/captures", json=peer)
    assert response.status in (200, 201), response
    return f"/v1/captures/{response.json['id']}"


def dissect(gateway, capture, *fields):
    """One row of the fields for each packet, and last what tshark has to object."""
    options = [word for field in (*fields, "_ws.malformed", "tcp.analysis.flags")
               for word in ("-e", field)]
    output = subprocess.run(["tshark", "-nr", "-", "-T", "fields", *options], check=True,
                            input=gateway.api.get(capture).body, capture_output=True).stdout
    rows = [line.split("\t") for line in output.decode().splitlines()]
    assert all(row[-2:] == ["", ""] for row in rows), rows
    return [row[:-2] for row in rows]


def test_an_account_and_a_link_are_recorded_without_their_secrets(gateway, smsc):
    smsc.stop()
    gateway.start({"account other": dict(secret="other-secret")}, listen=["smpp", "sgip"])
    account, link = begin(gateway, account=ACCOUNT), begin(gateway, link="smsc1")
    smsc.start()
    gateway.cmpp(account="other", secret="other-secret")
    sp = gateway.cmpp()
    sp.submit("hello")
    sp.reports.next()
    gateway.smpp()
    gateway.sgip()
    wait_for(lambda: b"DELIVRD" in gateway.api.get(link).body)

    rows = dissect(gateway, account, "cmpp.Command_Id", "cmpp.Dest_terminal_Id",
                   "smpp.system_id", "smpp.password")
    assert [int(row[0], 0) for row in rows[:5]] == [1, 0x80000001, 4, 0x80000004, 5]
    assert rows[2][1] == PHONE
    assert ["", "", ACCOUNT, ""] in rows
    recorded = gateway.api.get(account).body
    assert SECRET.encode() not in recorded and b"other" not in recorded
    assert sp.transcript[0][1][18:34] not in recorded, "the login's digest"

    rows = dissect(gateway, link, "smpp.command_id", "smpp.destination_addr")
    assert [int(row[0], 0) for row in rows[:5]] == [9, 0x80000009, 4, 0x80000004, 5]
    assert rows[2][1] == "86" + PHONE
    assert b"link-pw" not in gateway.api.get(link).body
