"""Help, wrong calls, and `ismg check`."""

import re

import pytest

from support.process import ROOT, ismg

SAMPLE = ROOT / "conf/ismg.conf"
SECRETS = {"SP_SECRET": "secret", "ISMG_TOKEN": "token"}


def commands(*parent):
    listing = ismg(*parent, "--help").stdout.partition("Commands:\n")[2]
    return re.findall(r"^  (\w+)", listing, re.MULTILINE)


def test_every_command_has_help():
    assert {"demo", "serve", "check", "status", "send", "decode", "sim"} <= set(commands())
    for command in commands():
        for words in [(command, sub) for sub in commands(command)] + [(command,)]:
            result = ismg(*words, "--help")
            assert result.returncode == 0
            assert result.stdout.startswith(f"Usage: ismg {' '.join(words)} ")


def test_version():
    assert re.fullmatch(r"ismg \d+\.\d+\.\d+ \(store format \d+\)\n", ismg("--version").stdout)


@pytest.mark.parametrize("arguments, cause", [
    ([], "Usage: ismg COMMAND"),
    (["chekc"], "did you mean `ismg check`?"),
    (["check"], "--config is required"),
    (["check", "-c"], "--config needs a value"),
    (["check", "--confg=x"], "did you mean --config?"),
    (["check", "-cx", "y"], 'unexpected argument "y"'),
    (["check", "-c", "/nowhere/ismg.conf"], "/nowhere/ismg.conf: No such file"),
    (["status", "--json=1"], "--json takes no value"),
])
def test_a_wrong_call_exits_with_2_and_says_why(arguments, cause):
    result = ismg(*arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr


def test_the_sample_is_valid_without_warnings_also_with_its_comments_in_force(tmp_path):
    whole = tmp_path / "ismg.conf"
    whole.write_text(re.sub(r'# (\w+ (= |"))', r"\1", SAMPLE.read_text()))
    for path, links in (SAMPLE, "1 link,"), (whole, "2 links,"):
        result = ismg("check", "-c", path, env=SECRETS)
        assert (result.returncode, result.stderr) == (0, "")
        assert links in result.stdout


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "gbk"])
def test_a_file_from_windows_keeps_its_text_and_line_numbers(tmp_path, encoding):
    path = tmp_path / "ismg.conf"
    text = '# 配置\r\ntariff "标准" { price = 1 }\r\naccount a { secret = s  tariff = "标淮" }\r\n'
    path.write_bytes(text.encode(encoding))
    result = ismg("check", "-c", path)
    assert result.returncode == 2
    assert result.stderr.startswith(f"{path}:3: ") and 'did you mean "标准"?' in result.stderr


def test_a_file_that_is_empty_or_not_text_says_so(tmp_path):
    path = tmp_path / "ismg.conf"
    path.write_bytes(b"")
    assert "no listen section" in ismg("check", "-c", path).stderr
    for word in "café ", "cafés":  # the second would pass for GBK
        path.write_bytes(f"node {{ }}\n# {word}\n".encode("cp1252"))
        assert ismg("check", "-c", path).returncode == 0
        path.write_bytes(f'# {word}\nscreen {{ blocked_words = "{word}" }}\n'.encode("cp1252"))
        assert ismg("check", "-c", path).stderr.startswith(f"{path}:2: this line is not UTF-8")


def test_the_cell_table_is_checked_too(tmp_path):
    path = tmp_path / "ismg.conf"
    path.write_text('broadcast { cell_table = "cells.csv" }')
    (tmp_path / "cells.csv").write_text("mcc,mnc,lac,ci,lat,lon\n460,0,1,2,north,121\n")
    result = ismg("check", "-c", path)
    assert result.returncode == 2 and f"{tmp_path}/cells.csv:2: " in result.stderr


def test_all_wrong_values_are_listed_at_once(tmp_path):
    path = tmp_path / "ismg.conf"
    path.write_text("node { gateway_code = 1 }\nlink a { address = x }\nroute r { links = b }\n")
    lines = ismg("check", "-c", path).stderr.splitlines()
    assert [line.split(":")[1] for line in lines] == ["1", "2", "3"]


def test_a_warning_leaves_the_status_0(tmp_path):
    path = tmp_path / "ismg.conf"
    path.write_text("listen cmpp { address = 127.0.0.1:7890 }\naccount a { secret = s }\n")
    result = ismg("check", "-c", path)
    assert result.returncode == 0
    assert result.stderr.startswith(f"{path}:2: warning: ") and "no tariff" in result.stderr
