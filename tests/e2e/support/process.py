"""Child processes: the ismg binary and the outside programs that tests run beside it."""

import os
import pathlib
import re
import signal
import subprocess

from .wait import TIMEOUT, wait_for

ROOT = pathlib.Path(__file__).resolve().parents[3]

_SANITIZER_REPORT = re.compile(r"(ERROR|SUMMARY): \w+Sanitizer|: runtime error: ")


def _binary():
    if os.environ.get("ISMG"):
        return pathlib.Path(os.environ["ISMG"]).resolve()
    sanitized = ROOT / "build/sanitize/ismg"
    return sanitized if sanitized.exists() else ROOT / "build/ismg"


ISMG = _binary()


def _environment(extra):
    return {"UBSAN_OPTIONS": "print_stacktrace=1"} | dict(os.environ) | (extra or {})


def check_sanitizers(output):
    report = _SANITIZER_REPORT.search(output)
    assert not report, f"sanitizer report:\n{output[max(report.start() - 200, 0):][:6000]}"


def ismg(*arguments, env=None, timeout=TIMEOUT, **options):
    """Runs an ismg command to its end; the result has returncode, stdout and stderr as text."""
    result = subprocess.run([ISMG, *map(str, arguments)], env=_environment(env), timeout=timeout,
                            capture_output=True, text=True, errors="replace", **options)
    check_sanitizers(result.stderr)
    return result


def working_in(folder):
    """The ids of the live processes whose working directory is in that folder."""
    found = []
    for entry in pathlib.Path("/proc").glob("[0-9]*"):
        try:
            if pathlib.Path(os.readlink(entry / "cwd")).is_relative_to(folder):
                found.append(int(entry.name))
        except OSError:
            continue
    return found


class Process:
    """A program that runs in `folder`, with all its output in `log`. A context manager."""

    def __init__(self, command, folder, env=None):
        self._log_file = folder / f"{pathlib.Path(command[0]).name}-{os.urandom(4).hex()}.log"
        with self._log_file.open("wb") as log:
            self._child = subprocess.Popen(
                list(map(str, command)), cwd=folder, env=_environment(env),
                stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self.pid = self._child.pid

    @property
    def log(self):
        return self._log_file.read_text(errors="replace")

    @property
    def running(self):
        return self._child.poll() is None

    def wait_log(self, pattern, timeout=TIMEOUT):
        """Returns the first line that matches a regular expression, in any letter case."""
        __tracebackhide__ = True
        line = re.compile(f"^.*(?:{pattern}).*$", re.MULTILINE | re.IGNORECASE)
        return wait_for(lambda: line.search(self.log), f"/{pattern}/ in the log", timeout)[0]

    def signal(self, number):
        self._child.send_signal(number)

    def wait(self, timeout=TIMEOUT):
        return self._child.wait(timeout)

    def kill(self):
        self._child.kill()
        self._child.wait()

    def stop(self, timeout=TIMEOUT):
        """SIGTERM; returns the exit status. A program that does not end is killed, and fails."""
        self.signal(signal.SIGCONT)  # later, it could wake what LeakSanitizer has stopped
        self.signal(signal.SIGTERM)
        try:
            return self.wait(timeout)
        finally:
            self.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        print(self.log[-4000:])
