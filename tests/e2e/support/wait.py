"""Waiting for conditions instead of for a fixed time."""

import inspect
import threading
import time

TIMEOUT = 20  # seconds; generous, since only a failing test waits this long


def _describe(condition):
    try:
        return inspect.getsource(condition).strip()
    except (OSError, TypeError):
        return repr(condition)


def wait_for(condition, what=None, timeout=TIMEOUT):
    """Polls until condition() is true, and returns that value."""
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout
    pause = 0.005
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout} s for {what or _describe(condition)}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
    return value


def stays(condition, seconds=0.3):
    """Checks that something does not happen: condition() must hold for that long."""
    __tracebackhide__ = True
    deadline = time.monotonic() + seconds
    while condition():
        if time.monotonic() > deadline:
            return
        time.sleep(0.01)
    raise AssertionError(f"no longer true: {_describe(condition)}")


class Inbox(list):
    """A list that a peer's thread fills and a test waits on."""

    def __init__(self, name):
        super().__init__()
        self._name = name
        self._changed = threading.Condition()
        self._taken = 0

    def add(self, item):
        with self._changed:
            self.append(item)
            self._changed.notify_all()

    def wait(self, count=1, timeout=TIMEOUT):
        """Returns the first `count` items, once there are that many."""
        __tracebackhide__ = True
        with self._changed:
            if not self._changed.wait_for(lambda: len(self) >= count, timeout):
                raise AssertionError(
                    f"waited {timeout} s for {count} {self._name}, got {len(self)}: {self[-3:]}")
        return self[:count]

    def take(self, count, timeout=TIMEOUT):
        """Returns the next `count` items that neither take() nor next() has returned yet."""
        __tracebackhide__ = True
        items = self.wait(self._taken + count, timeout)[self._taken:]
        self._taken += count
        return items

    def next(self, timeout=TIMEOUT):
        __tracebackhide__ = True
        return self.take(1, timeout)[0]

    def find(self, timeout=TIMEOUT, **fields):
        """Returns the first item with these attributes, once there is one."""
        __tracebackhide__ = True

        def matches():
            return [item for item in self
                    if all(getattr(item, key, None) == value for key, value in fields.items())]
        return wait_for(matches, f"{self._name} with {fields}", timeout)[0]
