"""A small Redis client, and an outside redis-server."""

import socket

from .ports import HOST, free_port
from .process import Process
from .wait import TIMEOUT, wait_for


class RedisError(Exception):
    pass


def _read_reply(stream):
    line = stream.readline()
    if not line:
        raise ConnectionError("Redis closed the connection")
    kind, value = line[:1], line[1:-2]
    if kind == b"-":
        raise RedisError(value.decode())
    if kind == b"+":
        return value
    if kind == b":":
        return int(value)
    if int(value) < 0:
        return None
    if kind == b"$":
        return stream.read(int(value) + 2)[:-2]
    return [_read_reply(stream) for _ in range(int(value))]


class Redis:
    """redis("GET", key) runs a command. `where` is a loopback port or a Unix socket's path."""

    def __init__(self, where):
        self._where = where

    def __call__(self, *words):
        tcp = isinstance(self._where, int)
        with socket.socket(socket.AF_INET if tcp else socket.AF_UNIX) as sock:
            sock.settimeout(TIMEOUT)
            sock.connect((HOST, self._where) if tcp else str(self._where))
            words = [word if isinstance(word, bytes) else str(word).encode() for word in words]
            sock.sendall(b"*%d\r\n" % len(words)
                         + b"".join(b"$%d\r\n%s\r\n" % (len(word), word) for word in words))
            with sock.makefile("rb") as stream:
                return _read_reply(stream)

    def answers(self):
        try:
            return self("PING") == b"PONG"
        except RedisError as error:
            return "NOAUTH" in str(error)
        except OSError:
            return False

    def contents(self):
        """{key: all that it holds}, whatever its type."""
        readers = {b"string": ["GET"], b"hash": ["HGETALL"], b"list": ["LRANGE", 0, -1],
                   b"set": ["SMEMBERS"], b"zset": ["ZRANGE", 0, -1],
                   b"stream": ["XRANGE", "-", "+"], b"none": ["GET"]}
        found = {}
        for key in self("KEYS", "*"):
            command, *rest = readers[self("TYPE", key)]
            if value := self(command, key, *rest):
                found[key] = value
        return found


class RedisServer:
    """`url` and `unix_url` lead to it; `redis` is a client; `process` takes signals."""

    def __init__(self, folder):
        self.folder = folder
        self.port = free_port()
        self.url = f"redis://{HOST}:{self.port}/0"
        self.unix_url = f"unix://{folder}/redis.sock"
        self.redis = Redis(self.port)
        self.process = None

    def start(self, **settings):
        settings = dict(bind=HOST, port=self.port, unixsocket=self.folder / "redis.sock", save="",
                        appendonly="yes", appendfsync="always") | settings
        options = [word for name, value in settings.items()
                   for word in ("--" + name.replace("_", "-"), value)]
        self.process = Process(["redis-server", *options], self.folder)
        wait_for(self.redis.answers, "redis-server to answer")
        return self

    def kill(self):
        self.process.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process:
            self.kill()
