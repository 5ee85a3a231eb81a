"""Probes of PAP, with its MIME."""

from pap_client import SI, Answer, control, multipart, plmn
from support.ports import HOST

from .binary import numbers
from .page import limit
from .rig import Rig


def verdict(answer: Answer) -> str:
    return "ok" if answer.code == 1001 else f"{answer.code} {answer.desc}"


@limit("MIME parts of a request", "3 parts")
def parts(rig: Rig, n: int) -> str:
    profile = ("Content-Type: application/xml",
               "<RDF xmlns='http://www.w3.org/1999/02/22-rdf-syntax-ns#'/>")
    return verdict(rig.pap.try_push(more_parts=[profile] * (n - 2)))


@limit("MIME boundary", "1 to 200")
def boundary(rig: Rig, n: int) -> str:
    body = multipart(
        ("Content-Type: application/xml", control("push-message", [plmn()], push_id=f"b{n}")),
        ("Content-Type: text/vnd.wap.si", SI))
    return verdict(rig.pap.post(body.replace(b"--b", b"--" + b"b" * n),
                                "multipart/related; boundary=" + "b" * n))


@limit("Headers of a MIME part", "over 8192", slack=0.001)
def headers(rig: Rig, n: int) -> str:
    return verdict(rig.pap.try_push(headers="Content-Transfer-Encoding:".ljust(n - 41) + "binary"))


@limit("`push-id`", "255")
def push_id(rig: Rig, n: int) -> str:
    return verdict(rig.pap.try_push(push_id="p" * n))


@limit("Notification URL", "2048")
def notification_url(rig: Rig, n: int) -> str:
    return verdict(rig.pap.try_push(ppg_notify_requested_to=f"http://{HOST}/".ljust(n, "a")))


@limit("PAP address", "longer than 255")
def address(rig: Rig, n: int) -> str:
    return verdict(rig.pap.try_push(to=[plmn().ljust(n, "a")]))


@limit("Content before it is compiled", "limit is 262144", scales=True)
def content(rig: Rig, n: int) -> str:
    return verdict(rig.pap.try_push((SI + "<!---->" * ((n - len(SI)) // 7)).ljust(n)))


@limit("Entries of multipart content", "32 parts")
def entries(rig: Rig, n: int) -> str:
    body = multipart(*[("Content-Type: text/plain", "a")] * n).replace(b"--b", b"--c")
    return verdict(rig.pap.try_push(body, "multipart/mixed; boundary=c"))


@limit("SMS of a push: `push.max_parts`", "32")
def sms(rig: Rig, n: int) -> str:
    return verdict(rig.pap.try_push("a" * (128 * n - 64), "text/plain"))


@limit("Handsets of a push: `push.max_recipients`", "1000", scales=True)
def handsets(rig: Rig, n: int) -> str:
    return verdict(rig.pap.try_push(to=[plmn("+" + number) for number in numbers(n)]))


@limit("Area addresses of a push", "at most 64 areas")
def areas(rig: Rig, n: int) -> str:
    return verdict(rig.pap.try_push(
        to=[f"WAPPUSH=460-00-{lac + 1}/TYPE=LAI@ppg.example" for lac in range(n)]))
