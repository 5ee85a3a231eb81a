"""Which link a message takes."""

from support import text


def test_the_longest_prefix_chooses_the_link(gateway, smsc, new_smsc):
    china, mobile = new_smsc(), new_smsc()
    sp = gateway.start({
        "link china": china.link(), "link mobile": mobile.link(),
        "route mobile": dict(prefixes=["86138", "86139"], links=["mobile"]),
        "route china": dict(prefixes=["86"], links=["china"])}).cmpp()
    for to, centre, link, sent_to in [
            ("13900000001", mobile, "mobile", "8613900000001"),
            ("+8613800000001", mobile, "mobile", "8613800000001"),
            ("13000000001", china, "china", "8613000000001"),
            ("+13900000001", smsc, "smsc1", "13900000001"),
            ("00447700900123", smsc, "smsc1", "447700900123"),
            ("10086", smsc, "smsc1", "10086")]:
        msg_id = sp.submit(to=to).msg_id
        assert centre.submits.next().destination_addr == sent_to
        assert gateway.api.cdr(msg_id)["link"] == link


def test_a_number_without_a_route_refuses_the_whole_submit(gateway, smsc):
    sp = gateway.start(route={"prefixes": ["86"]}).cmpp()
    assert sp.try_submit(to=["13900000001", "+447700900123"]).result == 100
    gateway.wait_log("route")
    sp.submit("next")
    assert smsc.submits.next().short_message == b"next"


def test_a_link_that_is_down_holds_up_no_other(gateway, smsc, new_smsc):
    down = new_smsc()
    down.stop()
    sp = gateway.start({"link down": down.link(),
                        "route mobile": dict(prefixes=["86139"], links=["down"])}).cmpp()
    sp.submit(to=["13900000001", "13000000001"])
    assert sp.reports.next().report.dest_terminal_id == "13000000001"
    down.start()
    assert sp.reports.next().report.dest_terminal_id == "13900000001"


def test_links_share_a_route_but_the_parts_of_a_message_keep_to_one(gateway, smsc, new_smsc):
    second = new_smsc()
    gateway.start({"link smsc2": second.link()}, route={"links": ["smsc1", "smsc2"]})
    smsc.wait_bound(), second.wait_bound()
    clients = [gateway.cmpp(), gateway.cmpp()]
    phones = [f"86139{n:08}" for n in range(20)]
    for phone in phones:
        for n, part in enumerate(text.split(("好" * 150).encode("utf-16-be"))):
            clients[n % 2].submit(part, to=phone, msg_fmt=8, tp_udhi=1)
    gateway.api.wait_cdrs(60)
    reached = [{submit.destination_addr for submit in centre.submits} for centre in (smsc, second)]
    assert all(reached) and sorted([*reached[0], *reached[1]]) == phones


def test_messages_of_a_removed_link_are_routed_again(gateway, smsc, new_smsc):
    smsc.stop()
    msg_id = gateway.start().cmpp().submit().msg_id
    second = new_smsc()
    gateway.restart({"link smsc2": second.link()}, link=None, route={"links": ["smsc2"]})
    cdr = gateway.api.cdr(msg_id)
    assert (cdr["link"], cdr["status"]) == ("smsc2", "delivered")
