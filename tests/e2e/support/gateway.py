"""A gateway process, its configuration, and ways to connect to it."""

import contextlib
import os
import re
import signal

from . import ACCOUNT, SECRET, SERVICE_CODE, TOKEN, wire
from .cmpp import CmppClient
from .ports import HOST, free_port
from .process import ISMG, Process, check_sanitizers, working_in
from .redis import Redis
from .sgip import SgipClient
from .smgp import SmgpClient
from .smpp import SmppClient
from .wait import wait_for
from .web import Api, HttpClient, Sendsms, basic

_SHORTHANDS = {"account": f"account {ACCOUNT}", "link": "link smsc1", "route": "route default",
               "tariff": "tariff standard"}


def _value(value):
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, (int, float)):
        return str(value)
    if isinstance(value, (list, tuple)):
        return "{" + ", ".join(map(_value, value)) + "}"
    return '"' + str(value).replace("\\", "\\\\").replace('"', '\\"') + '"'


def render(sections):
    """{"link smsc1": {"window": 4}} as a configuration file."""
    lines = []
    for heading, settings in sections.items():
        kind, _, title = heading.partition(" ")
        lines.append(f"{kind} {_value(title)} {{" if title else f"{kind} {{")
        lines += [f"  {key} = {_value(value)}" for key, value in settings.items()
                  if value is not None]
        lines.append("}")
    return "\n".join(lines) + "\n"


class Gateway:
    """config   the sections of its file      api     the management port, as an admin
    ports       by listener                   redis   a client of the embedded server
    process     the running `ismg serve`      log     what all its runs have logged
    """

    def __init__(self, folder, smsc):
        self.folder = folder
        self.config_file = folder / "ismg.conf"
        self.store_dir = folder / "data"
        self.redis = Redis(self.store_dir / "redis.sock")
        self.ports = {}
        self.env = {}
        self.process = None
        self._runs = []
        self._should_run = self._killed = False
        self.config = {
            "node": dict(gateway_code="001001", country_code="86", time_zone="Asia/Shanghai"),
            "store": dict(url="embedded", dir="data"),
            f"account {ACCOUNT}": dict(
                secret=SECRET, service_codes=[SERVICE_CODE], tariff="standard"),
            "link smsc1": smsc.link(),
            "route default": dict(prefixes=["*"], links=["smsc1"]),
            "tariff standard": dict(currency="CNY", price="0.05"),
            "user root": dict(role="admin", token=TOKEN),
        }
        self.configure(listen=["cmpp", "mgmt"])
        self.api = Api(self.ports["mgmt"], f"Bearer {TOKEN}")

    def configure(self, sections=(), listen=(), **shorthands):
        """Merges settings into the configuration and writes the file.

        sections     {"account other": {...}}; None removes a section or a setting
        listen       further listeners, such as ["http", "smpp"], each on a free port
        shorthands   node, store, and the default account, link, route and tariff
        """
        for name in listen:
            self.ports[name] = self.ports.get(name) or free_port()
            self.config.setdefault(f"listen {name}", {"address": f"{HOST}:{self.ports[name]}"})
        for heading, settings in (dict(sections) | shorthands).items():
            heading = _SHORTHANDS.get(heading, heading)
            if settings is None:
                self.config.pop(heading, None)
            else:
                self.config.setdefault(heading, {}).update(settings)
        self.config_file.write_text(render(self.config))
        return self

    def launch(self, *args, **settings):
        """Like start(), but expects nothing: returns the Process, which may well exit."""
        self.configure(*args, **settings)
        self.process = Process([ISMG, "serve", "-c", self.config_file], self.folder, self.env)
        self._runs.append(self.process)
        return self.process

    def start(self, *args, **settings):
        """Takes the arguments of configure(), and returns once /readyz says so."""
        self.launch(*args, **settings)
        wait_for(lambda: self.api.ready() or not self.process.running, "/readyz")
        assert self.process.running, f"the gateway ended:\n{self.process.log}"
        self._should_run, self._killed = True, False
        return self

    def stop(self):
        """SIGTERM, after which it must exit with 0."""
        self._should_run = False
        status = self.process.stop()
        check_sanitizers(self.process.log)
        assert status == 0, f"the gateway exited with {status}"

    def kill(self):
        """kill -9; start() brings it back."""
        assert self.process.running, f"the gateway ended:\n{self.process.log}"
        self._should_run, self._killed = False, True
        self.process.kill()

    def restart(self, *args, **settings):
        self.stop()
        return self.start(*args, **settings)

    def _hang_up(self, *args, **settings):
        """SIGHUP. Returns what is logged up to the verdict."""
        self.configure(*args, **settings)
        before = len(self.log)
        self.process.signal(signal.SIGHUP)
        verdict = re.compile(r"(?s).*(reloaded |the reload failed).*\n")
        return wait_for(lambda: verdict.match(self.log[before:]), "the end of the reload")[0]

    def reload(self, *args, **settings):
        """Takes the arguments of configure(), and returns once they are in force."""
        assert "the reload failed" not in self._hang_up(*args, **settings)
        return self

    def reload_refused(self, cause, *args, **settings):
        """Checks that the reload is refused, with a cause that matches a regular expression."""
        logged = self._hang_up(*args, **settings)
        assert "the reload failed" in logged and re.search(cause, logged)

    @property
    def log(self):
        return "".join(run.log for run in self._runs)

    def wait_log(self, pattern, **options):
        __tracebackhide__ = True
        return self.process.wait_log(pattern, **options)

    def redis_pid(self):
        """The id of the embedded server, or None while there is none."""
        with contextlib.suppress(OSError, ValueError):
            pid = int((self.store_dir / "redis.pid").read_text())
            return pid if pid in working_in(self.folder) else None

    def kill_redis(self):
        pid = wait_for(self.redis_pid, "the embedded Redis")
        os.kill(pid, signal.SIGKILL)
        wait_for(lambda: self.redis_pid() != pid, "the embedded Redis to die")

    # Clients that are logged in. To test a login, construct the client with ports[...].

    def cmpp(self, version=0x30, **login):
        client = CmppClient(self.ports["cmpp"], version)
        assert client.login(**login).status == 0
        return client

    def sgip(self, **login):
        client = SgipClient(self.ports["sgip"])
        assert client.login(**login).result == 0
        return client

    def smgp(self, **login):
        client = SmgpClient(self.ports["smgp"])
        assert client.login(**login).status == 0
        return client

    def smpp(self, **login):
        client = SmppClient(self.ports["smpp"])
        assert client.login(**login).status == 0
        return client

    def http(self, account=ACCOUNT, secret=SECRET):
        return HttpClient(self.ports["http"], basic(account, secret))

    def sendsms(self):
        return Sendsms(self.ports["http"])

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with contextlib.ExitStack() as steps:
            steps.callback(self._sweep)
            steps.callback(self._end_runs)
            wire.close_all()  # so that the drain waits for no peer that was told to be silent

    def _end_runs(self):
        try:
            if self._should_run:
                assert self.process.running, "the gateway ended by itself"
                self.stop()
        finally:
            for run in self._runs:
                run.stop()
            print(f"--- log of the gateway in {self.folder}\n{self.log[-8000:]}")
            check_sanitizers(self.log)

    def _sweep(self):
        left = working_in(self.folder)
        for pid in left:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        wait_for(lambda: not working_in(self.folder), "the gateway's children to die")
        assert self._killed or not left, f"processes left behind: {left}"
