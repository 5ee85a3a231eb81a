"""A small Redis client, and outside servers: one alone, under Sentinel, or as a Cluster."""

import binascii
import contextlib
import os
import signal
import socket
import subprocess

from .ports import HOST, free_port
from .process import Process
from .wait import TIMEOUT, wait_for

TAGS = "0aa 1pa 2ca 3ba 4ea 5da 6ga 7fa 8ia 9ha anh bja cch dla ejh fna".split()
SLOTS = [binascii.crc_hqx(tag.encode(), 0) % 16384 for tag in TAGS]  # of each shard


def shard_of(account):
    digest = 2166136261
    for byte in account.encode():
        digest = (digest ^ byte) * 16777619 % 2**32
    return (digest * 2654435761 % 2**32 >> 16) % 16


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


def _encode(words):
    words = [word if isinstance(word, bytes) else str(word).encode() for word in words]
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(w), w) for w in words)


class Redis:
    """redis("GET", key) runs a command. `where` is a loopback port or a Unix socket's path."""

    def __init__(self, where, password=None):
        self._where = where
        self._login = [("AUTH", password)] if password else []

    def __call__(self, *words):
        tcp = isinstance(self._where, int)
        with socket.socket(socket.AF_INET if tcp else socket.AF_UNIX) as sock:
            sock.settimeout(TIMEOUT)
            sock.connect((HOST, self._where) if tcp else str(self._where))
            with sock.makefile("rb") as stream:
                for command in [*self._login, words]:
                    sock.sendall(_encode(command))
                    reply = _read_reply(stream)
                return reply

    def info(self, *command):
        """The fields of INFO, or of a command that answers like it."""
        lines = self(*command or ["INFO"]).decode().splitlines()
        return dict(line.split(":", 1) for line in lines if ":" in line)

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
    """`url` and `unix_url` lead to it; `redis` is a client; `process` takes signals.

    Settings given here hold for every start; those of start() for that one. With tls_cert_file
    the port serves TLS, and `redis` takes the Unix socket.
    """

    def __init__(self, folder, **settings):
        folder.mkdir(exist_ok=True)
        self.folder = folder
        self.port = free_port()
        self.address = f"{HOST}:{self.port}"
        tls = "tls_cert_file" in settings
        self.url = f"{'rediss' if tls else 'redis'}://{self.address}/0"
        self.unix_url = f"unix://{folder}/redis.sock"
        self.redis = Redis(folder / "redis.sock" if tls else self.port, settings.get("requirepass"))
        self.settings = dict(
            bind=HOST, port=self.port, unixsocket=folder / "redis.sock", save="", appendonly="yes",
            appendfsync="always") | (dict(port=0, tls_port=self.port) if tls else {}) | settings
        self.arguments = []
        self.env = {}
        self.process = None

    def launch(self, **settings):
        options = [word for name, value in (self.settings | settings).items()
                   for word in ("--" + name.replace("_", "-"), value)]
        self.process = Process(["redis-server", *self.arguments, *options], self.folder, self.env)

    def start(self, **settings):
        self.launch(**settings)
        wait_for(self.redis.answers, "redis-server to answer")
        return self

    def configure(self, *lines):
        """Gives it a file, in which it keeps its role from one start to the next."""
        (self.folder / "redis.conf").write_text("".join(line + "\n" for line in lines))
        self.arguments.insert(0, self.folder / "redis.conf")

    @property
    def awake(self):
        """Neither dead nor paused."""
        if not (self.process and self.process.running):
            return False
        with open(f"/proc/{self.process.pid}/status") as status:
            fields = dict(line.split(":", 1) for line in status)
        pending = int(fields["ShdPnd"], 16) >> (signal.SIGSTOP - 1) & 1
        return not pending and "stopped" not in fields["State"]

    def kill(self):
        self.process.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process:
            self.kill()


class _Group:
    """Servers that replicate. Kill, pause and start() any of `servers`: each finds its place."""

    def __init__(self, folder, count, settings):
        self._scheme = "rediss" if "tls_cert_file" in settings else "redis"
        settings = dict(repl_diskless_sync_delay=0) | settings
        self.servers = [RedisServer(folder / f"redis{n}", **settings) for n in range(count)]
        self.sentinels = []

    def start(self, **settings):
        for server in self.servers:
            server.settings |= settings
        for members in (self.servers, self.sentinels):
            for member in members:
                member.launch()
            for member in members:
                wait_for(member.redis.answers, "redis-server to answer")
        return self.wait_whole()

    def replicas(self, master):
        """Those that are awake and in step with it."""
        return [server for server in self.servers if server.awake
                and server.redis("ROLE")[2:4] == [master.port, b"connected"]]

    def wait_whole(self, timeout=60):
        """Until all that are awake agree on the masters, and every replica is in step."""
        def whole():
            with contextlib.suppress(OSError, RedisError, LookupError):
                masters = self.masters()
                followers = [len(self.replicas(master)) for master in masters]
                return (all(master.awake for master in masters) and self._agreed()
                        and followers == [len(master.redis("ROLE")[2]) for master in masters]
                        and len(masters) + sum(followers) == sum(s.awake for s in self.servers))
        wait_for(whole, "the Redis servers to settle", timeout)
        return self

    def contents(self):
        return {key: value for master in self.masters()
                for key, value in master.redis.contents().items()}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for member in self.sentinels + self.servers:
            member.__exit__()


class Sentinel(_Group):
    """A master, its replicas and three `sentinels`: gateway.start(store={"url": it.url}).

    settings are the servers'; sentinel_settings and sentinel_lines the sentinels'.
    """

    NAME = "ismg"

    def __init__(self, folder, replicas=2, down_after_ms=1000, sentinel_settings=None,
                 sentinel_lines=(), **settings):
        super().__init__(folder, 1 + replicas, settings)
        first, *others = self.servers
        first.configure()
        for server in others:
            server.configure(f"replicaof {HOST} {first.port}")
        self.sentinels = [RedisServer(folder / f"sentinel{n}", **sentinel_settings or {})
                          for n in range(3)]
        ids = {sentinel: os.urandom(20).hex() for sentinel in self.sentinels}
        for sentinel in self.sentinels:
            sentinel.arguments = ["--sentinel"]
            sentinel.settings["appendonly"] = "no"
            sentinel.configure(
                f"sentinel myid {ids[sentinel]}",
                f"sentinel monitor {self.NAME} {HOST} {first.port} 2",
                f"sentinel down-after-milliseconds {self.NAME} {down_after_ms}",
                f"sentinel failover-timeout {self.NAME} {3 * down_after_ms}",
                *(f"sentinel known-replica {self.NAME} {HOST} {server.port}" for server in others),
                *(f"sentinel known-sentinel {self.NAME} {HOST} {other.port} {ids[other]}"
                  for other in self.sentinels if other is not sentinel),
                *sentinel_lines)
        hosts = ",".join(sentinel.address for sentinel in self.sentinels)
        self.url = f"{self._scheme}+sentinel://{hosts}/{self.NAME}"

    def _ask(self, question):
        return [sentinel.redis("SENTINEL", question, self.NAME)
                for sentinel in self.sentinels if sentinel.awake]

    def _agreed(self):
        known = [dict(zip(fields[::2], fields[1::2]))
                 for replicas in self._ask("REPLICAS") for fields in replicas]
        awake = {server.port for server in self.servers if server.awake}
        return (len({port for _, port in self._ask("GET-MASTER-ADDR-BY-NAME")}) == 1
                and all(replica[b"flags"] == b"slave" and replica[b"runid"]
                        for replica in known if int(replica[b"port"]) in awake))

    def master(self, shard=0):
        """The server that most sentinels name, dead or alive."""
        ports = [int(port) for _, port in self._ask("GET-MASTER-ADDR-BY-NAME")]
        return max(self.servers, key=lambda server: ports.count(server.port))

    def masters(self):
        return [self.master()]

    def fail_over(self, shard=0):
        """Has a replica promoted while the master lives."""
        def accepted():
            with contextlib.suppress(RedisError):
                return next(s for s in self.sentinels if s.awake).redis(
                    "SENTINEL", "FAILOVER", self.NAME)
        old = self.master()
        wait_for(accepted, "a sentinel to begin the failover")
        wait_for(lambda: self.master() is not old, "the failover")


class Cluster(_Group):
    """Masters with equal ranges of slots, and `replicas` of each. Every server has an `id`."""

    def __init__(self, folder, masters=3, replicas=1, node_timeout_ms=1500, **settings):
        super().__init__(folder, masters * (1 + replicas), dict(
            cluster_enabled="yes", cluster_node_timeout=node_timeout_ms,
            cluster_require_full_coverage="no", cluster_allow_replica_migration="no") | settings)
        for server in self.servers:
            server.id, server.settings["cluster_port"] = os.urandom(20).hex(), free_port()

        def line(n, server, myself):
            role = (f"master - 0 0 {n + 1} connected "
                    f"{16384 * n // masters}-{16384 * (n + 1) // masters - 1}" if n < masters else
                    f"slave {self.servers[n % masters].id} 0 0 {n % masters + 1} connected")
            return (f"{server.id} {server.address}@{server.settings['cluster_port']} "
                    f"{'myself,' * myself}{role}\n")
        for me in self.servers:
            (me.folder / "nodes.conf").write_text(
                "".join(line(n, server, server is me) for n, server in enumerate(self.servers))
                + f"vars currentEpoch {masters} lastVoteEpoch 0\n")
        hosts = ",".join(server.address for server in self.servers[:masters])
        self.url = f"{self._scheme}+cluster://{hosts}"

    def _owners(self, witness):
        ranges = witness.redis("CLUSTER", "SLOTS")
        by_port = {server.port: server for server in self.servers}
        return [[by_port[owner[1]] for first, last, owner, *_ in ranges if first <= slot <= last][0]
                for slot in SLOTS]

    def _agreed(self):
        awake = [server for server in self.servers if server.awake]
        return all(self._owners(server) == self._owners(awake[0])
                   and server.redis.info("CLUSTER", "INFO")["cluster_state"] == "ok"
                   for server in awake)

    def _witness(self):
        return next(server for server in self.servers if server.awake)

    def master(self, shard=0):
        """The server that has this shard of the gateway's, dead or alive; see shard_of()."""
        return self._owners(self._witness())[shard]

    def masters(self):
        ports = {owner[1] for _, _, owner, *_ in self._witness().redis("CLUSTER", "SLOTS")}
        return [server for server in self.servers if server.port in ports]

    def fail_over(self, shard=0):
        """Has a replica promoted while the master lives."""
        replica = self.replicas(self.master(shard))[0]
        replica.redis("CLUSTER", "FAILOVER")
        wait_for(lambda: self.master(shard) is replica, "the failover")

    def begin_move(self, shard, target):
        """The steps of redis-cli for one slot: this, move_keys() and end_move()."""
        source = self.master(shard)
        target.redis("CLUSTER", "SETSLOT", SLOTS[shard], "IMPORTING", source.id)
        source.redis("CLUSTER", "SETSLOT", SLOTS[shard], "MIGRATING", target.id)

    def move_keys(self, shard, target, count=100):
        source = self.master(shard).redis
        keys = source("CLUSTER", "GETKEYSINSLOT", SLOTS[shard], count)
        login = ["AUTH", target.settings["requirepass"]] if "requirepass" in target.settings else []
        return keys and source("MIGRATE", HOST, target.port, "", 0, 10000, *login, "KEYS", *keys)

    def end_move(self, shard, target):
        while self.move_keys(shard, target):
            pass
        for master in [target, self.master(shard)]:
            master.redis("CLUSTER", "SETSLOT", SLOTS[shard], "NODE", target.id)
        wait_for(lambda: self.master(shard) is target, "the slot to be known at its new place")

    def move(self, shard, target):
        self.begin_move(shard, target)
        self.end_move(shard, target)

    def cli(self, command, *options):
        """Runs `redis-cli --cluster COMMAND`."""
        result = subprocess.run(
            ["redis-cli", "--cluster", command, self._witness().address, *map(str, options),
             "--cluster-yes"], capture_output=True, text=True, timeout=120)
        assert result.returncode == 0, result.stdout[-2000:] + result.stderr

    def reshard(self, source, target, slots):
        """Moves the source's lowest slots. One in 1,024 holds a shard."""
        self.cli("reshard", "--cluster-from", source.id, "--cluster-to", target.id,
                 "--cluster-slots", slots)
