"""HTTP: clients for the gateway's two HTTP ports, and a server for its callbacks."""

import base64
import contextlib
import dataclasses
import email.message
import http.client
import http.server
import json as jsonlib
import socket
import threading
import urllib.parse

from . import ACCOUNT, PHONE, SECRET, SERVICE_CODE
from .ports import HOST, Server
from .wait import TIMEOUT, Inbox, wait_for


@dataclasses.dataclass
class Message:
    headers: email.message.Message = dataclasses.field(repr=False)
    body: bytes

    @property
    def text(self):
        return self.body.decode()

    @property
    def json(self):
        return jsonlib.loads(self.body)


@dataclasses.dataclass
class Response(Message):
    status: int


@dataclasses.dataclass
class Request(Message):
    method: str
    target: str

    @property
    def path(self):
        return self.target.partition("?")[0]

    @property
    def query(self):
        return dict(urllib.parse.parse_qsl(self.target.partition("?")[2], keep_blank_values=True))


def basic(account=ACCOUNT, secret=SECRET):
    return "Basic " + base64.b64encode(f"{account}:{secret}".encode()).decode()


class HttpClient:
    """get(path, query={…}), post(path, json=… or body=…, headers={…}) and so on."""

    def __init__(self, port, authorization=None, timeout=TIMEOUT):
        self.port, self.timeout = port, timeout
        self.url = f"http://{HOST}:{port}"
        self.headers = {"Authorization": authorization} if authorization else {}

    def request(self, method, path, json=None, body=None, headers=(), query=None):
        headers = self.headers | dict(headers)
        if json is not None:
            body = jsonlib.dumps(json)
            headers.setdefault("Content-Type", "application/json")
        if query:
            path += "?" + urllib.parse.urlencode(query)
        connection = http.client.HTTPConnection(HOST, self.port, timeout=self.timeout)
        with contextlib.closing(connection):
            connection.request(
                method, path, body.encode() if isinstance(body, str) else body, headers)
            response = connection.getresponse()
            return Response(response.headers, response.read(), response.status)

    def get(self, path, **options):
        return self.request("GET", path, **options)

    def post(self, path, **options):
        return self.request("POST", path, **options)

    def put(self, path, **options):
        return self.request("PUT", path, **options)

    def patch(self, path, **options):
        return self.request("PATCH", path, **options)

    def delete(self, path, **options):
        return self.request("DELETE", path, **options)

    def read(self, path, **query):
        """The JSON of a GET that must succeed."""
        response = self.get(path, query=query)
        assert response.status == 200, response
        return response.json


class Api(HttpClient):
    """The management port."""

    def ready(self):
        try:
            return self.get("/readyz").status == 200
        except OSError:
            return False

    def cdrs(self, **filters):
        """All the CDRs there are now."""
        records, query = [], filters | {"limit": 10000}
        while (page := self.read("/v1/cdrs", **query))["items"]:
            records += page["items"]
            query["after"] = page["next"]
        return records

    def wait_cdrs(self, count, timeout=TIMEOUT):
        """Waits for that many CDRs, and checks that there are no more."""
        records = wait_for(lambda: len(found := self.cdrs()) >= count and found,
                           f"{count} CDRs", timeout)
        assert len(records) == count
        return records

    def cdr(self, message_id, timeout=TIMEOUT):
        """Waits for a message's CDR, and checks that it has only one."""
        (record,) = wait_for(lambda: [r for r in self.cdrs() if r["id"] == str(message_id)],
                             f"the CDR of {message_id}", timeout)
        return record

    def metrics(self):
        """{'ismg_name{label="value"}': number}"""
        lines = self.get("/metrics").text.splitlines()
        samples = (line.rpartition(" ") for line in lines if line and line[0] != "#")
        return {name: float(value) for name, _, value in samples}


class Sendsms(HttpClient):
    """Kannel's interface. A parameter given as None is left out, and `_` in a name means `-`."""

    def send(self, text="hello", to=PHONE, sender=SERVICE_CODE, **parameters):
        query = {"username": ACCOUNT, "password": SECRET, "from": sender, "to": to, "text": text}
        query |= {name.replace("_", "-"): value for name, value in parameters.items()}
        return self.get("/cgi-bin/sendsms",
                        query={name: value for name, value in query.items() if value is not None})


class _SinkHandler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def _serve(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = Request(self.headers, body, self.command, self.path)
        answer = self.server.respond(request)
        self.server.requests.add(request)
        if answer is None:
            self.close_connection = True
            return
        status, body, headers = (*answer, {})[:3] if isinstance(answer, tuple) else (
            answer, b"", {})
        body = body.encode() if isinstance(body, str) else body
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    do_GET = do_POST = do_PUT = do_DELETE = _serve

    def log_message(self, *_):
        pass


class _SinkConnection:
    def __init__(self, sink, sock):
        self._socket = sock
        threading.Thread(target=self._serve, args=[sink], daemon=True).start()

    def _serve(self, sink):
        with self._socket, contextlib.suppress(OSError):
            _SinkHandler(self._socket, (HOST, 0), sink)

    def close(self):
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)


class HttpSink(Server):
    """requests        what came to `url`, with any path
    respond(request)   the script: returns a status, (status, body), (status, body, headers),
                       or None to close without an answer
    stop(), start()    go away and come back
    """

    def __init__(self):
        super().__init__()
        self.url = f"http://{self.address}"
        self.requests = Inbox("HTTP requests")
        self.respond = lambda request: 200

    def accepted(self, sock):
        return _SinkConnection(self, sock)
