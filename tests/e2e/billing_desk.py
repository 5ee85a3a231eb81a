"""What billing staff do."""

import itertools
from decimal import Decimal

from support import ACCOUNT, TOKEN
from support.process import ismg

BALANCE = f"/v1/accounts/{ACCOUNT}/balance"
_references = itertools.count(1)


def top_up(gateway, amount, account=ACCOUNT):
    response = gateway.api.post(f"/v1/accounts/{account}/balance",
                                json={"amount": amount, "reference": f"r{next(_references)}"})
    assert response.status == 200, response


def money(gateway):
    """(balance, reserved, charged)"""
    answer = gateway.api.read(BALANCE)
    return tuple(Decimal(answer[name]) for name in ("balance", "reserved", "charged"))


def amounts(*texts):
    return tuple(map(Decimal, texts))


def alerts(gateway):
    return [alert["kind"] for alert in gateway.api.read("/v1/status")["alerts"]]


def cdr(gateway, *arguments, **options):
    return ismg("cdr", *arguments, "--url", gateway.api.url, env={"ISMG_TOKEN": TOKEN}, **options)


def submit_many(sp, count, **fields):
    """The result of each, sent without waiting."""
    sequences = [sp.send_submit(registered_delivery=0, **fields) for _ in range(count)]
    return [sp.response(sequence).result for sequence in sequences]
