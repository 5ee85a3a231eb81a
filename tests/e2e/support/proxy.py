"""A TCP relay between the gateway and a test's Redis, which can lose a reply."""

import contextlib
import threading

from .ports import Server
from .wait import Inbox
from .wire import dial, hang_up


class _Relay:
    def __init__(self, proxy, client):
        self._proxy, self._client, self._server = proxy, client, dial(proxy.target)
        self._doomed = False
        for side in (self._requests, self._replies):
            threading.Thread(target=self._run, args=[side], daemon=True).start()

    def _run(self, side):
        with contextlib.suppress(OSError):
            side()
        self.close()

    def _requests(self):
        while data := self._client.recv(65536):
            if self._proxy.marker and self._proxy.marker in data:
                self._proxy.marker, self._doomed = None, True
            self._server.sendall(data)

    def _replies(self):
        while data := self._server.recv(65536):
            if self._doomed:
                return self._proxy.lost.add(data)
            self._client.sendall(data)

    def close(self):
        for sock in (self._client, self._server):
            hang_up(sock)


class LossyProxy(Server):
    """Passes on the next request that holds `marker`, then cuts the connection at its reply."""

    def __init__(self, target):
        super().__init__()
        self.target = target
        self.marker = None
        self.lost = Inbox("lost replies")

    def accepted(self, sock):
        return _Relay(self, sock)
