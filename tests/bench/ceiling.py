"""Redis alone: what a gateway wrote to it during a run is played to an empty one, at full speed."""

import contextlib
import dataclasses
import re
import socket
import subprocess
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from gateways import Failure, Ismg, cpu_seconds, peak_mb
from measure import Traffic, measure
from probes import Probe
from scenario import Figures, Round

# Those of the embedded server that bear on speed.
SETTINGS = ["--port", "0", "--unixsocket", "redis.sock", "--save", "", "--appendonly", "yes",
            "--appendfsync", "always", "--auto-aof-rewrite-min-size", "256mb",
            "--rdbcompression", "no", "--lazyfree-lazy-expire", "yes"]


@contextlib.contextmanager
def _redis(folder: Path) -> Iterator[int]:
    """Gives its process id."""
    folder.mkdir()
    with subprocess.Popen(["redis-server", *SETTINGS], cwd=folder,
                          stdout=subprocess.DEVNULL) as server:
        try:
            while not (folder / "redis.sock").exists():
                if server.poll() is not None:
                    raise Failure("redis-server did not start")
                time.sleep(0.01)
            yield server.pid
        finally:
            server.kill()


class _Recorder:
    """A relay between two Unix sockets, which keeps what each client sends."""

    def __init__(self, path: Path, target: Path) -> None:
        self.streams: list[list[bytes]] = []
        self.listener = socket.create_server(str(path), family=socket.AF_UNIX)
        threading.Thread(target=self._accept, args=[target], daemon=True).start()

    def _accept(self, target: Path) -> None:
        with contextlib.suppress(OSError):
            while True:
                client, server = self.listener.accept()[0], socket.socket(socket.AF_UNIX)
                server.connect(str(target))
                self.streams.append([])
                for way in (client, server, self.streams[-1]), (server, client, []):
                    threading.Thread(target=self._pass, args=way, daemon=True).start()

    @staticmethod
    def _pass(source: socket.socket, sink: socket.socket, kept: list[bytes]) -> None:
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 20):
                sink.sendall(data)
                kept.append(data)
            sink.shutdown(socket.SHUT_WR)


def _ask(folder: Path, *words: str, **options: object) -> str:
    return subprocess.run(["redis-cli", "-s", "redis.sock", *words], cwd=folder, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options).stdout


def _send(given: Round, socket_path: Path) -> None:
    gateway = Ismg(given.folder, given.build / "ismg")
    gateway.more["store"] = f'url = "unix://{socket_path}"'
    measure(given, gateway, Traffic("cmpp"), Probe(gateway, given.messages, 0))


def _fix_epochs(folder: Path, guards: list[str]) -> None:
    """A node's epoch comes from the clock unless its last is higher, and must be the same twice."""
    _ask(folder, input="FLUSHALL\n" + "".join(f"HSET {key} epoch {10 ** 13}\n" for key in guards))


def _record(given: Round, tape: Path) -> list[str]:
    """Gives the node's keys. The connection that carried the commits is the one that sent most."""
    folder = given.folder / "recorded"
    with _redis(folder):
        _send(dataclasses.replace(given, messages=1), folder / "redis.sock")
        guards = _ask(folder, "KEYS", "*}:node:*").split()
        _fix_epochs(folder, guards)
        recorder = _Recorder(given.folder / "relay.sock", folder / "redis.sock")
        with recorder.listener:
            _send(given, given.folder / "relay.sock")
    tape.write_bytes(max((b"".join(stream) for stream in recorder.streams), key=len))
    return guards


def ceiling(given: Round) -> Figures:
    tape, folder = given.folder / "commands", given.folder / "replayed"
    guards = _record(given, tape)
    with _redis(folder) as pid, tape.open("rb") as commands:
        _fix_epochs(folder, guards)
        started = time.monotonic()
        summary = _ask(folder, "--pipe", stdin=commands)
        seconds = time.monotonic() - started
        cpu_us = cpu_seconds(pid) * 1e6 / given.messages
        records = sum(int(_ask(folder, "HGET", key, "cdrs").strip() or 0)
                      for key in _ask(folder, "KEYS", "*}:meta").split())
        if records != given.messages or not re.search(r"errors: 0\b", summary):
            raise Failure(f"the replay wrote {records} CDRs of {given.messages}: {summary[:300]}")
        return Figures(records, records / seconds, 0, cpu_us, gateway_mb=0, store_mb=peak_mb(pid))
