"""A cell broadcast centre for all three dialects, and a gateway set up to broadcast."""

import dataclasses
import datetime
import threading
from xml.etree import ElementTree

from . import ACCOUNT
from .wait import TIMEOUT, Inbox, wait_for
from .web import Api, HttpSink

CAP = "{urn:oasis:names:tc:emergency:cap:1.2}"
CELLS = ["460-00-4660-22136", "460-00-4661"]
SQUARE = "39,116 39,117 40,117 40,116 39,116"


def gsm_text(pages):
    """The text of 7-bit pages that hold only characters whose codes are ASCII's."""
    numbers = [int.from_bytes(page, "little") for page in pages]
    return "".join(
        bytes(n >> 7 * i & 0x7F for i in range(93)).decode().rstrip("\r") for n in numbers)


@dataclasses.dataclass
class Order:
    """A CBEP request other than a link test."""

    kind: str
    request_id: str
    attributes: dict
    area: list
    pages: list = dataclasses.field(repr=False)
    element: ElementTree.Element = dataclasses.field(repr=False)
    request: object = dataclasses.field(repr=False)

    @property
    def message_id(self):
        return int(self.attributes["message-id"])

    @property
    def serial(self):
        return int(self.attributes["serial"])

    @property
    def text(self):
        return gsm_text(self.pages)

    def result(self, code="ok", attributes="", cells=""):
        return 200, (f'<cbep version="1" request-id="{self.request_id}">'
                     f'<result code="{code}" {attributes}>{cells}</result></cbep>')


class Cbc(HttpSink):
    """orders      each request but link tests, on arrival: an Order for cbep, else the Request
    tests          the link tests
    on_order       the script, like HttpSink.respond; by default it accepts
    hold(order)    a script that answers only after release()
    """

    def __init__(self, dialect="cbep"):
        super().__init__()
        self.dialect = dialect
        self.orders = Inbox("orders at the CBC")
        self.tests = Inbox("link tests")
        self.on_order = self.accept
        self.respond = self._respond
        self._released = threading.Event()

    def link(self, **settings):
        path = "" if self.dialect == "ecbe" else f"/{self.dialect}"
        return dict(type="cbc", url=self.url + path, dialect=self.dialect) | settings

    def accept(self, order):
        if self.dialect == "cbep":
            return order.result()
        return (201, "Created") if self.dialect == "ecbe" and order.method == "POST" else (200,
                                                                                           "OK")

    def hold(self, order):
        self._released.wait(TIMEOUT)
        return self.accept(order)

    def release(self):
        self.on_order = self.accept
        self._released.set()

    def _respond(self, request):
        order, script = request, self.on_order
        if self.dialect == "cbep":
            root = ElementTree.fromstring(request.body)
            order = Order(root[0].tag, root.get("request-id"), root[0].attrib,
                          [part.text or part.tag for part in root.iterfind("*/area/*")],
                          [bytes.fromhex(page.text) for page in root.iter("page")],
                          root[0], request)
        if b"<link-test" in request.body or b"<status>Test<" in request.body:
            self.tests.add(request)
            return self.accept(order)
        self.orders.add(order)
        return script(order)


def in_seconds(seconds):
    """A time in the form that both CAP and the API read."""
    moment = datetime.datetime.now(datetime.timezone.utc) + datetime.timedelta(seconds=seconds)
    return moment.isoformat(timespec="milliseconds" if seconds % 1 else "seconds")


class Desk(Api):
    """The broadcast routes, as one user. Members given as None are left out."""

    def __init__(self, gateway, user="alice"):
        super().__init__(gateway.ports["mgmt"], f"Bearer token-of-{user}-for-the-tests")

    def try_send(self, path="", headers=(), **members):
        body = dict(message_id=4371, areas=["downtown"], text="Flood") | members
        return self.post("/v1/broadcasts" + path, headers=headers,
                         json={key: value for key, value in body.items() if value is not None})

    def send(self, **members):
        response = self.try_send(**members)
        assert response.status == 202, response
        return response.json

    def preview(self, **members):
        response = self.try_send("/preview", **members)
        assert response.status == 200, response
        return response.json

    def cap(self, document, path="", **options):
        return self.post("/v1/broadcasts" + path, body=document,
                         headers={"Content-Type": "application/cap+xml"}, **options)

    def update(self, broadcast, headers=(), **members):
        return self.put(f"/v1/broadcasts/{broadcast['id']}", json=members, headers=headers)

    def cancel(self, broadcast):
        return self.delete(f"/v1/broadcasts/{broadcast['id']}")

    def approve(self, broadcast, **options):
        return self.post(f"/v1/broadcasts/{broadcast['id']}/approve", **options)

    def show(self, broadcast):
        return self.read(f"/v1/broadcasts/{broadcast['id']}")

    def list(self, **query):
        return self.read("/v1/broadcasts", **query)["items"]

    def wait(self, broadcast, state, *links):
        """Returns it once it is in that state, and its links in those."""
        __tracebackhide__ = True
        seen = {}

        def reached():
            seen.update(self.show(broadcast))
            found = tuple(link["state"] for link in seen["links"])
            return seen["state"] == state and found[:len(links)] == links
        try:
            wait_for(reached, f"{state} {links}")
        except AssertionError as error:
            raise AssertionError(f"{error}: {seen['state']} {seen['links']}") from None
        return seen

    def audit(self, broadcast):
        """[(action, actor)]"""
        return [(entry["action"].removeprefix("broadcast."), entry["actor"])
                for entry in self.read("/v1/audit")["items"] if entry["object"] == broadcast["id"]]


def start_broadcasting(gateway, *cbcs, sections=(), **settings):
    """Starts a gateway with these CBCs as cbc1, cbc2 and so on. Returns alice's Desk."""
    users = dict(alice="operator", bob="operator", trainee="operator", vera="viewer",
                 bill="billing")
    gateway.configure({f"user {name}": dict(role=role, token=f"token-of-{name}-for-the-tests")
                       for name, role in users.items()})
    gateway.configure({f"link cbc{n}": cbc.link() for n, cbc in enumerate(cbcs, 1)})
    gateway.configure({
        "user trainee": dict(broadcast_ids=["test"]),
        "area downtown": dict(cells=CELLS),
        "area square": dict(polygons=[SQUARE]),
        "alias 99001": dict(areas=["downtown"], message_id=40960),
        f"account {ACCOUNT}": dict(broadcast_ids=["40960-40969"]),
    })
    return Desk(gateway.start(sections, **settings))
