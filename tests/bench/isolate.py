"""A network that holds only loopback, since Kannel's wapbox and PAP ports take every address."""

import fcntl
import os
import shutil
import socket
import struct
import subprocess
import sys

_UNSHARE = ["unshare", "--user", "--map-root-user", "--net"]
_INSIDE = "ISMG_BENCH_ISOLATED"
_SIOCSIFFLAGS, _IFF_UP = 0x8914, 1


def isolate() -> bool:
    """Starts this program again in its own network namespace. False if the system forbids it."""
    if _INSIDE in os.environ:
        with socket.socket() as any_socket:
            fcntl.ioctl(any_socket, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP))
        return True
    if shutil.which("unshare") and not subprocess.run(
            _UNSHARE + ["true"], capture_output=True).returncode:
        os.execvpe("unshare", _UNSHARE + [sys.executable] + sys.argv, os.environ | {_INSIDE: "1"})
    return False
