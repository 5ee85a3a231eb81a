"""Loopback ports that stay ours for a whole test, even while their server is down."""

import socket
import threading

HOST = "127.0.0.1"

_held = []


def free_port():
    """Reserves a port by binding it without listening.

    Linux then gives it to nobody who asks for any port, connections to it are refused, and a
    server that names it can listen there with SO_REUSEADDR.
    """
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind((HOST, 0))
    _held.append(holder)
    return holder.getsockname()[1]


def release_all():
    while _held:
        _held.pop().close()


class Server:
    """A listener that can go away and come back on its port. Subclasses define accepted()."""

    def __init__(self):
        self.port = free_port()
        self.address = f"{HOST}:{self.port}"
        self._connections = []
        self._accepting = threading.RLock()
        self._listener = None

    @property
    def connections(self):
        """A connection is served as soon as it is made, so wait until it is listed too."""
        with self._accepting:
            return self._connections

    def accepted(self, sock):
        """Returns the object that serves this socket; it needs a close()."""
        raise NotImplementedError

    def start(self):
        if not self._listener:
            self._listener = socket.create_server((HOST, self.port))
            self._thread = threading.Thread(target=self._accept, daemon=True)
            self._thread.start()
        return self

    def _accept(self):
        while True:
            try:
                sock, _ = self._listener.accept()
            except OSError:
                return
            with self._accepting:
                self._connections.append(self.accepted(sock))

    def drop(self):
        """Closes every connection and goes on listening."""
        for connection in list(self.connections):
            connection.close()

    def stop(self):
        if self._listener:
            self._listener.shutdown(socket.SHUT_RDWR)
            self._thread.join()
            self._listener.close()
            self._listener = None
        self.drop()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()
