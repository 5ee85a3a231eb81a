"""Probes of broadcasts, as previews."""

import math
import threading

from support.cbc import in_seconds
from support.wait import wait_for
from support.web import Request

from .page import limit
from .rig import Rig, outcome

INFO = ("<info><category>Met</category><event>Flood</event><urgency>Immediate</urgency>"
        "<severity>Extreme</severity><certainty>Observed</certainty><description>Flood"
        "</description><area><areaDesc>Valley</areaDesc><circle>39,116 5</circle></area></info>")


def preview(rig: Rig, **members: object) -> str:
    return outcome(rig.desk.try_send("/preview", **members))


def alert(identifier: str = "a", references: str = "", body: str = INFO) -> str:
    return (f'<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"><identifier>{identifier}'
            f"</identifier><sender>s</sender><sent>{in_seconds(0)}</sent><status>Actual</status>"
            f"<msgType>Alert</msgType><scope>Public</scope><references>{references}</references>"
            f"{body}</alert>")


def preview_cap(rig: Rig, document: str) -> str:
    return outcome(rig.desk.cap(document, "/preview"))


@limit("Body of a broadcast, in JSON or CAP", "over the limit", scales=True)
def dense_alert(rig: Rig, n: int) -> str:
    return preview_cap(rig, alert(body=INFO + "<a/>b" * ((n - len(alert())) // 5)).ljust(n))


@limit("Pages of a broadcast", "15 pages")
def pages(rig: Rig, n: int) -> str:
    return preview(rig, text="a" * 93 * n)


@limit("Languages", "at most 8 languages")
def languages(rig: Rig, n: int) -> str:
    tags = "de it fr es nl sv da pt fi".split()
    return preview(rig, language="en", translations=dict.fromkeys(tags[:n - 1], "Flood"))


@limit("Seconds between repeats", "4095")
def period(rig: Rig, n: int) -> str:
    return preview(rig, repeat_seconds=n, end=in_seconds(86400))


@limit("Days to its end", "more than 90 days")
def days(rig: Rig, n: int) -> str:
    return preview(rig, end=in_seconds(n * 86400 - 60), repeat_seconds=3600)


@limit("Points of all polygons", "more than 100000 points", scales=True)
def one_polygon(rig: Rig, n: int) -> str:
    turns = [2 * math.pi * i / (n - 1) for i in range(n - 1)] + [0]
    points = " ".join(f"{5 * math.sin(turn):.6f},{5 * math.cos(turn):.6f}" for turn in turns)
    return preview(rig, areas=None, polygons=[points.replace("-0.000000", "0")])


@limit("Points of all polygons", "more than 100000 points", scales=True)
def triangles(rig: Rig, n: int) -> str:
    return preview(rig, areas=None,
                   polygons=[f"0,0 1,0 1,1.{i:05} 0,0" for i in range(math.ceil(n / 4))])


@limit("Cells, of all its areas together", "more than 200000 cells", scales=True)
def cells(rig: Rig, n: int) -> str:
    area = {"cells": [f"460-00-1-{i}" for i in range(n - 1)]}
    assert rig.gateway.api.put("/v1/areas/wide", json=area).status < 300
    return preview(rig, areas=["wide"], cells=["460-00-2-1"])


@limit("Answer of a CBC", "longer than 16777216", "more than 500000 elements", scales=True)
def answer(rig: Rig, n: int) -> str:
    accept, body = rig.cbc.respond, (b"<a>" + b"<a/>b" * (n // 5)).ljust(n)[:n]
    answers, seen = [(200, body)], threading.Event()

    def respond(request: Request) -> object:
        if b"<write" not in request.body:
            return accept(request)
        return answers.pop() if answers else seen.wait() and accept(request)
    rig.cbc.respond = respond
    broadcast = rig.desk.send()
    detail = wait_for(lambda: rig.desk.show(broadcast)["links"][0]["detail"])
    rig.cbc.respond = accept
    seen.set()
    rig.desk.cancel(broadcast)
    return detail


@limit("Broadcasts that a CAP alert updates or cancels", "more than 33 broadcasts")
def updated(rig: Rig, n: int) -> str:
    names = [f"{n}-{i}" for i in range(n)]
    for name in names:
        assert rig.desk.cap(alert(name)).status == 202
    update = alert(f"{n}", " ".join(f"s,{name},t" for name in names))
    return preview_cap(rig, update.replace(">Alert<", ">Update<"))


@limit("Circles", "more than 1000 circles", scales=True)
def circles(rig: Rig, n: int) -> str:
    return preview(rig, areas=None, circles=[f"39,116.{i:04} 1" for i in range(n)])


@limit("Kilometres of a radius", "up to 5000 km")
def radius(rig: Rig, n: int) -> str:
    return preview(rig, areas=None, circles=[f"0,0 {n}"])


@limit("CAP `info` blocks", "more than 64 info", scales=True)
def infos(rig: Rig, n: int) -> str:
    return preview_cap(rig, alert(body=INFO * n))


@limit("CAP references", "more than 256", scales=True)
def references(rig: Rig, n: int) -> str:
    return preview_cap(rig, alert(references=" ".join(f"s,r{i},t" for i in range(n))))


@limit("CAP identifier", "1 to 512")
def identifier(rig: Rig, n: int) -> str:
    return preview_cap(rig, alert("a" * n))
