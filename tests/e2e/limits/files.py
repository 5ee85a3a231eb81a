"""Probes of the configuration, of the files that it names, and of those that commands read."""

import os
from typing import Callable

from support.gateway import render
from support.ports import HOST, free_port

from .page import limit
from .rig import Rig

LINK = dict(type="smpp", address=f"{HOST}:1", system_id="a", password="b")
BASE = {"node": dict(gateway_code="001001"), "link a": LINK,
        "route a": dict(prefixes=["*"], links=["a"])}
TOO_LARGE = r"larger than \d+ bytes"


def check(rig: Rig, sections: dict) -> str:
    (rig.folder / "ismg.conf").write_text(render(BASE | sections))
    return rig.command("check", "-c", "ismg.conf")


def write_lines(rig: Rig, count: int, line: Callable[[int], str], head: str = "") -> str:
    with (rig.folder / "file").open("w") as file:
        file.write(head)
        file.writelines(map(line, range(count)))
    return "file"


def write_sized(rig: Rig, size: int, line: Callable[[int], str], head: str = "") -> str:
    """Lines of one length, and blank ones. One byte over a limit, holes stand for them."""
    path = rig.folder / "file"
    if size % 2:
        path.write_text("")
        os.truncate(path, size)
        return "file"
    count, rest = divmod(size - len(head), len(line(0)))
    return write_lines(rig, count, line, head + "\n" * rest)


@limit("Configuration file", TOO_LARGE, memory_mb=2048, scales=True)
def configuration(rig: Rig, n: int) -> str:
    name = write_sized(rig, n, lambda i: f'account "a{i:07}" {{ secret = "s" }}'.ljust(255) + "\n",
                       render(BASE))
    return rig.command("check", "-c", name)


@limit("Prefix table", TOO_LARGE, memory_mb=3072, scales=True)
def prefix_table(rig: Rig, n: int) -> str:
    name = write_sized(rig, n, lambda i: f"86{i:09},a,a place and its operator\n")
    return check(rig, {"routing": dict(prefix_tables=[name])})


@limit("Cell table", TOO_LARGE, memory_mb=6144, scales=True)
def cell_table(rig: Rig, n: int) -> str:
    name = write_sized(rig, n, lambda i: f"LTE,460,0,{1 + i % 9999:04},{i:08},0,116.{i % 9973:04},"
                       f"39.{i % 9967:04},1000,1,1,1700000000,1700000000,0\n")
    return check(rig, {"broadcast": dict(cell_table=name)})


@limit("File of numbers", TOO_LARGE, memory_mb=1024, scales=True)
def number_file(rig: Rig, n: int) -> str:
    name = write_sized(rig, n, lambda i: f"+86139{i:08},a name of some length\n")
    return check(rig, {"screen": dict(blocked_number_files=[name])})


@limit("File of blocked words", TOO_LARGE, memory_mb=768, scales=True)
def word_file(rig: Rig, n: int) -> str:
    name = write_sized(rig, n, lambda i: f"word {i % 50000:05}\n")
    return check(rig, {"screen": dict(blocked_word_files=[name])})


@limit("Input of `ismg decode`", TOO_LARGE, memory_mb=768, scales=True)
def decode(rig: Rig, n: int) -> str:
    name = write_sized(rig, n, lambda i: f"00000010 00000015 00000000 {i:08x}\n")
    with (rig.folder / name).open() as file:
        return rig.command("decode", "smpp", stdin=file)


@limit("Name of an object", r"ismg.conf:\d+.*1 to 64 bytes")
def name(rig: Rig, n: int) -> str:
    return check(rig, {"account " + "a" * n: dict(secret="s")})


@limit("Digits of a prefix", r"ismg.conf:\d+.*up to 20 digits")
def prefix(rig: Rig, n: int) -> str:
    return check(rig, {"route b": dict(prefixes=["1" * n], links=["a"])})


@limit("Links of a route", r"ismg.conf:\d+.*more than 64")
def links(rig: Rig, n: int) -> str:
    names = [f"l{i}" for i in range(n)]
    return check(rig, {f"link {link}": LINK for link in names}
                 | {"route a": dict(prefixes=["*"], links=names)})


@limit("Rules of a tariff", r"ismg.conf:\d+.*at most 500 rules", scales=True)
def rules(rig: Rig, n: int) -> str:
    each = {f"tariff_rule r{i}": dict(price="1", prefixes=[f"1{i:03}"]) for i in range(n)}
    return check(rig, each | {"tariff t": dict(price="1", rules=[f"r{i}" for i in range(n)])})


@limit("Hosts in `store.url`", r"ismg.conf:\d+.*more than 16 hosts")
def hosts(rig: Rig, n: int) -> str:
    return check(rig, {"store": dict(url="redis+cluster://" + ",".join([f"{HOST}:1"] * n))})


@limit("Password in `store.url`", r"ismg.conf:\d+.*url")
def store_password(rig: Rig, n: int) -> str:
    return check(rig, {"store": dict(url=f"redis://:{'p' * n}@{HOST}:1")})


@limit("Blocked word", r"ismg.conf:\d+.*at most 100 bytes")
def word(rig: Rig, n: int) -> str:
    return check(rig, {"screen": dict(blocked_words=["a" * n])})


@limit("Blocked words", "more than 100000 blocked words", scales=True)
def words(rig: Rig, n: int) -> str:
    name = write_lines(rig, n, lambda i: f"{i}\n")
    return check(rig, {"screen": dict(blocked_word_files=[name])})


@limit("Blocked numbers", "more than 10000000 blocked", memory_mb=1024, scales=True)
def blocked_numbers(rig: Rig, n: int) -> str:
    name = write_lines(rig, n, lambda i: f"139{i:08}\n")
    return check(rig, {"screen": dict(blocked_number_files=[name])})


@limit("Recipients of `ismg send`", "more than 1000000 recipients", "cannot connect",
       memory_mb=768, scales=True)
def recipients(rig: Rig, n: int) -> str:
    name = write_lines(rig, n, lambda i: f"139{i:08}\n")
    return rig.command("send", "--address", f"{HOST}:{free_port()}", "--account", "a", "--secret",
                       "s", "--to-file", name, "hello")
