"""A throw-away copy of this machine, with systemd running, to install packages in.

Its root is an overlay on ours, so what it writes is lost with it. It has processes, a loopback and
a control group of its own, and starts none of this machine's services.
"""

import os
import pathlib
import subprocess

from .process import Process
from .wait import wait_for

SLOW_SECONDS = 180  # a boot or an installation competes with all the other tests

_BOOT = """
mount -t tmpfs tmpfs "$1"
cd "$1"
mkdir upper work root
mount -t overlay -o lowerdir=/,upperdir=upper,workdir=work overlay root
cd root
rm -rf usr/sbin/policy-rc.d etc/fstab etc/systemd/system/*.wants etc/ismg var/lib/ismg
mount -t tmpfs tmpfs tmp
mount -t tmpfs tmpfs /run
exec systemd-nspawn --quiet --directory . --machine ismg-test --register no --keep-unit \
    --private-network --link-journal no --resolv-conf off --timezone off --console pipe \
    --boot -- --unit basic.target
"""


def _own_groups():
    """Our folder in each hierarchy of control groups that systemd writes to."""
    places = {"name=systemd": ["systemd"], "": ["unified", "."]}
    for line in pathlib.Path("/proc/self/cgroup").read_text().splitlines():
        _, controllers, path = line.split(":", 2)
        for place in places.get(controllers, []):
            folder = pathlib.Path(f"/sys/fs/cgroup/{place}/{path}")
            if (folder / "cgroup.procs").exists():
                yield folder


def _children(pid):
    return pathlib.Path(f"/proc/{pid}/task/{pid}/children").read_text().split()


class Machine:
    """A context manager. It takes root."""

    def __init__(self, folder):
        self._folder = folder
        self._groups = [group / f"ismg-test-{os.getpid()}" for group in _own_groups()]

    def __enter__(self):
        (self._folder / "disk").mkdir()
        for group in self._groups:
            group.mkdir()
        join = "".join(f"echo $$ >{group}/cgroup.procs\n" for group in self._groups)
        self._nspawn = Process(["unshare", "--mount", "sh", "-ec", join + _BOOT, "sh",
                                self._folder / "disk"], self._folder)
        try:
            init = wait_for(self._init, timeout=SLOW_SECONDS)
            self.enter = ["nsenter", "--all", "--target", init, "env", "-i", "--chdir=/tmp",
                          "PATH=/usr/sbin:/usr/bin", "LANG=C.UTF-8"]
            wait_for(lambda: self.run("systemctl is-active basic.target || :") == "active\n",
                     timeout=SLOW_SECONDS)
        except BaseException:
            self.__exit__()
            raise
        return self

    def _init(self):
        assert self._nspawn.running, self._nspawn.log
        for pid in _children(self._nspawn.pid):
            try:
                if pathlib.Path(f"/proc/{pid}/comm").read_text() == "systemd\n":
                    return pid
            except OSError:
                continue

    def run(self, script, **options):
        """Runs a shell script there as root. It must succeed; returns its output."""
        __tracebackhide__ = True
        result = subprocess.run([*self.enter, "sh", "-ec", script], capture_output=True, text=True,
                                timeout=SLOW_SECONDS, **options)
        assert result.returncode == 0, f"{script}\n{result.stdout}{result.stderr}"
        return result.stdout

    def __exit__(self, *_):
        print(self._nspawn.log[-4000:])
        self._nspawn.stop()
        for group in self._groups:
            for folder, _, _ in os.walk(group, topdown=False):
                os.rmdir(folder)
