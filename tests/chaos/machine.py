"""Clocks that can be set and disks that can be filled, for the suite's own processes only."""

import contextlib
import errno
import os
import pathlib
import shutil
import struct
import subprocess
import sys
from collections.abc import Iterator

from support.process import ISMG

_UNSHARE = ["unshare", "--user", "--map-root-user", "--mount"]
_INSIDE = "ISMG_CHAOS_NAMESPACE"
_DISK_BYTES = 8 << 30  # a limit; a tmpfs takes only the memory that its files need


class Clock:
    """The date of the processes that are started with `env`."""

    def __init__(self, folder: pathlib.Path) -> None:
        self.offset = 0
        self._path = folder / "clock"
        self._path.write_bytes(bytes(8))
        self.env = dict(LD_PRELOAD=str(ISMG.parent / "tests/chaos/clock.so"),
                        CHAOS_CLOCK=str(self._path), ASAN_OPTIONS="verify_asan_link_order=0")

    def set(self, offset: int) -> None:
        self.offset = offset
        with self._path.open("r+b") as file:
            file.write(struct.pack("q", offset))


def enter_mount_namespace(folder: pathlib.Path) -> bool:
    """Starts this program again in a namespace of its own. False if it may mount nothing there."""
    if _INSIDE in os.environ:
        return True
    trial = _UNSHARE + ["mount", "-t", "tmpfs", "chaos", str(folder)]
    if shutil.which("unshare") and not subprocess.run(trial, capture_output=True).returncode:
        os.execvpe("unshare", _UNSHARE + [sys.executable] + sys.argv, os.environ | {_INSIDE: "1"})
    return False


def _mount(folder: pathlib.Path, options: str) -> None:
    assert _INSIDE in os.environ
    subprocess.run(["mount", "-n", "-t", "tmpfs", "-o", options, "chaos", folder], check=True)


@contextlib.contextmanager
def own_disk(folder: pathlib.Path) -> Iterator[None]:
    _mount(folder, f"size={_DISK_BYTES}")
    try:
        yield
    finally:
        subprocess.run(["umount", "-n", "--lazy", folder], check=True)


def fill(folder: pathlib.Path) -> None:
    """Takes what room there is on a shrunk() disk."""
    try:
        with (folder / "ballast").open("ab", buffering=0) as file:
            while True:
                file.write(bytes(1 << 20))
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise


@contextlib.contextmanager
def shrunk(folder: pathlib.Path) -> Iterator[None]:
    """Leaves an own_disk() little more room than it needs."""
    _mount(folder, f"remount,size={shutil.disk_usage(folder).used + (32 << 20)}")
    try:
        yield
    finally:
        _mount(folder, f"remount,size={_DISK_BYTES}")
        (folder / "ballast").unlink(missing_ok=True)
