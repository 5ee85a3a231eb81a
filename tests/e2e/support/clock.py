"""Times as the protocols write them, and a clock that a test can move (libfaketime)."""

import datetime
import glob

BEIJING = datetime.timezone(datetime.timedelta(hours=8))


def now():
    return datetime.datetime.now(BEIJING)


def absolute(seconds):
    """That far from now, to a tenth of a second, in SMPP's form."""
    moment = now() + datetime.timedelta(seconds=seconds)
    return f"{moment:%y%m%d%H%M%S}{moment.microsecond // 100000}32+"


def relative(seconds=0, minutes=0, hours=0, days=0):
    return f"0000{days:02}{hours:02}{minutes:02}{seconds:02}000R"


def seconds_ahead(field):
    """How far from now a time in either of SMPP's forms lies."""
    if field.endswith("R"):
        days, hours, minutes, seconds = (int(field[at:at + 2]) for at in range(4, 12, 2))
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    zone = datetime.timezone(datetime.timedelta(minutes=15 * int(field[15] + field[13:15])))
    moment = datetime.datetime.strptime(field[:12], "%y%m%d%H%M%S").replace(tzinfo=zone)
    return (moment - now()).total_seconds()


class FakeClock:
    """Moves the clock of a gateway that has an outside Redis and is not yet started.

    With timers, time passes for its timers too, and they fire when it next wakes. Without, only
    the date changes, as when an administrator sets it.
    """

    def __init__(self, gateway, timers):
        libraries = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
        assert libraries, "this test needs the package libfaketime"
        self._file = gateway.folder / "faketime"
        self._offset = 0
        self.step(0)
        gateway.env |= {
            "LD_PRELOAD": libraries[0], "ASAN_OPTIONS": "verify_asan_link_order=0",
            "FAKETIME_TIMESTAMP_FILE": str(self._file), "FAKETIME_NO_CACHE": "1",
            "MIMALLOC_ALLOW_DECOMMIT": "0",  # or it reads the clock inside libfaketime's lock
            "FAKETIME_DONT_FAKE_MONOTONIC": "0" if timers else "1"}

    def step(self, seconds):
        self._offset += seconds
        draft = self._file.with_suffix(".new")
        draft.write_text(f"{self._offset:+}\n")
        draft.replace(self._file)
