"""The Debian package, which `make test` has built, and `make install` from a clone."""

import os
import re
import subprocess

import pytest
from support.guide import follow
from support.machine import Machine
from support.process import ISMG, ROOT, ismg

VERSION = re.search(r'ISMG_VERSION "(.*)"', (ROOT / "base/version.h").read_text())[1]

# A library gets its row here once its licence has been read. None may be the GPL.
LICENCES = {
    "libc": "LGPL-2.1+", "libm": "LGPL-2.1+", "libconfuse": "ISC", "libcrypto": "Apache-2.0",
    "libcsv": "LGPL-2.1+", "libcurl": "curl", "libevent": "BSD-3-Clause", "libgeos_c": "LGPL-2.1+",
    "libhiredis": "BSD-3-Clause", "libhttp_parser": "MIT", "libjansson": "MIT",
    "libaio": "LGPL-2.1+", "liblz4": "BSD-2-Clause", "libmimalloc": "MIT",
    "libosip2": "LGPL-2.1+", "libosipparser2": "LGPL-2.1+", "libsmpp34": "LGPL-2.1+",
    "libssl": "Apache-2.0", "libsystemd": "LGPL-2.1+", "libxml2": "MIT", "libz": "Zlib",
}


def run(*command, timeout=120, **options):
    __tracebackhide__ = True
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True,
                            timeout=timeout, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def check_demo(output):
    assert re.search(r"phone +\| .*你好，世界", output) and "billing record" in output


@pytest.fixture
def deb():
    found = list(ROOT.glob(f"build/deb/ismg_{VERSION}_*.deb"))
    assert found, "run `make deb`, with base/version.h and debian/changelog at the same version"
    return found[0]


@pytest.fixture
def unpacked(deb, tmp_path):
    run("dpkg-deb", "--extract", deb, tmp_path)
    return tmp_path


def test_lintian_finds_no_error(deb):
    run("lintian", "--fail-on", "error", deb, timeout=300)


def test_the_program_is_hardened_and_links_only_libraries_of_known_licence(unpacked):
    elf = run("readelf", "--wide", "--dynamic", "--segments", "--dyn-syms",
              unpacked / "usr/bin/ismg")
    for sign in (r"Flags:.* NOW PIE", "GNU_RELRO", r"GNU_STACK.* RW ", "__stack_chk_fail",
                 "__snprintf_chk"):
        assert re.search(sign, elf), sign
    needed = set(re.findall(r"Shared library: \[(\w+)", elf))
    assert "libc" in needed and not needed - set(LICENCES)


def test_the_package_builds_with_what_make_installs():
    control = (ROOT / "debian/control").read_text()
    listed = re.findall(r"^[a-z]\S*", (ROOT / "scripts/packages/build.txt").read_text(), re.M)
    essential = {"gcc", "libc6-dev", "make"}
    assert not [name for name in set(listed) - essential if not re.search(f" {name}[ ,]", control)]


def commands(*parent):
    listed = ismg(*parent, "--help").stdout.partition("\nCommands:\n")[2]
    names = re.findall(r"^  (\S+)", listed, re.MULTILINE)
    return [found for name in names for found in commands(*parent, name)] if names else [parent]


def test_the_man_page_has_every_command_and_option(unpacked):
    page = run("man", "--local-file", "--no-hyphenation", unpacked / "usr/share/man/man1/ismg.1.gz",
               env=os.environ | {"MANWIDTH": "200", "LC_ALL": "C.UTF-8"})
    sections = dict(re.findall(r"^   ismg (.*)\n((?:(?:    .*)?\n)*)", page, re.MULTILINE))
    assert "@DOCDIR@" not in page and len(sections) > 15
    for command in commands():
        options = re.findall(r"^ {2,6}(?:-., )?(--\S+)", ismg(*command, "-h").stdout, re.MULTILINE)
        assert not [name for name in options[:-1] if name not in sections[" ".join(command)]]


@pytest.mark.parametrize("typed, offered", [
    ("se", "serve send"),
    ("--v", "--version"),
    ("cdr ex", "export"),
    ("cdr export --fo", "--format"),
    ("cdr export --format j", "jsonl"),
    ("send -p s", "sgip smgp smpp sendsms"),
    ("sim smsc --receipt-state U", "UNDELIV UNKNOWN"),
    ("check -c conf/is", "conf/ismg.conf"),
    ("send --tls --to-f", "--to-file"),
    ("send --to 1", ""),
])
def test_the_shell_completes(typed, offered):
    script = ('. packaging/ismg.bash; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _ismg;'
              'echo "${COMPREPLY[@]}"')
    assert run("bash", "-c", script, "bash", ISMG, *typed.split(), cwd=ROOT).strip() == offered


@pytest.mark.skipif(os.geteuid() != 0, reason="a throw-away machine takes root")
def test_the_installed_package_from_first_start_to_purge(deb, new_folder):
    with Machine(new_folder()) as machine, deb.open("rb") as package:
        machine.run("cat >ismg.deb; dpkg --install ismg.deb", stdin=package)
        assert machine.run("systemd-analyze verify ismg.service 2>&1") == ""
        machine.run("systemd-analyze security --threshold=20 ismg.service")  # 2.0, of 10 at worst

        # It starts safe: as its own user, on loopback, with nobody let in and its secrets closed.
        assert machine.run("stat -c %U /proc/$(systemctl show -P MainPID ismg)") == "ismg\n"
        sockets = [line.split() for line in machine.run("cat /proc/net/tcp*").splitlines()]
        assert {row[1].split(":")[0] for row in sockets if row[3] == "0A"} == {"0100007F"}
        assert "0 accounts, 0 links" in machine.run("ismg check -c /etc/ismg/ismg.conf")
        machine.run("runuser -u nobody -- test ! -r /etc/ismg/ismg.conf")

        follow("guide-ops.md", enter=machine.enter)
        check_demo(machine.run("runuser -u nobody -- ismg demo --once"))

        # A faulty file fails the reload, and the gateway goes on.
        machine.run("cp /etc/ismg/ismg.conf good; echo 'nod {}' >>/etc/ismg/ismg.conf;"
                    "if systemctl reload ismg; then exit 1; fi; systemctl is-active ismg;"
                    "cp good /etc/ismg/ismg.conf")

        # An upgrade restarts it, and keeps the configuration.
        before = machine.run("systemctl show -P MainPID ismg")
        machine.run("dpkg --install ismg.deb; systemctl is-active ismg; cmp good /etc/ismg/*.conf")
        assert machine.run("systemctl show -P MainPID ismg") != before

        machine.run("dpkg --purge ismg; test ! -e /etc/ismg; test -d /var/lib/ismg/redis/append*")
        assert "ismg" not in machine.run("stat -c %U /proc/[0-9]* 2>/dev/null || :").split()


def test_a_clone_installs_and_its_demo_runs_without_it(new_folder):
    folder = new_folder()
    folder.chmod(0o755)
    clone, stage, home = folder / "clone", folder / "stage", folder / "home"
    run("git", "clone", "--quiet", ROOT, clone)
    env = {name: value for name, value in os.environ.items() if name != "MAKEFLAGS"}
    make = ["make", "-C", clone, "PREFIX=/opt/sms", f"DESTDIR={stage}"]
    run(*make, "install", env=env, timeout=900, umask=0o022)

    prefix = stage / "opt/sms"
    assert [path.name for path in stage.iterdir()] == ["opt"]
    unit = (prefix / "lib/systemd/system/ismg.service").read_text()
    assert "ExecStart=/opt/sms/bin/ismg serve -c /opt/sms/etc/ismg/ismg.conf\n" in unit
    config = prefix / "etc/ismg/ismg.conf"
    config.write_text("# mine\n")
    run(*make, "install", env=env, umask=0o022)
    assert config.read_text() == "# mine\n"

    clone.rename(folder / "away")
    home.mkdir()
    user = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
    if user:
        os.chown(home, 65534, 65534)
    check_demo(run(prefix / "bin/ismg", "demo", "--once", cwd=home,
                   env={"PATH": "/usr/bin", "TMPDIR": str(home)}, **user))

    (folder / "away").rename(clone)
    run(*make, "uninstall", env=env)
    assert [path for path in stage.rglob("*") if path.is_file()] == [config]
