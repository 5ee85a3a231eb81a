"""The system under test: Redis in one of its forms and the nodes on it, with their peers."""

import contextlib
import gc
import pathlib
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Iterator

import machine
from centre import Centre
from ledger import ACCOUNTS, RESPONSE_TIMEOUT, Ledger
from sp import ALIAS
from staff import AREAS, SP_ID
from support import SECRET, TOKEN, redis
from support.gateway import Gateway
from support.process import check_sanitizers
from support.wait import wait_for
from support.web import Api
from traffic import Traffic

FORMS = ["single", "sentinel", "cluster"]
JOIN_SECONDS = 120
KEEP_RECORDS = 400_000


class Single:
    """One server, with the methods of a group."""

    def __init__(self, folder: pathlib.Path) -> None:
        self.servers, self.sentinels = [redis.RedisServer(folder / "redis0")], []
        self.url = self.servers[0].url

    def start(self) -> None:
        self.servers[0].start()

    def master(self, shard: int = 0) -> redis.RedisServer:
        return self.servers[0]

    def masters(self) -> list[redis.RedisServer]:
        return self.servers

    def wait_whole(self) -> None:
        wait_for(self.servers[0].redis.answers, "redis-server to answer", 60)


@contextlib.contextmanager
def workplace(parent: pathlib.Path, ledger: Ledger) -> Iterator[pathlib.Path]:
    """A folder for a run, which stays if that has failed."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    gc.disable()  # its pauses would pass for faults of the peers
    folder = pathlib.Path(tempfile.mkdtemp(prefix="chaos-", dir=parent))
    passed = False
    try:
        yield folder
        passed = not ledger.problems
    finally:
        if passed:
            shutil.rmtree(folder)
        else:
            print(f"The logs are in {folder}")


class Rig(contextlib.ExitStack):
    """With own_disks, each server's data and the CDR files are on a tmpfs that can be filled."""

    def __init__(self, folder: pathlib.Path, ledger: Ledger, form: str, nodes: int, seed: int,
                 own_disks: bool = False) -> None:
        super().__init__()
        self.ledger, self.form, self.own_disks = ledger, form, own_disks
        self.cdr_folder = folder / "cdr"
        self.store = (Single if form == "single" else getattr(redis, form.title()))(folder)
        self.traffic = Traffic(ledger, seed)
        self.cbc = Centre(ledger, seed)
        self.nodes = [self._node(folder / f"node{n}", n) for n in range(1, nodes + 1)]
        self.apis = [Api(node.ports["mgmt"], f"Bearer {TOKEN}", 2 * RESPONSE_TIMEOUT)
                     for node in self.nodes]
        self.clocks = {each: machine.Clock(each.folder) for each in self.nodes + self.store.servers}

    def _node(self, folder: pathlib.Path, number: int) -> Gateway:
        folder.mkdir()
        node = Gateway(folder, self.traffic.smsc)
        node.configure({
            f"account {account.name}": dict(
                secret=SECRET, service_codes=[account.code], prepaid=account.prepaid,
                tariff="prepaid" if account.prepaid else "standard", broadcast_ids=[str(SP_ID)],
                callback_url=self.traffic.poster.url, inbound_via="cmpp", deliver_window=256,
                response_timeout_seconds=RESPONSE_TIMEOUT) for account in ACCOUNTS})
        node.configure({f"area {name}": dict(cells=cells) for name, cells in AREAS.items()})
        return node.configure({
            "tariff prepaid": dict(price="0.03", charge_on="delivery"),
            "link cbc1": self.cbc.link(response_timeout_seconds=RESPONSE_TIMEOUT),
            f"alias {ALIAS}": dict(areas=["north"], message_id=SP_ID),
        }, listen=["http"], account=None, link=dict(system_id=f"node{number}"),
            node=dict(gateway_code=f"00100{number}", join_seconds=JOIN_SECONDS),
            store=dict(url=self.store.url, trace_hours=1),
            billing=dict(cdr_dir=self.cdr_folder, file_seconds=2, keep_records=KEEP_RECORDS))

    def _disk(self, folder: pathlib.Path) -> pathlib.Path:
        folder.mkdir()
        if self.own_disks:
            self.enter_context(machine.own_disk(folder))
        return folder

    def start(self) -> None:
        self._disk(self.cdr_folder)
        for server in self.store.servers:
            server.settings |= dict(dir=self._disk(server.folder / "disk"), rdbcompression="no",
                                    lazyfree_lazy_expire="yes", repl_backlog_size="64mb")
            if self.form == "cluster":
                server.settings["cluster_config_file"] = server.folder / "nodes.conf"
        for each, clock in self.clocks.items():
            each.env |= clock.env
        self.callback(self._kill_all)
        self.store.start()
        self.enter_context(self.cbc)
        self.traffic.call(self.traffic.smsc.start)
        for number, node in enumerate(self.nodes):
            node.start()
            self.traffic.connect(number, node.ports)

    def _kill_all(self) -> None:
        for each in self.nodes + self.store.sentinels + self.store.servers:
            if each.process:
                each.process.kill()

    def wait_healthy(self, timeout: float) -> None:
        """Until every node is ready, and a new message has made its whole way."""
        def ready() -> bool:
            for node in self.nodes:
                assert node.process.running, f"{node.folder.name} has ended by itself"
            return all(api.ready() for api in self.apis)
        wait_for(ready, "every node to be ready", timeout)
        wait_for(lambda: len(self.traffic.smsc.bound) >= len(self.nodes), "the binds", timeout)
        mark = len(self.ledger.kind)
        wait_for(lambda: any(self.ledger.report[mark:]), "a new message's report", timeout)

    def stop(self) -> None:
        for node in self.nodes:
            node.stop()
            check_sanitizers(node.log)


def stamp() -> str:
    """The time of day in the nodes' zone, by which their logs can be read."""
    return time.strftime("%H:%M:%S", time.gmtime(time.time() + 8 * 3600))
