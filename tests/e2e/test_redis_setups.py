"""Setting Redis up: the examples in conf/redis, logins, TLS, `ismg sim redis`, and backups."""

import os
import re
import shutil
import signal
import subprocess

import pytest

from billing_desk import amounts, money, top_up
from support.ports import HOST
from support.process import ISMG, ROOT, Process, ismg, working_in
from support.redis import Cluster, RedisServer, Sentinel
from support.traffic import Traffic
from support.wait import wait_for

EXAMPLES = ROOT / "conf/redis"


def example(name):
    lines = (EXAMPLES / name).read_text().splitlines()
    return [line for line in lines if line and line[0] != "#"]


def example_settings(*names):
    """For a RedisServer, less what ties the examples to a machine."""
    settings = dict(line.split(" ", 1) for name in names for line in example(name))
    return {name.replace("-", "_"): value.strip('"') for name, value in settings.items()
            if name not in ("bind", "port", "dir")} | dict(aclfile=EXAMPLES / "users.acl",
                                                           requirepass="CHANGE-admin")


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    """A key and a self-signed certificate, for servers and clients alike."""
    path = tmp_path_factory.mktemp("redis-tls") / "redis.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=redis", "-addext",
                    f"subjectAltName=IP:{HOST}", "-keyout", path, "-out", path],
                   check=True, capture_output=True)
    return path


def tls_settings(pem):
    return dict(tls_cert_file=pem, tls_key_file=pem, tls_ca_cert_file=pem, tls_replication="yes")


def logged_in(url):
    return url.replace("://", "://ismg:CHANGE-ismg@")


def check_nothing_was_denied_or_told(gateway, servers):
    for server in servers:
        assert [entry for entry in server.redis("ACL", "LOG") if b"auth" not in entry] == []
    assert "CHANGE" not in gateway.log + gateway.api.get("/v1/status").text
    assert "warn store" not in gateway.process.log


def test_the_sentinel_examples_fail_over_with_logins_and_tls(cleanup, new_folder, pem, gateway,
                                                             smsc):
    lines = [line for line in example("sentinel.conf") if re.match("user|sentinel auth", line)]
    group = cleanup.enter_context(Sentinel(
        new_folder(), down_after_ms=10000, sentinel_lines=lines,
        sentinel_settings=dict(requirepass="CHANGE-admin", **tls_settings(pem)),
        **example_settings("server.conf"), **tls_settings(pem))).start()
    store = dict(url=logged_in(group.url), tls_ca=pem, tls_cert=pem)
    for login, cause in (({}, "wants a password, and store.sentinel_password has none"),
                         (dict(sentinel_password="CHANGE"), "refused.* in store.sentinel_passw")):
        process = gateway.launch(store=store | login)
        assert process.wait() == 1 and process.wait_log(cause)
    traffic = Traffic(gateway, smsc, sentinel_user="ismg", sentinel_password="CHANGE-ismg-sentinel")
    assert group.sentinels[0].redis("CLIENT", "LIST", "TYPE", "pubsub")
    group.fail_over()
    gateway.wait_log("another server has taken its place|it is not the master")
    traffic.check()
    check_nothing_was_denied_or_told(gateway, group.servers + group.sentinels)


def test_the_cluster_examples_work_with_logins_and_tls(cleanup, new_folder, pem, gateway, smsc):
    cluster = cleanup.enter_context(Cluster(
        new_folder(), replicas=0, tls_cluster="yes", **tls_settings(pem),
        **example_settings("server.conf", "cluster.conf"))).start()
    traffic = Traffic(gateway, smsc, url=logged_in(cluster.url), tls_ca=pem, tls_cert=pem)
    cluster.move(0, cluster.master(15))
    traffic.check()
    check_nothing_was_denied_or_told(gateway, cluster.servers)


def test_the_acl_rule_allows_every_command_of_the_store_and_nothing_harmful(cleanup, new_folder):
    redis = cleanup.enter_context(
        RedisServer(new_folder(), **example_settings("server.conf"))).start().redis

    def allowed(*words):
        return redis("ACL", "DRYRUN", "ismg", *words) == b"OK"
    sources = "".join(path.read_text() for path in (ROOT / "gw/store").iterdir())
    words = set(re.findall(r"""["']([A-Z]{3,})["']""", sources)) - {"AUTH", "READONLY", "SCRIPT"}
    arities = {entry[0].decode(): abs(entry[1])
               for entry in redis("COMMAND", "INFO", *words) if entry}
    assert {"hset", "xadd", "wait"} <= set(arities)
    assert [name for name, arity in arities.items()
            if not allowed(name, *["ismg:1"] * (arity - 1))] == []
    for command in ("FLUSHALL", "KEYS *", "GET other", "CONFIG SET save 1", "SCRIPT FLUSH"):
        assert not allowed(*command.split())


def test_tls_and_logins_at_a_single_server(cleanup, new_folder, pem, gateway):
    server = cleanup.enter_context(RedisServer(
        new_folder(), **example_settings("server.conf"), **tls_settings(pem))).start()
    good = dict(url=logged_in(server.url), tls_ca=pem, tls_cert=pem, tls_server_name=None)
    for change, cause in ((dict(tls_ca=None), "certificate is refused: self-signed"),
                          (dict(tls_server_name="other"), "hostname mismatch"),
                          (dict(tls_cert=None), "certificate required|may want store.tls_cert"),
                          (dict(url=f"redis://{server.address}"), "need a url that begins with"),
                          (dict(url=f"redis://{server.address}", tls_ca=None, tls_cert=None),
                           "may want TLS")):
        with gateway.launch(store=good | change) as process:
            process.wait_log(cause)
    for store in (good, dict(url=logged_in(server.unix_url), tls_ca=None, tls_cert=None)):
        assert gateway.api.cdr(gateway.start(store=store).cmpp().submit().msg_id)
        check_nothing_was_denied_or_told(gateway, [server])
        gateway.stop()


@pytest.mark.parametrize("rights", ["", "~* +@all"])
def test_a_default_user_that_could_not_replay_the_file_gets_a_warning(cleanup, new_folder, gateway,
                                                                      rights):
    users = gateway.folder / "users.acl"
    users.write_text(f"user default off {rights}\n{example('users.acl')[1]}\n")
    server = cleanup.enter_context(RedisServer(new_folder(), aclfile=users)).start()
    msg_id = gateway.start(store={"url": logged_in(server.url)}).cmpp().submit().msg_id
    assert gateway.api.cdr(msg_id)
    assert ('"default" may not write' in gateway.log) == (not rights)
    if rights:
        gateway.stop()
        server.kill()
        server.start()
        assert gateway.start().api.cdr(msg_id)


@pytest.mark.parametrize("form, roles", [
    ("--sentinel", ["master", "replica"] + ["sentinel"] * 3),
    ("--cluster", ["master"] * 3 + ["replica"] * 3)])
def test_one_command_starts_a_set_up_and_leaves_nothing(new_folder, gateway, form, roles):
    folder = new_folder()
    with Process([ISMG, "sim", "redis", form, "--replicas", 1], folder,
                 {"TMPDIR": str(folder)}) as sim:
        url = sim.wait_log("store { url", timeout=60).split('"')[1]
        listed = re.findall(r"^(\w+) +127\S+ +(\d+)$", sim.log, re.MULTILINE)
        assert [role for role, _ in listed] == roles
        assert gateway.api.cdr(gateway.start(store={"url": url}).cmpp().submit().msg_id)
        gateway.stop()
        os.kill(int(listed[0][1]), signal.SIGKILL)
        sim.wait_log("has ended")
        assert sim.stop() == 0
    assert not working_in(folder) and not list(folder.glob("ismg-redis-*"))


def test_the_command_names_what_it_lacks(new_folder):
    assert ismg("sim", "redis").returncode == 2
    result = ismg("sim", "redis", "--cluster", env={"PATH": str(new_folder())})
    assert result.returncode == 1 and "install the package redis-server" in result.stderr


def back_up(folder, file):
    subprocess.run(["redis-cli", "-s", folder / "redis.sock", "--rdb", file], check=True,
                   capture_output=True)
    return file


def leave_work(gateway, smsc, **store):
    """One message ends, and one waits."""
    gateway.start(store=store, account={"prepaid": True})
    top_up(gateway, "1")
    sp = gateway.cmpp()
    ended = sp.submit().msg_id
    gateway.api.cdr(ended)
    smsc.stop()
    wait_for(lambda: not smsc.bound())
    return [str(ended), str(sp.submit().msg_id)]


def check_restored(gateway, smsc, ids, **store):
    smsc.start()
    gateway.start(store=store)
    assert [cdr["id"] for cdr in gateway.api.wait_cdrs(2)] == ids
    assert money(gateway) == amounts("0.9", "0", "0.1")


def test_the_embedded_store_is_backed_up_while_it_runs_and_restored(gateway, smsc):
    ids = leave_work(gateway, smsc)
    backup = back_up(gateway.store_dir, gateway.folder / "backup.rdb")
    top_up(gateway, "100")
    gateway.stop()
    shutil.rmtree(gateway.store_dir / "appendonlydir")
    shutil.copy(backup, gateway.store_dir / "appendonly.aof")
    check_restored(gateway, smsc, ids)
    assert money(gateway.restart()) == amounts("0.9", "0", "0.1")


@pytest.mark.parametrize("form, replicas", [(Sentinel, 1), (Cluster, 0)])
def test_a_group_is_backed_up_and_restored_to_new_servers(cleanup, new_folder, gateway, smsc, form,
                                                          replicas):
    with form(new_folder(), replicas=replicas) as old:
        ids = leave_work(gateway, smsc, url=old.start().url)
        backups = [back_up((old.replicas(master) or [master])[0].folder,
                           gateway.folder / f"{master.port}.rdb") for master in old.masters()]
        gateway.stop()
    new = cleanup.enter_context(form(new_folder(), replicas=replicas))
    for backup, master in zip(backups, new.servers):
        shutil.copy(backup, master.folder / "appendonly.aof")
    check_restored(gateway, smsc, ids, url=new.start().url)
