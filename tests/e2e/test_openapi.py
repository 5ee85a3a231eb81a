"""Every management route: its roles, its refusals, and its answers against /openapi.json."""

import itertools
import re

import jsonschema
from support import ACCOUNT, PHONE, TOKEN
from support.ports import HOST, free_port
from support.web import Api

ROLES = ["viewer", "billing", "operator", "admin"]
ANYONE, EVERY_ROLE = None, set(ROLES)
OPERATOR, BILLING, ADMIN = {"operator", "admin"}, {"billing", "admin"}, {"admin"}

# The policy, stated apart from the product's tables. The first pattern that matches counts.
POLICY = [
    (r"GET /(healthz|readyz|openapi.json|v1/setup)|POST /v1/(session|setup)", ANYONE),
    (r"\w+ /v1/(session|tokens).*|POST /v1/broadcasts/map", EVERY_ROLE),
    (r"\w+ /v1/users.*", ADMIN),
    (r"\w+ /v1/(captures|audit).*", OPERATOR),
    (r"GET .*", EVERY_ROLE),
    (r"\w+ /v1/(broadcasts|backlog|messages|connections|areas|aliases|.*opt_outs).*", OPERATOR),
    (r"POST /v1/links/{name}/\w+", OPERATOR),
    (r"\w+ /v1/(tariffs|tariff_rules|accounts/{name}/balance).*", BILLING),
    (r".*", ADMIN),
]


def operations(document):
    return {f"{method.upper()} {path}": operation for path, methods in document["paths"].items()
            for method, operation in methods.items()}


def call(api, route, placeholder="404", **options):
    """The words of `placeholder` fill the route's braces in turn."""
    method, path = route.split()
    words = itertools.cycle(placeholder.split())
    return api.request(method, re.sub(r"{\w+}", lambda _: next(words), path), **options)


def test_each_role_reaches_exactly_its_routes(gateway):
    gateway.start({f"user {role}": {"role": role, "token": f"{TOKEN}-{role}"} for role in ROLES})
    routes = operations(gateway.api.read("/openapi.json"))
    assert len(routes) > 70
    for route, operation in routes.items():
        allowed = next(roles for pattern, roles in POLICY if re.fullmatch(pattern, route))
        stranger = call(Api(gateway.ports["mgmt"]), route)
        assert (stranger.status == 401) == (allowed is not ANYONE), route
        assert set(operation.get("x-roles", ())) == (allowed or set()), route
        for role in ROLES:
            status = call(Api(gateway.ports["mgmt"], f"Bearer {TOKEN}-{role}"), route).status
            assert status != 401 and status < 500, (route, role)
            assert (status == 403) == (role not in (allowed or ROLES)), (route, role)


def test_unknown_parameters_and_members_are_refused_by_name(gateway):
    gateway.start()
    for route, operation in operations(gateway.api.read("/openapi.json")).items():
        if " /v1/" not in route:
            continue
        placeholder = ACCOUNT if "/accounts/{name}/" in route else "404"
        faults = [dict(query={"bogus": 1}, json={} if "requestBody" in operation else None)]
        faults += [dict(json={"bogus": 1})] * ("requestBody" in operation)
        for fault in faults:
            response = call(gateway.api, route, placeholder, **fault)
            if response.status == 404 and "json" in fault and route.startswith(("PUT", "PATCH")):
                continue  # of an object that does not exist
            assert (response.status, response.json.get("field")) == (400, "bogus"), (route, fault)


def test_a_wrong_value_is_refused_by_name(gateway):
    gateway.start()
    for path, field in [("audit?order=x", "order"), ("audit?after=x", "after"),
                        ("reports?status=deliverd", "status"), ("reports?kind=sms", "kind"),
                        (f"accounts/{ACCOUNT}/opt_outs/x", "number")]:
        response = gateway.api.get(f"/v1/{path}")
        assert (response.status, response.json.get("field")) == (400, field)


def closed(schema):
    """The same schema, but one that takes no member that it does not describe."""
    if isinstance(schema, list):
        return [closed(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    inner = {key: closed(value) for key, value in schema.items()}
    return {"additionalProperties": False} | inner if schema.get("type") == "object" and (
        "properties" in schema) else inner


USUAL_HEADERS = {"Date", "Connection", "Content-Type", "Content-Length", "Content-Disposition",
                 "Cache-Control", "X-Content-Type-Options"}


class Checked:
    """A client that holds each request and its answer to the description."""

    def __init__(self, api):
        self.api = api
        self.document = closed(api.read("/openapi.json"))
        self.untried = set(operations(self.document))

    def validate(self, described, value):
        schema = described["schema"] | {"components": self.document["components"]}
        jsonschema.Draft202012Validator(schema).validate(value)

    def __call__(self, route, placeholder="", json=None, api=None, **query):
        operation = operations(self.document)[route]
        assert operation.get("summary"), f"{route} has no description"
        assert set(query) <= {parameter["name"] for parameter in operation["parameters"]}
        if json is not None:
            self.validate(operation["requestBody"]["content"]["application/json"], json)
        response = call(api or self.api, route, str(placeholder), json=json, query=query)
        assert str(response.status) in operation["responses"], (route, response)
        content = operation["responses"][str(response.status)].get("content")
        self.untried.discard(route)
        headers = operation["responses"][str(response.status)].get("headers", {})
        assert set(response.headers) - USUAL_HEADERS <= set(headers), route
        if not content:
            assert not response.body
            return None
        media_type = response.headers.get_content_type()
        if media_type != "application/json":
            assert media_type in content
            return response.body
        self.validate(content[media_type], response.json)
        return response.json


OBJECTS = {
    "tariff_rules": {"price": "0.01"},
    "tariffs": {"currency": "CNY", "price": "0.02"},
    "accounts": {"secret": "other secret", "tariff": "standard"},
    "links": {"type": "smpp", "address": None, "system_id": "x"},
    "routes": {"prefixes": ["1"], "links": ["smsc1"]},
    "areas": {"cells": ["460-00-1"]},
    "aliases": {"numbers": [PHONE]},
    "channels": {"uri": "http://ppg.example/new", "accounts": [ACCOUNT], "message_id": 40961},
    "users": {"role": "viewer", "password": "long enough"},
}


def try_objects(check, smsc):
    check("GET /v1/schema")
    for plural, settings in OBJECTS.items():
        if "address" in settings:
            settings = settings | {"address": smsc.address}
        check(f"PUT /v1/{plural}/{{name}}", "new", settings)
        check(f"PATCH /v1/{plural}/{{name}}", "new", settings)
        if plural == "links":
            windows = [check("PATCH /v1/links/{name}", "new", {"window": window})["window"]
                       for window in (7, None)]
            assert windows[0] == 7 != windows[1]
        check(f"GET /v1/{plural}/{{name}}", "new")
        assert check(f"GET /v1/{plural}")["items"]
        check(f"DELETE /v1/{plural}/{{name}}", "new")


def try_access(check, gateway):
    def client_of(answer):
        return Api(gateway.api.port, "Bearer " + answer["token"])

    assert check("GET /v1/setup")["needed"]
    code = (gateway.store_dir / "setup-code").read_text()
    login = {"name": "ann", "password": "long enough"}
    check("POST /v1/setup", json=login | {"code": code})
    check.api = client_of(check("POST /v1/session", json=login))
    session = client_of(check("PUT /v1/session/password",
                              json={"password": "long enough", "new_password": "longer still"}))
    check.api = client_of(check("POST /v1/tokens", json={"label": "test"}, api=session))
    check("GET /v1/session")
    check("GET /v1/tokens")
    check("DELETE /v1/session", api=session)
    check("DELETE /v1/tokens/{id}", check("POST /v1/tokens", json={"label": "spare"})["id"])


def try_traffic(check, gateway):
    sp = gateway.cmpp()
    capture = check("POST /v1/captures", json={"link": "smsc1", "seconds": 5})["id"]
    check("GET /v1/messages/{id}", delivered := sp.submit().msg_id)
    sp.reports.next()
    check("GET /v1/messages/{id}", delivered)
    check("POST /v1/links/{name}/pause", "smsc1")
    message = {"account": ACCOUNT, "to": PHONE, "text": "hi"}
    ids = [check("POST /v1/messages", json=message)["messages"][0]["id"] for _ in range(2)]
    for route in "GET /v1/backlog", "GET /v1/backlog/messages", "GET /v1/captures":
        assert check(route)["items"]
    assert check("GET /v1/messages", to=PHONE)["items"]
    connection = check("GET /v1/status")["connections"][0]["id"]
    check("DELETE /v1/messages/{id}", ids[0])
    check("POST /v1/backlog/cancel", json={"link": "smsc1", "priority": 3})
    check("POST /v1/backlog/reroute", json={"link": "smsc1", "to": "spare"})
    check("POST /v1/links/{name}/resume", "smsc1")
    check("POST /v1/links/{name}/rebind", "smsc1")
    check("DELETE /v1/connections/{id}", connection)
    check("GET /v1/captures/{id}", capture)
    check("DELETE /v1/captures/{id}", capture)
    check("GET /v1/route", to=PHONE)


def try_broadcasts(check, gateway):
    warning = {"message_id": 4370, "areas": ["town"], "text": "Flood", "language": "en"}
    check("POST /v1/broadcasts/preview", json=warning)
    check("POST /v1/broadcasts/map", json=warning)
    number = check("POST /v1/broadcasts", json=warning)["id"]
    check("POST /v1/broadcasts/{id}/approve", number, api=gateway.api)
    check("PUT /v1/broadcasts/{id}", number, {"text": "Flood over"})
    check("GET /v1/broadcasts/{id}", number)
    assert check("GET /v1/broadcasts")["items"]
    check("DELETE /v1/broadcasts/{id}", number)


def try_records(check):
    assert check("GET /v1/cdrs")["items"] and check("GET /v1/audit")["items"]
    check("GET /v1/cdrs", format="csv")
    for route in "GET /v1/accounts/{name}/balance", "GET /v1/accounts/{name}/statement":
        check(route, ACCOUNT)
    for route in "GET /v1/reports", "GET /v1/balances", "GET /v1/accounts/{name}/ledger":
        assert check(route, ACCOUNT)["items"]


def try_opt_outs(check):
    route, names = "/v1/accounts/{name}/opt_outs", f"{ACCOUNT} {PHONE}"
    check(f"PUT {route}/{{number}}", names)
    check(f"GET {route}/{{number}}", names)
    assert check(f"GET {route}", ACCOUNT)["items"]
    check(f"DELETE {route}/{{number}}", names)


def test_every_route_answers_as_it_is_described(gateway, smsc, new_smsc, sink):
    sink.respond = lambda request: (200, '<cbep version="1"><result code="ok"/></cbep>')
    gateway.start({"user root": {"role": "operator"}, "link spare": new_smsc().link(),
                   "link cbc": {"type": "cbc", "url": sink.url},
                   "area town": {"cells": ["460-00-4660"]}},
                  account={"prepaid": True, "sgip_address": f"{HOST}:{free_port()}"})
    check = Checked(gateway.api)
    for schema in check.document["components"]["schemas"].values():
        jsonschema.Draft202012Validator.check_schema(schema)
    try_access(check, gateway)
    check("POST /v1/accounts/{name}/balance", ACCOUNT, {"amount": "10", "reference": "first"})
    try_traffic(check, gateway)
    try_objects(check, smsc)
    try_broadcasts(check, gateway)
    try_records(check)
    try_opt_outs(check)
    for path in "/healthz", "/readyz", "/metrics", "/openapi.json":
        check(f"GET {path}")
    assert not check.untried, "these routes are not held to their description"

    problem = check.document["components"]["responses"]["Problem"]["content"]
    refused = gateway.api.get("/v1/messages?limit=0")
    check.validate(problem[refused.headers.get_content_type()], refused.json)
