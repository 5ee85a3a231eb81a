"""`ismg demo`, as a new user meets it."""

import contextlib
import re
import signal
import socket
import subprocess

from support.process import ISMG, Process, check_sanitizers, ismg, working_in
from support.wait import wait_for


def test_once_shows_each_kind_of_traffic_and_leaves_nothing(new_folder):
    folder = new_folder()
    with socket.socket() as usual_port:
        with contextlib.suppress(OSError):  # then another program holds it, which does as well
            usual_port.bind(("127.0.0.1", 7890))
            usual_port.listen()
        result = ismg("demo", "--once", env={"TMPDIR": str(folder)}, cwd=folder, timeout=120)
    check_sanitizers(result.stdout)
    assert result.returncode == 0, result.stdout + result.stderr
    assert re.search(r"phone +\| 10690001 -> \+?8613800138000: 你好，世界", result.stdout)
    assert re.search(r"SP +\| .*delivered", result.stdout)
    assert re.search(r"phone +\| .*/maps/flood.svg: received \d+ bytes", result.stdout)
    records = re.findall(r"^\d+ +(\w+) +(\w+) .* (?:delivered|sent) ", result.stdout, re.MULTILINE)
    assert {("mt", way) for way in ("cmpp", "sgip", "smgp", "smpp", "http")} <= set(records)
    assert {"mo", "push", "broadcast"} <= {kind for kind, _ in records}
    assert not list(folder.iterdir()) and not working_in(folder)


def test_it_stays_up_and_the_commands_that_it_suggests_work(new_folder):
    folder = new_folder()
    with Process([ISMG, "demo"], folder, {"TMPDIR": str(folder)}) as demo:
        demo.wait_log("format=csv", timeout=120)
        script = demo.log.partition("In another terminal:")[2]
        tried = subprocess.run(["sh", "-ec", script], capture_output=True, text=True, timeout=60)
        assert tried.returncode == 0, tried.stderr
        assert "record_id,id,account" in tried.stdout
        demo.wait_log("8613900000002: Hello, team")
        demo.wait_log("8613800138000: Hi")
        demo.signal(signal.SIGINT)
        assert demo.wait() == 0
    check_sanitizers(demo.log)
    assert not list(folder.glob("ismg-demo-*")) and not working_in(folder)


def test_its_children_die_with_it(new_folder):
    folder = new_folder()
    with Process([ISMG, "demo"], folder, {"TMPDIR": str(folder)}) as demo:
        demo.wait_log("A gateway is up", timeout=60)
        demo.kill()
        wait_for(lambda: not working_in(folder), "the demo's children to end")


def test_a_missing_redis_server_is_named(new_folder):
    folder = new_folder()
    result = ismg("demo", "--once", env={"TMPDIR": str(folder), "PATH": str(folder)}, timeout=60)
    assert result.returncode == 1 and "redis-server" in result.stdout
