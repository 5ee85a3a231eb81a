"""A CBC that notes when each warning arrives."""

import http.server
import queue
import threading
import time
from xml.etree import ElementTree

from gateways import HOST, Failure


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
    """It serves until close()."""

    def __init__(self) -> None:
        super().__init__((HOST, 0), _Handler)
        self.arrivals: queue.Queue[tuple[str | None, float]] = queue.Queue()
        self._seen: set[str | None] = set()
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def close(self) -> None:
        self.shutdown()
        self.server_close()

    def settings(self) -> str:
        return (f'link "cbc" {{ type = "cbc"  url = "http://{HOST}:{self.server_port}/cbep" }}\n'
                'area "town" { cells = {"460-00-4660-22136", "460-00-4661"} }')

    def next_arrival(self) -> float:
        while True:
            try:
                request_id, arrived = self.arrivals.get(timeout=30)
            except queue.Empty:
                raise Failure("a warning did not reach the CBC in 30 s") from None
            if request_id not in self._seen:
                self._seen.add(request_id)
                return arrived
