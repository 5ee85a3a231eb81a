"""The web console, in headless Chromium."""

import contextlib
import csv
import os
import re
import shutil

import pytest
from selenium import webdriver
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

from support import ACCOUNT, PHONE, TOKEN
from support.cbc import start_broadcasting
from support.group import start_pair
from support.process import ROOT
from support.wait import wait_for
from support.web import HttpClient

WEB = ROOT / "mgmt/console/web"
MARKUP = '<img src=x onerror="document.title=1">'
PASSWORD = "correct horse battery"
PAGES = ["overview", "messages", "queues", "broadcasts", "broadcasts/new", "billing",
         "billing/accounts", "billing/cdrs", "settings", "settings/links/new", "audit", "access"]


class Browser:
    """Finds things as a person does, by their words. Each step waits until it can be taken."""

    def __init__(self, folder):
        self.downloads = folder / "downloads"
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                     "disable-background-networking", "disable-component-update", "no-proxy-server",
                     "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "lang=en-US",
                     "window-size=1280,900", f"user-data-dir={folder / 'profile'}"]:
            options.add_argument(f"--{flag}")
        if os.geteuid() == 0:
            options.add_argument("--no-sandbox")
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        service = Service(shutil.which("chromedriver"))
        self.driver = webdriver.Chrome(service=service, options=options)
        self.driver.execute_cdp_cmd(
            "Browser.setDownloadBehavior", dict(behavior="allow", downloadPath=str(self.downloads)))

    def _on(self, path, action):
        """Acts on the last match that is visible and enabled, which in a dialog is the dialog's."""
        __tracebackhide__ = True

        def attempt():
            with contextlib.suppress(StaleElementReferenceException):
                for element in reversed(self.driver.find_elements(By.XPATH, path)):
                    if element.is_displayed() and element.is_enabled():
                        action(element)
                        return True
        try:
            wait_for(attempt, path)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.text}\n{self.faults()}") from None

    @property
    def text(self):
        return self.script("return document.body.innerText")

    def script(self, code):
        return self.driver.execute_script(code)

    def see(self, text):
        __tracebackhide__ = True
        self._on(f"//*[contains(text(), '{text}')]", lambda _: None)

    def click(self, label):
        __tracebackhide__ = True
        self._on(f"//*[self::a or self::button or self::summary or self::label][.='{label}']",
                 lambda element: element.click())

    def fill(self, **fields):
        __tracebackhide__ = True
        for name, value in fields.items():
            self._on(f"//*[@name='{name}']", lambda element, value=value: (
                Select(element).select_by_value(value) if element.tag_name == "select"
                else element.send_keys(Keys.CONTROL, "a", Keys.NULL, value)))

    def press_enter(self):
        self.driver.switch_to.active_element.send_keys(Keys.ENTER)

    def downloaded(self, pattern):
        return wait_for(lambda: next(self.downloads.glob(pattern), None), pattern)

    def sign_in_with(self, token):
        self.click("Sign in with a token")
        self.fill(token=token)
        self.press_enter()
        self.see("Sign out")

    def faults(self):
        """Exceptions and breaches of the content security policy. A 4xx is only an answer."""
        return [entry["message"] for entry in self.driver.get_log("browser")
                if entry["source"] != "network"]


@pytest.fixture
def browser(cleanup, new_folder):
    browser = Browser(new_folder())
    cleanup.callback(browser.driver.quit)
    yield browser
    assert browser.faults() == []


def send_and_find_a_message(browser, smsc):
    browser.click("Settings")
    browser.click("New")
    browser.fill(name="shop", secret="shop-secret", service_codes="1" * 99, tariff="standard")
    browser.click("Save")
    wait_for(lambda: browser.script("return document.activeElement.name") == "service_codes")
    browser.fill(service_codes="10690002")
    browser.click("Save")
    browser.see("Saved.")

    smsc.on_submit = smsc.hold
    browser.click("Messages")
    browser.click("Send a test message")
    browser.fill(account="shop", to=PHONE, text=MARKUP)
    browser.click("Send")
    submit = smsc.submits.next()
    assert submit.source_addr == "10690002"
    browser.see(MARKUP)
    smsc.complete(submit)
    browser.see("finished")
    browser.fill(query=PHONE)
    browser.press_enter()
    browser.see("Submitted")
    assert re.search(rf"shop\s+10690002\s+86{PHONE}\s+smsc1\s+delivered", browser.text)


def approve_and_cancel_a_broadcast(browser, desk, cbc):
    broadcast = desk.send(message_id=4370, text=MARKUP)
    browser.click("Broadcasts")
    browser.click(broadcast["created_at"][:19].replace("T", " "))
    browser.see("REAL ALERT")
    browser.click("Approve")
    browser.fill(confirmation="ALERT 4371")
    browser.press_enter()
    assert desk.show(broadcast)["state"] == "awaiting_approval"
    browser.fill(confirmation="ALERT 4370")
    browser.press_enter()
    assert cbc.orders.next().text == MARKUP
    browser.see("accepted by the CBC")
    browser.click("Cancel broadcast")
    assert cbc.orders.next().kind == "kill"
    browser.see("stopped")


def test_a_days_work(gateway, smsc, cbc, browser):
    desk = start_broadcasting(gateway, cbc)
    started = gateway.api.read("/v1/status")["time"]
    on_another_day = "Etc/GMT+12" if started[11:13] < "19" else "Pacific/Kiritimati"
    browser.driver.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": on_another_day})
    carol = {"role": "admin", "password": PASSWORD}
    assert gateway.api.put("/v1/users/carol", json=carol).status == 201
    browser.driver.get(desk.url)
    browser.fill(name="carol", password="not her password")
    browser.press_enter()
    wait_for(lambda: browser.script("return document.querySelector('[role=alert]')"))
    browser.fill(password=PASSWORD)
    browser.press_enter()
    browser.see("Delivery rate")

    send_and_find_a_message(browser, smsc)
    approve_and_cancel_a_broadcast(browser, desk, cbc)

    for label in ["Billing", "CDRs", "Download CSV"]:
        browser.click(label)
    with browser.downloaded("cdrs-*.csv").open(encoding="utf-8-sig") as lines:
        assert [(row["account"], row["kind"], row["status"]) for row in csv.DictReader(lines)] == [
            ("shop", "mt", "delivered"), ("", "broadcast", "sent")]
    last_day = browser.script("return document.querySelector('[name=last]').value")
    assert started[:10] <= last_day <= gateway.api.read("/v1/status")["time"][:10]
    asked = browser.script("return performance.getEntriesByType('resource').map(r => r.name)")
    assert sum("/v1/cdrs?" in url for url in asked) == 1, "under traffic no page is ever empty"
    assert browser.driver.title == "Billing · ismg"
    browser.click("Sign out")
    browser.see("Gateway console")
    assert gateway.api.read("/v1/tokens")["items"] == []


def test_composer_top_up_phone_width_chinese_and_roles(gateway, cbc, browser):
    (gateway.folder / "cells.csv").write_text("cgi,lat,lon\n460-00-1-1,39.5,116.5\n460-00-1-2,9,9")
    desk = start_broadcasting(gateway, cbc, broadcast={"cell_table": "cells.csv"},
                              account={"prepaid": True})
    browser.driver.get(desk.url)
    browser.sign_in_with(TOKEN)
    browser.click("Broadcasts")
    browser.click("New broadcast")
    browser.fill(text="洪" * 42)
    browser.click("square")
    for text in ["TEST", "Pages: 2 of 15 · UCS-2 · 573 characters left", "location areas: 1."]:
        browser.see(text)
    assert browser.script("return document.querySelectorAll('polygon, .chosen').length") == 2
    browser.click("Send")
    assert (cbc.orders.next().message_id, cbc.orders[0].area) == (4380, ["460-00-1-1"])

    browser.click("Update")
    browser.fill(preset="4371", text="Flood")
    browser.see("REAL ALERT")
    browser.click("Send the update")
    browser.fill(confirmation="alert 4371")
    assert len(cbc.orders) == 1
    browser.press_enter()
    assert cbc.orders.find(message_id=4371).area == ["460-00-1-1"]
    browser.see("accepted by the CBC")

    for label in ["Billing", ACCOUNT, "Top up"]:
        browser.click(label)
    browser.fill(amount="1250.5")
    browser.press_enter()
    browser.see("1,250.50 CNY")

    browser.click("中文")
    browser.see("余额")
    browser.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                                   dict(width=360, height=740, deviceScaleFactor=1, mobile=False))
    for page in PAGES:
        browser.script(f"document.querySelector('main').remove(); location.hash = '#/{page}'")
        wait_for(lambda: browser.script("return document.querySelector('main .card')"), page)
        assert browser.script("return document.querySelector('.problem')?.innerText") is None
        assert browser.script("return document.documentElement.scrollWidth") <= 360, page

    browser.click("English")
    browser.click("Sign out")
    browser.sign_in_with("token-of-vera-for-the-tests")
    browser.click("Broadcasts")
    browser.see("Flood")
    assert not re.search("New broadcast|Cancel broadcast|Audit log", browser.text)


def test_first_admin_backlogs_captures_objects_and_tokens(gateway, smsc, new_smsc, browser):
    spare = new_smsc()
    gateway.start({"user root": None, "link spare": spare.link()})
    browser.driver.get(gateway.api.url)
    code = (gateway.store_dir / "setup-code").read_text().strip()
    browser.fill(code=code, name="carol", password=PASSWORD)
    browser.press_enter()
    smsc.stop()
    browser.see("Connection refused")
    gateway.cmpp().submit()
    for label in ["Queues", "Inspect"]:
        browser.click(label)
    browser.see(PHONE)
    browser.click("Reroute")
    browser.fill(to="spare")
    browser.click("Reroute")
    spare.submits.next()
    gateway.cmpp().submit()
    for label in ["Overview", "Pause", "Resume", "Drop", "Queues", "Cancel"]:
        browser.click(label)
    browser.click("Cancel these messages")
    browser.see("Messages being cancelled: 1")
    browser.click("Capture")
    browser.fill(seconds="5")
    browser.press_enter()
    browser.click("Download")
    browser.downloaded("*.pcap")

    for label in ["Access", "New token"]:
        browser.click(label)
    browser.fill(label="robot")
    browser.press_enter()
    token = wait_for(lambda: browser.script("return document.querySelector('.secret')?.innerText"))
    api = HttpClient(gateway.ports["mgmt"], f"Bearer {token}")
    assert api.put("/v1/areas/port", json={"cells": ["460-00-1"]}).status == 201
    for label in ["Settings", "Areas", "port"]:
        browser.click(label)
    browser.fill(circles="1,2 3\n4,5 6")
    browser.click("Save")
    browser.see("Saved.")
    area = api.read("/v1/areas/port")
    assert (area["cells"], area["circles"]) == (["460-00-1"], ["1,2 3", "4,5 6"])
    for label in ["port", "Delete", "Delete"]:
        browser.click(label)
    browser.see("None yet.")


def test_an_sp_on_another_node_is_shown_as_connected(new_gateway, redis_server, browser):
    here, there = start_pair(new_gateway, redis_server)
    browser.driver.get(here.api.url)
    browser.sign_in_with(TOKEN)
    browser.see("no connection")
    there.cmpp()
    browser.see("connections: 1")


def test_every_file_is_served_under_the_policy_and_without_a_token(gateway):
    client = HttpClient(gateway.start().ports["mgmt"])
    files = {"/": WEB / "index.html"} | {f"/console/{file.name}": file for file in WEB.iterdir()}
    for path, file in files.items():
        response = client.get(path)
        assert response.body == file.read_bytes()
        policy = response.headers["Content-Security-Policy"]
        assert policy.startswith("default-src 'none'") and "unsafe" not in policy
    assert client.get("/console/console.c").status == 404


def test_every_phrase_has_its_chinese_with_the_same_gaps():
    source = "".join(file.read_text() for file in WEB.glob("*.js"))
    chinese = dict(re.findall(r'^  "?([^"\n]+?)"?:\s+"(.*)",$', (WEB / "zh.js").read_text(), re.M))
    phrases = set(re.findall(r'\bt\(\s*"([^"]+)"', source))
    assert len(phrases) > 200
    assert phrases - set(chinese) == set()
    assert [p for p in phrases if p.count("{}") != chinese[p].count("{}")] == []
