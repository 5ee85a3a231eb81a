"""Blocked numbers and words, opt-outs, and the daily cap for one recipient."""

import pytest

import pap_client
from support import ACCOUNT, PHONE, SECRET, SERVICE_CODE, clock, text
from support.wait import wait_for
from support.ways import PUSH_SERVICE, WAYS, Refused
from support.web import HttpClient

BLOCKED_NUMBER, BLOCKED_WORD, CAP = 108, 109, 110
OTHER_PHONE = "13900000001"
OPT_OUTS = f"/v1/accounts/{ACCOUNT}/opt_outs"
KEYWORDS = dict(opt_out_keywords=["TD", "退订"], opt_in_keywords=["START"])
OTHER_ACCOUNT = {"account other": dict(secret=SECRET, service_codes=["10655"], **KEYWORDS)}


def result(sp, *args, **fields):
    """Of a submit, sent again while the account's records are being read."""
    return wait_for(lambda: (r := sp.try_submit(*args, **fields)).result != 8 and r).result


@pytest.mark.parametrize("name, codes", [
    ("cmpp", [108, 109, 110]), ("sgip", [30, 30, 30]), ("smgp", [131, 132, 133]),
    ("smpp", [0x402, 0x403, 0x404]), ("sendsms", [400, 403, 403])])
def test_every_way_in_is_screened_and_refusals_are_counted(gateway, smsc, cleanup, name, codes):
    way = WAYS[name](gateway, cleanup)
    (gateway.folder / "numbers.csv").write_text(f"姓名;手机\r\n张三;{OTHER_PHONE}\r\n", "gbk")
    gateway.start({"screen": dict(blocked_number_files=["numbers.csv"], blocked_words=["发票"])},
                  listen=[way.name], account=way.settings | {"recipient_daily_cap": 1})
    way.login()

    def code(*args, **options):
        with pytest.raises(Refused) as refused:
            way.send(*args, **options)
        return refused.value.code
    found = [code(to=["+86" + OTHER_PHONE]), code("代开发*票")]
    way.send("the only one")
    assert found + [code()] == codes
    assert smsc.submits.next().short_message == b"the only one"
    metrics = gateway.api.metrics()
    for reason in ("blocked_number", "blocked_word", "recipient_cap"):
        assert metrics[f'ismg_submits_refused_total{{reason="{reason}"}}'] == 1


def test_a_word_is_found_in_each_coding_in_a_push_and_across_parts(gateway, smsc):
    (gateway.folder / "words.txt").write_text("# spam\nCasino\n发票\n", "utf-16")
    initiator = pap_client.start(gateway, {"screen": dict(blocked_word_files=["words.txt"])},
                                 account={"push_service": PUSH_SERVICE})
    sp = gateway.cmpp()
    for content, msg_fmt in [("CASINO!", 0), ("开发票", 8), ("开发票", 15), ("ｃａｓｉｎｏ", 15)]:
        assert result(sp, content, msg_fmt=msg_fmt) == BLOCKED_WORD
    assert result(sp, "发票 http://example.org/", service_id=PUSH_SERVICE) == BLOCKED_WORD
    assert gateway.http().post("/v1/messages", json=dict(
        to=[PHONE], push=dict(url="http://example.org/", text="发票"))).status == 403
    assert initiator.try_push(
        '<si><indication href="http://example.org/">发票</indication></si>').code != 1001
    gateway.wait_log('blocked word "Casino"')

    for reference, (content, stat) in enumerate([("好" * 66 + "发票", "REJECTD"),
                                                 ("好" * 61 + "casinos", "DELIVRD")]):
        for part in text.split(content.encode("utf-16-be"), reference=reference):
            sp.submit(part, msg_fmt=8, tp_udhi=1)
        assert [deliver.report.stat for deliver in sp.reports.take(2)] == [stat] * 2
    assert text.on_handset(smsc.submits) == "好" * 61 + "casinos"


def test_a_reload_reads_the_lists_again_and_a_bad_one_changes_nothing(gateway):
    numbers = gateway.folder / "numbers.txt"
    numbers.write_text("# none yet\n")
    sp = gateway.start({"screen": dict(blocked_number_files=["numbers.txt"])}).cmpp()
    assert result(sp) == 0
    numbers.write_text(PHONE + "\n")
    gateway.reload()
    assert result(sp, to=[OTHER_PHONE, PHONE]) == BLOCKED_NUMBER
    numbers.write_text(f"{OTHER_PHONE}\n1.38E+10\n")
    gateway.reload_refused("numbers.txt.*row 2")
    assert (result(sp), result(sp, to=OTHER_PHONE)) == (BLOCKED_NUMBER, 0)


def test_a_keyword_opts_out_of_one_account_for_good_until_another_opts_in(gateway, smsc):
    sp = gateway.start(OTHER_ACCOUNT, account=KEYWORDS).cmpp()
    smsc.inbound("TD is what I will send if this goes on")
    assert result(sp) == 0
    assert smsc.inbound(" ｔｄ。", to=SERVICE_CODE + "7", source_addr=PHONE,
                        source_addr_ton=0).status == 0
    assert result(sp) == BLOCKED_NUMBER
    assert len(sp.inbound.wait(2)) == 2

    gateway.kill()
    smsc.drop()
    sp = gateway.start().cmpp()
    assert (result(sp), result(sp, to=OTHER_PHONE)) == (BLOCKED_NUMBER, 0)
    assert result(gateway.cmpp(account="other"), src_id="10655") == 0
    (entry,) = gateway.api.read(OPT_OUTS)["items"]
    assert (entry["number"], entry["source"]) == ("86" + PHONE, "keyword")

    smsc.inbound("start")
    assert result(sp) == 0
    assert result(gateway.restart().cmpp()) == 0


def test_staff_add_list_and_remove_opt_outs(gateway):
    sp = gateway.start({"user vera": dict(role="viewer", token="the-token-of-a-viewer")}).cmpp()
    api, viewer = gateway.api, HttpClient(gateway.ports["mgmt"], "Bearer the-token-of-a-viewer")
    added = api.put(f"{OPT_OUTS}/{PHONE}")
    assert (added.status, added.json["number"], added.json["source"]) == (201, "86" + PHONE, "api")
    again = api.put(f"{OPT_OUTS}/%2B86{PHONE}")
    assert (again.status, again.json) == (200, added.json)
    assert result(sp) == BLOCKED_NUMBER

    for number in (f"86{PHONE}1", f"86{PHONE[:-1]}"):
        assert api.put(f"{OPT_OUTS}/{number}").status == 201
    first = viewer.read(OPT_OUTS, limit=2)
    last = viewer.read(OPT_OUTS, limit=2, after=first["next"])
    assert [entry["number"] for entry in first["items"] + last["items"]] == [
        f"86{PHONE[:-1]}", f"86{PHONE}", f"86{PHONE}1"]
    assert last["next"] is None

    assert viewer.delete(f"{OPT_OUTS}/{PHONE}").status == 403
    assert [api.delete(f"{OPT_OUTS}/{PHONE}").status for _ in range(2)] == [204, 404]
    assert result(sp) == 0 and len(api.read(OPT_OUTS)["items"]) == 2
    assert api.put(f"{OPT_OUTS}/nobody").status == 400
    assert api.get("/v1/accounts/nobody/opt_outs").status == 404
    actions = [entry["action"] for entry in api.read("/v1/audit")["items"]]
    assert (actions.count("opt_out.added"), actions.count("opt_out.removed")) == (3, 1)


def test_many_opt_outs_are_all_read_at_start_and_a_newer_one_is_refused(gateway, redis_server):
    gateway.start(store={"url": redis_server.url}).api.put(f"{OPT_OUTS}/{PHONE}")
    gateway.stop()
    (key,) = redis_server.redis("KEYS", "*optouts*")
    redis_server.redis("ZADD", key, *(
        word for n in range(5000) for word in (0, f"86139{n:08} 1 1772352550000 api")))
    sp = gateway.start().cmpp()
    assert {result(sp, to=f"139{n:08}") for n in (4999, 2000, 1999, 0)} == {BLOCKED_NUMBER}
    assert result(sp, to="13900005000") == 0
    assert gateway.api.metrics()["ismg_screen_opt_outs"] == 5001

    gateway.stop()
    redis_server.redis("ZADD", key, 0, "8613000000000 2 0 api")
    process = gateway.launch()
    assert process.wait() == 1 and process.wait_log("newer release")


def test_the_cap_counts_whole_accepted_messages_for_one_day(gateway, skip_time):
    sp = gateway.start(OTHER_ACCOUNT, account={"recipient_daily_cap": 2}).cmpp()
    parts = text.split(("好" * 150).encode("utf-16-be"))
    assert result(sp, to=[PHONE, "junk"]) == 13
    assert result(sp, to=[PHONE] * 3) == CAP
    assert result(sp, "好" + "a" * 100, msg_fmt=15) == 0

    gateway.kill()
    sp = gateway.start().cmpp()
    assert [result(sp, part, msg_fmt=8, tp_udhi=1) for part in parts * 2] == [0] * 3 + [CAP] * 3
    assert result(sp, to=OTHER_PHONE) == result(gateway.cmpp(account="other"), src_id="10655") == 0

    now = clock.now()
    skip_time(86400 - now.hour * 3600 - now.minute * 60)
    sp = gateway.cmpp()
    assert [result(sp) for _ in range(3)] == [0, 0, CAP]


def test_full_tables_raise_alerts_and_stop_no_traffic(gateway, smsc):
    sp = gateway.start({"screen": dict(max_numbers=1)},
                       account=KEYWORDS | {"recipient_daily_cap": 1}).cmpp()
    assert [result(sp, to=to) for to in (PHONE, OTHER_PHONE) * 2] == [0, 0, CAP, 0]
    assert gateway.redis("TTL", *gateway.redis("KEYS", "*daily*")) > 86400
    assert smsc.inbound("退订").status == 0
    assert gateway.api.put(f"{OPT_OUTS}/{OTHER_PHONE}").status == 409
    assert {(alert["kind"], alert["object"]) for alert in gateway.api.read("/v1/status")["alerts"]
            } >= {("screen_full", "opt_outs"), ("screen_full", "recipient_daily_cap")}
