"""A CBC that notes when each warning arrives, and the operator who sends them."""

import http.server
import json
import queue
import threading
import time
from xml.etree import ElementTree

from gateways import HOST, Failure, Ismg

MESSAGE_ID = 4371  # an extreme alert, which by default needs no second person
PAUSE_SECONDS = 0.02


class _Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    wbufsize = -1
    server: "Cbc"

    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers["Content-Length"]))
        arrived = time.monotonic()
        request = ElementTree.fromstring(body)
        if request.find("write-replace") is not None:
            self.server.arrivals.put((request.get("request-id"), arrived))
        answer = ElementTree.Element("cbep", request.attrib)
        ElementTree.SubElement(answer, "result", code="ok")
        reply = ElementTree.tostring(answer)
        self.send_response(200)
        self.send_header("Content-Type", "application/xml")
        self.send_header("Content-Length", str(len(reply)))
        self.end_headers()
        self.wfile.write(reply)

    def log_message(self, *_: object) -> None:
        pass


class Cbc(http.server.ThreadingHTTPServer):
    """A context manager that serves while it is open."""

    def __init__(self) -> None:
        super().__init__((HOST, 0), _Handler)
        self.arrivals: queue.Queue[tuple[str | None, float]] = queue.Queue()
        self.latencies_ms: list[float] = []
        self._seen: set[str | None] = set()
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()

    def settings(self) -> str:
        return (f'link "cbc" {{ type = "cbc"  url = "http://{HOST}:{self.server_port}/cbep" }}\n'
                'area "town" { cells = {"460-00-4660-22136", "460-00-4661"} }')

    def _next_arrival(self) -> float:
        while True:
            try:
                request_id, arrived = self.arrivals.get(timeout=30)
            except queue.Empty:
                raise Failure("a warning did not reach the CBC in 30 s") from None
            if request_id not in self._seen:
                self._seen.add(request_id)
                return arrived

    def time_warnings(self, gateway: Ismg, count: int) -> None:
        """One at a time, each from before its POST connects until the CBC has read it."""
        for number in range(count):
            time.sleep(PAUSE_SECONDS)
            started = time.monotonic()
            answer = gateway.api("/v1/broadcasts", {
                "message_id": MESSAGE_ID, "areas": ["town"],
                "text": f"Flood warning {number}: leave the river banks and go to high ground."})
            if json.loads(answer)["state"] == "awaiting_approval":
                raise Failure("the warning waits for approval")
            self.latencies_ms.append((self._next_arrival() - started) * 1000)
