"""The order among routes, prefix tables and keywords, as `ismg route` explains them."""

import json
import re

import pytest

from support import TOKEN
from support.process import ROOT, ismg
from support.wait import wait_for

BASE = 'node { country_code = 86 }\n' + "".join(
    f'link {name} {{ address = "127.0.0.1:1" }}\n' for name in ("a", "b", "c", "modem", "direct"))
TABLE = """routing { prefix_tables = "t.csv" }
    route mobile { links = a }  route unicom { links = b }  route other { links = c }"""


@pytest.fixture
def ask(tmp_path):
    def run(config, *arguments):
        (tmp_path / "ismg.conf").write_text(BASE + config)
        return ismg("route", "-c", tmp_path / "ismg.conf", *arguments)
    return run


def answer(result):
    assert result.returncode in (0, 1), result.stderr
    return json.loads(result.stdout)


def test_the_documented_order(ask):
    config = """
        account bank { secret = s }  account shop { secret = s }
        route all     { links = a }
        route long    { links = a  prefixes = {86139} }
        route short   { links = a  prefixes = {86} }
        route push    { links = a  kinds = push }
        route service { links = a  service_ids = {OTP} }
        route first   { links = a  senders = {1069, 95} }
        route second  { links = a  senders = {106} }
        route bank    { links = a  accounts = bank  prefixes = {86} }"""
    steps = [([], "long"), (["-k", "push"], "push"), (["--service", "OTP"], "service"),
             (["-f", "1061"], "second"), (["-f", "+10690"], "first"), (["-a", "shop"], "first"),
             (["-a", "bank"], "bank")]
    arguments = []
    for more, route in steps:
        arguments += more
        assert answer(ask(config, "--json", "13900000001", *arguments))["route"] == route
    assert answer(ask(config, "--json", "13800000001"))["route"] == "short"
    assert answer(ask(config, "--json", "+4477", "-a", "bank"))["route"] == "all"


def test_the_example_of_the_manual(ask):
    page = (ROOT / "docs/routing.md").read_text()
    routes = "\n".join(re.findall(r'^    (route "(?:default|uk)".*)', page, re.MULTILINE))
    shown = page.partition("-c ismg.conf\n")[2].partition("\nThe same is")[0]
    assert ask(routes, "+447700900123").stdout == re.sub(r"(?m)^    ", "", shown)


def test_no_route_is_status_1_and_a_wrong_question_2(ask):
    config = "route r { links = a  senders = 1 }"
    result = ask(config, "10086")
    assert result.returncode == 1 and "its senders do not match" in result.stdout
    for arguments in ["team"], ["1", "-a", "nobody"], ["1", "-k", "sms"], []:
        assert ask(config, *arguments).returncode == 2


@pytest.mark.parametrize("table, encoding", [
    ("86139,mobile\n861390,unicom\n", "ascii"),
    ("Export\r\n\r\nNote;Route;PREFIX\r\nx;mobile;+86139\r\n;;\r\n;unicom;'00861390\r\n", "utf-16"),
    ("号段\t路由\n# 备注\n86139\tmobile\n86139\tmobile\n８６１３９０\t unicom ", "gbk"),
    ('86139.0,mobile,café\n="861390",unicom,Müller\n', "cp1252"),
    ("8.6139E+04,mobile\n8.61390E+05,unicom\n", "ascii"),
])
def test_a_table_as_people_save_it(ask, tmp_path, table, encoding):
    (tmp_path / "t.csv").write_bytes(table.encode(encoding))
    routes = [answer(ask(TABLE, "--json", number))["route"]
              for number in ("13910000001", "13900000001", "13800000001")]
    assert routes == ["mobile", "unicom", "other"]


@pytest.mark.parametrize("table, fault", [
    ("86139,mobile\n\n86x,unicom\n", "3: \"86x\" is not a prefix"),
    ("86139,mobile\n86130,unicon\n", '2: there is no route "unicon"; did you mean "unicom"?'),
    ("86139,mobile\n+86139,unicom\n", '2: an earlier row gives the prefix +86139 to route'),
    ("86139,mobile\n8.6139E+12,unicom\n", "2: a spreadsheet has rounded"),
    ("86139,mobile\n86130\n", "2: a row needs a prefix and a route"),
    ("86139,mobile\n#DIV/0!,unicom\n", '2: "#DIV/0!" is not a prefix'),
    ('"138,139",mobile\n', '1: "138,139" is not a prefix'),
    ("prefix,route\n", "1: the table has no rows"),
])
def test_a_bad_row_is_named(ask, tmp_path, table, fault):
    (tmp_path / "t.csv").write_text(table)
    result = ask(TABLE, "1")
    assert result.returncode == 2 and result.stderr.startswith(f"{tmp_path}/t.csv:{fault}")
    assert len(result.stderr.splitlines()) == 1


def test_a_row_whose_route_does_not_match_gives_way_to_a_shorter_one(ask, tmp_path):
    (tmp_path / "t.csv").write_text("86,mobile\n86139,unicom\n8613,push\n")
    config = TABLE.replace("links = b", "links = b senders = 9")
    config += "route push { links = a  kinds = push }"
    for arguments, route in ([], "mobile"), (["-f", "9"], "unicom"), (["-k", "push"], "push"):
        assert answer(ask(config, "--json", "13900000001", *arguments))["route"] == route


def test_keywords(ask):
    config = """
        account wide { secret = s  service_codes = 1069 }
        account quiz { secret = s  service_codes = {106901, 106902}  keywords = {VOTE, "投票", 1} }
        account vip  { secret = s  service_codes = 106901  keywords = "VOTE VIP" }
        account help { secret = s  service_codes = 106901 }"""
    for number, text, account in [
        ("1069017", " vote 3", "quiz"), ("106901", "VOTE3", "quiz"), ("106901", "投票三号", "quiz"),
        ("106901", "Vote vip", "vip"), ("106901", "VOTERS", "help"), ("106901", "12", "help"),
        ("106902", "hello", "wide"), ("106902", "1", "quiz"), ("95", "VOTE", None),
    ]:
        result = ask(config, "--json", number, "-k", "mo", "-t", text)
        assert answer(result).get("account") == account


def test_a_running_gateway_explains_with_its_links_states(gateway, new_smsc):
    backup, dead = new_smsc(), new_smsc()
    dead.stop()
    gateway.start({"link dead": dead.link(), "link spare": backup.link()},
                  route={"links": ["dead"], "backup_links": ["spare", "smsc1"]})

    def shares():
        result = ismg("route", "--json", "--url", gateway.api.url, "+86 139",
                      env={"ISMG_TOKEN": TOKEN})
        return [(link["state"], link["share_percent"]) for link in answer(result)["links"]]

    wait_for(lambda: shares() == [("down", 0), ("up", 100), ("up", 0)])
    assert gateway.api.get("/v1/route?to=x").json["field"] == "to"
    assert gateway.api.get("/v1/route").status == 400
