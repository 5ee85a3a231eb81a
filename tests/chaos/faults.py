"""The faults. Each strikes under load, lasts a while, undoes itself, and may return a remark."""

import contextlib
import random
import resource
import signal
import socket
import time
from collections.abc import Iterator

import machine
from ledger import ACCEPTED, ACCOUNTS, MAX_SKEW, RESPONSE_TIMEOUT, SINGLE, WINDOW
from peer import Mood
from rig import FORMS, Rig
from support.gateway import Gateway
from support.ports import HOST
from support.redis import RedisServer, shard_of
from support.wait import wait_for
from traffic import MAX_AWAITED

CRASH_BOUND = 8 * WINDOW  # of repeats, from docs/architecture.md

FORMS_OF = dict.fromkeys("""
    kill_node restart_killed_node pause_node pause_node_briefly rolling_restart
    kill_master kill_node_and_master pause_master cut_reply fill_memory fill_disk fill_cdr_disk
    step_node_clock step_redis_clock
    kill_smsc pause_smsc answer_late answer_twice answer_never answer_busy late_receipts
    sp_stops_reading sp_disconnects""".split(), FORMS) | dict(
        fail_over=["sentinel", "cluster"], kill_replica=["sentinel", "cluster"],
        kill_sentinel=["sentinel"], reshard=["cluster"])


class Faults:
    """brief   each lasts as short a time as still makes it a fault"""

    def __init__(self, rig: Rig, seed: int, brief: bool, patience: float) -> None:
        self.rig, self.ledger, self.traffic, self.store = rig, rig.ledger, rig.traffic, rig.store
        self.brief, self.patience = brief, patience
        self.take_overs: list[float] = []  # seconds
        self._random = random.Random(f"faults {seed}")

    def plan(self, count: int) -> list[str]:
        """Every fault that fits the rig, in a new order each round."""
        names = [name for name, forms in FORMS_OF.items() if self.rig.form in forms
                 and (self.rig.own_disks or name != "fill_cdr_disk")
                 and (len(self.rig.nodes) > 1 or name != "kill_node")]
        rounds = [self._random.sample(names, len(names)) for _ in range(count // len(names) + 1)]
        return [name for each in rounds for name in each][:count]

    def _seconds(self, least: float, most: float) -> float:
        drawn = self._random.uniform(least, most)
        return least if self.brief else drawn

    def _surge(self) -> None:
        self.traffic.call(self.traffic.surge, 30 if self.brief else 150)
        time.sleep(self._random.uniform(0.002, 0.08))

    def _node(self) -> Gateway:
        return self._random.choice(self.rig.nodes)

    def _master(self) -> tuple[int, RedisServer]:
        """That of an account's shard, so that it has work."""
        shard = shard_of(self._random.choice(ACCOUNTS).name)
        return shard, self.store.master(shard)

    def _allow_repeats(self, node: Gateway, paused: bool = False) -> None:
        number = self.rig.nodes.index(node)
        bind = [bind for bind in self.ledger.binds if bind.node == number][-1]
        bind.allowance += CRASH_BOUND
        bind.paused |= paused

    # Nodes

    def _kill(self, node: Gateway) -> None:
        node.kill()
        self._allow_repeats(node)

    def _wait_taken_over(self, node: Gateway, mark: int) -> str:
        """Until the texts that it accepted since the mark have all been sent, by the others."""
        ledger, number, began = self.ledger, self.rig.nodes.index(node), time.monotonic()
        time.sleep(0.1)  # for the peers to read what it last wrote
        left = [n for n in range(mark, len(ledger.kind)) if ledger.node[n] == number
                and (ledger.kind[n], ledger.answer[n], ledger.arrived[n]) == (SINGLE, ACCEPTED, 0)]
        wait_for(lambda: all(ledger.arrived[n] for n in left), "a take-over", self.patience)
        self.take_overs.append(time.monotonic() - began)
        return f"its {len(left)} unsent texts went out within {self.take_overs[-1]:.1f} s"

    def kill_node(self) -> str:
        """The SMSC holds its answers back for a moment, so the node dies with work in hand."""
        node, mark = self._node(), max(len(self.ledger.kind) - MAX_AWAITED, 0)
        self.traffic.call(self.traffic.smsc.stall, 0.3)
        self._surge()
        time.sleep(self._random.uniform(0.2, 0.3))
        self._kill(node)
        remark = self._wait_taken_over(node, mark)
        node.start()
        return f"{node.folder.name}: {remark}"

    def restart_killed_node(self) -> str:
        node = self._node()
        self._surge()
        self._kill(node)
        node.start()
        return node.folder.name

    @contextlib.contextmanager
    def _paused(self, victim: Gateway | RedisServer) -> Iterator[None]:
        victim.process.signal(signal.SIGSTOP)
        try:
            yield
        finally:
            victim.process.signal(signal.SIGCONT)

    def pause_node(self) -> str:
        """Around the time at which the others take its work."""
        node, seconds = self._node(), 7.5 if self.brief else self._random.uniform(4, 11)
        self._surge()
        with self._paused(node):
            self._allow_repeats(node, paused=True)
            time.sleep(seconds)
        self.ledger.doubts.append((self.rig.nodes.index(node), time.time() - seconds - 1,
                                   time.time() + 1))
        return f"{node.folder.name} for {seconds:.1f} s"

    def pause_node_briefly(self) -> str:
        node = self._node()
        self._surge()
        with self._paused(node):
            time.sleep(self._seconds(0.3, 1.5))
        return node.folder.name

    def rolling_restart(self) -> None:
        for node in self.rig.nodes:
            self._surge()
            node.restart()

    # Redis

    def _wait_replaced(self, shard: int, master: RedisServer) -> None:
        if self.rig.form == "single":
            time.sleep(self._seconds(0.2, 4))
        else:
            wait_for(lambda: self.store.master(shard) is not master, "a failover", 60)

    def _revive(self, server: RedisServer) -> None:
        server.launch()
        wait_for(server.redis.answers, "redis-server to answer", 60)

    def kill_master(self) -> str:
        shard, master = self._master()
        at_once = not self.brief and self._random.random() < 0.3
        self._surge()
        master.kill()
        if not at_once:
            self._wait_replaced(shard, master)
        self._revive(master)
        return master.folder.name + ", restarted at once" * at_once

    def kill_node_and_master(self) -> str:
        """Redis stops first, so that the node has commits which it will never make."""
        (shard, master), node, began = self._master(), self._node(), time.time()
        self._surge()
        master.process.signal(signal.SIGSTOP)
        self._surge()
        time.sleep(self._seconds(0.2, 4))
        self._kill(node)
        master.kill()
        self.ledger.doubts.append((self.rig.nodes.index(node), began, time.time() + 1))
        self._wait_replaced(shard, master)
        self._revive(master)
        node.start()
        return f"{node.folder.name} and {master.folder.name}"

    def pause_master(self) -> str:
        """In a group it wakes to find itself replaced, with commits still to be read."""
        (shard, master), began = self._master(), time.monotonic()
        self._surge()
        with self._paused(master):
            self._wait_replaced(shard, master)
            time.sleep(self._seconds(0, 7))
        return f"{master.folder.name} for {time.monotonic() - began:.1f} s"

    def fail_over(self) -> None:
        self._surge()
        self.store.fail_over(self._master()[0])

    def kill_replica(self) -> str:
        replica = self._random.choice(self.store.replicas(self._master()[1]))
        self._surge()
        replica.kill()
        time.sleep(self._seconds(0.3, 4))
        self._revive(replica)
        return replica.folder.name

    def kill_sentinel(self) -> str:
        """And the master while it is away."""
        sentinel = self._random.choice(self.store.sentinels)
        sentinel.kill()
        remark = self.kill_master()
        self._revive(sentinel)
        return f"{sentinel.folder.name}, then {remark}"

    def reshard(self) -> str:
        """Slowly, so that the shard's keys are on both masters for a time."""
        shard, source = self._master()
        target = self._random.choice([each for each in self.store.masters() if each is not source])
        self._surge()
        self.store.begin_move(shard, target)
        for _ in range(3):
            self.store.move_keys(shard, target, 3)
            time.sleep(self._seconds(0.1, 0.6))
        self.store.end_move(shard, target)
        return f"shard {shard} from {source.folder.name} to {target.folder.name}"

    def _cut_once(self, master: RedisServer) -> int:
        """Redis wakes to commits and then CLIENT KILL, and runs them all before it writes a reply.

        Returns the number of connections that had a script's reply waiting.
        """
        with socket.create_connection((HOST, master.port), self.patience) as admin:
            admin.sendall(b"PING\r\n")
            admin.recv(64)
            time.sleep(0.05)
            with self._paused(master):
                self._surge()
                time.sleep(0.1)
                admin.sendall(b"CLIENT LIST\r\nCLIENT KILL TYPE normal\r\nQUIT\r\n")
            with admin.makefile() as replies:
                clients = [dict(field.split("=", 1) for field in line.split())
                           for line in replies if line.startswith("id=")]
        return sum(client["obl"] != "0" and client["cmd"].startswith(("eval", "wait"))
                   for client in clients)

    def cut_reply(self) -> str:
        master = self._master()[1]
        cut = wait_for(lambda: self._cut_once(master), "a reply to cut", self.patience)
        return f"{cut} connections to {master.folder.name}"

    def fill_memory(self) -> str:
        """maxmemory is lowered to what is in use, or less."""
        master, refusals = self._master()[1], len(self.ledger.refusals)
        used = int(master.redis.info("INFO", "memory")["used_memory"])
        self._surge()
        master.redis("CONFIG", "SET", "maxmemory", int(used * self._random.uniform(0.1, 0.5)))
        wait_for(lambda: len(self.ledger.refusals) > refusals, "a refusal", self.patience)
        time.sleep(self._seconds(0.2, 3))
        master.redis("CONFIG", "SET", "maxmemory", 0)
        return master.folder.name

    def fill_disk(self) -> str:
        """Redis exits when it cannot write its log, which it leaves with half a command."""
        shard, master = self._master()
        disk = master.settings["dir"]

        def gave_up() -> bool:
            if self.rig.own_disks:
                machine.fill(disk)
            return not master.process.running
        with machine.shrunk(disk) if self.rig.own_disks else contextlib.nullcontext():
            if not self.rig.own_disks:
                logs = disk.glob("*/*.incr.aof")
                newest = max(logs, key=lambda path: int(path.name.split(".")[2]))
                resource.prlimit(master.process.pid, resource.RLIMIT_FSIZE,
                                 (newest.stat().st_size + 50_000,) * 2)
            self._surge()
            wait_for(gave_up, "Redis to give up", self.patience)
            self._wait_replaced(shard, master)
        self._revive(master)
        return master.folder.name

    def fill_cdr_disk(self) -> None:
        def alerted() -> bool:
            machine.fill(self.rig.cdr_folder)
            return any(api.metrics().get("ismg_cdr_files_failing") for api in self.rig.apis)
        with machine.shrunk(self.rig.cdr_folder):
            wait_for(alerted, "the alert", 2 * self.patience)

    # Clocks stay as they are put.

    def _step(self, victim: Gateway | RedisServer) -> str:
        clock = self.rig.clocks[victim]
        offset = self._random.choice([seconds for seconds in range(-MAX_SKEW, MAX_SKEW + 1)
                                      if abs(seconds - clock.offset) >= 10])
        remark = f"{victim.folder.name} by {offset - clock.offset:+} s"
        self._surge()
        clock.set(offset)
        time.sleep(self._seconds(0.2, 2))
        return remark

    def step_node_clock(self) -> str:
        return self._step(self._node())

    def step_redis_clock(self) -> str:
        return self._step(self._master()[1])

    # Peers

    def kill_smsc(self) -> None:
        self._surge()
        self.traffic.call(self.traffic.smsc.die)
        time.sleep(self._seconds(0.1, 3))
        self.traffic.call(self.traffic.smsc.start)

    def pause_smsc(self) -> str:
        seconds = self._seconds(0.5, RESPONSE_TIMEOUT + 2)
        self.traffic.call(self.traffic.smsc.stall, seconds)
        time.sleep(seconds)
        return f"for {seconds:.1f} s"

    def _moods(self, name: str, smsc_share: float, smsc_name: str = "") -> str:
        """The SMSC, the SPs, their web servers and the CBC, all at once."""
        moods: dict[str, tuple[Mood, str, float]] = {
            "SMSC": (self.traffic.smsc.mood, smsc_name or name, smsc_share),
            "SPs": (self.traffic.mood, name, 0.02),
            "callbacks": (self.traffic.poster.mood, name, 0.2),
            "CBC": (self.rig.cbc.mood, name, 0.7)}
        for mood, mood_name, share in moods.values():
            mood.name, mood.share, mood.shown = mood_name, share, 0
        self._surge()
        time.sleep(self._seconds(0.3, 2.5))
        wait_for(lambda: all(mood.shown for mood, _, _ in moods.values() if mood.name),
                 "requests to mistreat", self.patience)
        for mood, _, _ in moods.values():
            mood.name = None
        return ", ".join(f"{peer} {mood.shown}" for peer, (mood, _, _) in moods.items()
                         if mood.shown)

    def answer_late(self) -> str:
        return self._moods("late", 0.01, self._random.choice(["late", "too late"]))

    def answer_twice(self) -> str:
        return self._moods("twice", 0.1)

    def answer_never(self) -> str:
        return self._moods("never", 0.005)

    def answer_busy(self) -> str:
        return self._moods("busy", 0.02)

    def late_receipts(self) -> str:
        """Late enough for their messages to have left the nodes' memory."""
        smsc, remark = self.traffic.smsc, self._moods("", 0.5, "late receipts")
        self.traffic.call(lambda: smsc.release_receipts(len(smsc.held_receipts),
                                                        self._seconds(1, 25)))
        return remark

    def _sessions(self) -> list:
        everyone = sorted(self.traffic.sessions.items())
        chosen = self._random.sample(everyone, len(everyone) // 2)
        return [session for _, session in chosen if session.open]

    def sp_stops_reading(self) -> str:
        seconds = self._seconds(0.5, RESPONSE_TIMEOUT + 2)
        self._surge()
        for session in self._sessions():
            self.traffic.call(session.stop_reading, seconds)
        time.sleep(seconds)
        return f"for {seconds:.1f} s"

    def sp_disconnects(self) -> None:
        self._surge()
        for session in self._sessions():
            self.traffic.call(session.transport.abort)
