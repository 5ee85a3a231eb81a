"""A cap on the memory of a process."""

import functools
import resource

from support.gateway import Gateway
from support.process import ISMG

CAP_MB = 512


@functools.cache
def _is_sanitized() -> bool:
    return b"__asan_init" in ISMG.read_bytes()


def cap_environment(megabytes: int) -> dict[str, str]:
    """ASan reserves terabytes, so it watches the cap itself. Its own share is as much again."""
    return {"ASAN_OPTIONS": f"hard_rss_limit_mb={2 * megabytes}:quarantine_size_mb=8"
                            f":max_allocation_size_mb={megabytes}:verify_asan_link_order=0"}


def cap_process(pid: int, megabytes: int) -> None:
    if not _is_sanitized():
        resource.prlimit(pid, resource.RLIMIT_DATA, (megabytes << 20, megabytes << 20))


class CappedGateway(Gateway):
    """The cap comes once it is ready, so that its embedded Redis does not inherit it."""

    memory_mb = CAP_MB

    def start(self, *args: object, **settings: object) -> Gateway:
        self.env |= cap_environment(self.memory_mb)
        super().start(*args, **settings)
        cap_process(self.process.pid, self.memory_mb)
        return self
