"""Texts, documents and JSON in the forms that editors and other programs write."""

import pytest
from support import ACCOUNT, PHONE, SECRET
from support.cbc import in_seconds
from support.process import ismg

LOGIN = {"ISMG_ACCOUNT": ACCOUNT, "ISMG_SECRET": SECRET}


@pytest.fixture
def send(gateway):
    address = f"127.0.0.1:{gateway.start().ports['cmpp']}"
    return lambda *arguments, **options: ismg(
        "send", "--address", address, "--no-report", "-t", PHONE, *arguments, env=LOGIN, **options)


def test_a_document_is_read_in_the_encoding_that_it_declares(send, smsc, tmp_path):
    path = tmp_path / "si.xml"
    for declared, encoding, text in [("windows-1252", "cp1252", "Cafés à 5 €"),
                                     ("windows-1251", "cp1251", "Утро"), (None, "gbk", "新闻")]:
        start = f'<?xml version="1.0" encoding="{declared}"?>\r\n' if declared else ""
        path.write_text(f'{start}<si><indication href="http://a.org/">{text}</indication></si>',
                        encoding)
        result = send("--push-file", path)
        assert result.returncode == 0, result.stderr
        assert text.encode() in smsc.submits.next().short_message


def test_a_text_loses_its_closing_blank_lines_and_is_never_guessed_wrongly(send, smsc, tmp_path):
    assert send("-", input="one\r\ntwo\r\n \r\n\r\n").returncode == 0
    assert smsc.submits.next().short_message == b"one\ntwo"

    path = tmp_path / "text.txt"
    path.write_text("Two cafés", "cp1252")
    with path.open("rb") as text:
        result = send("-", stdin=text)
    assert result.returncode == 2 and "save the file as UTF-8" in result.stderr


def test_a_list_of_words_in_an_unknown_code_page_is_refused(tmp_path):
    (tmp_path / "words.txt").write_text("casino\ncafés\n", "cp1252")
    (tmp_path / "ismg.conf").write_text('screen { blocked_word_files = "words.txt" }')
    assert "words.txt: line 2 is not UTF-8" in ismg("check", "-c", tmp_path / "ismg.conf").stderr


def test_json_may_have_a_point_in_whole_numbers_and_no_colon_in_offsets(desk, gateway):
    preview = desk.preview(message_id=4380.0, end=in_seconds(600)[:19] + "-0000")
    assert preview["message_id"] == 4380
    assert desk.try_send("/preview", message_id=4380.5).status == 422
    account = gateway.api.put("/v1/accounts/new", json={"secret": "s", "window": 64.0})
    assert account.json["window"] == 64
