"""The rows of the table. Each comes after the one that it is compared with."""

from ceiling import ceiling
from flute import flute
from growth import Accounts, Routes, StoredRecords
from measure import Load, Traffic
from probes import ApiReads, Everysec, Export, Prepaid, Urgent, Warnings
from scenario import Scenario
from sip import SipCore

CMPP = Traffic("cmpp")
BACKLOG = Load(Traffic("cmpp", link_down=True))
NEARLY = 0.85


def _http(protocol: str, reports: bool, kannel: bool = False) -> Load:
    return Load(Traffic(protocol, connections=64, window=1, reports=reports), kannel=kannel)


SCENARIOS = {scenario.name: scenario for scenario in [
    Scenario("kannel", "Kannel sendsms, receipts", _http("sendsms", True, kannel=True), 30_000),
    Scenario("cmpp", "CMPP, receipts", Load(CMPP), 500_000, "kannel", 20, least_thrift=20),
    Scenario("ceiling", "Redis alone, the commits of cmpp", ceiling, 200_000, "cmpp"),
    Scenario("half", "CMPP, at half the rate of cmpp", Load(Traffic("cmpp", rate_share=0.5)),
             1_000_000, "cmpp"),
    Scenario("narrow", "CMPP, 1 connection, window 16", Load(Traffic("cmpp", 1, 16)), 50_000),
    Scenario("everysec", "CMPP, sync = everysec", Load(CMPP, Everysec), 500_000, "cmpp"),
    Scenario("prepaid", "CMPP, prepaid with tiers", Load(CMPP, Prepaid), 500_000, "cmpp", NEARLY),
    Scenario("sgip", "SGIP, receipts", Load(Traffic("sgip")), 500_000, "cmpp", 0.8),
    Scenario("smgp", "SMGP, receipts", Load(Traffic("smgp")), 500_000, "cmpp", 0.8),
    Scenario("smpp", "SMPP, receipts", Load(Traffic("smpp")), 500_000, "cmpp", 0.8),
    Scenario("kannel-sendsms", "Kannel sendsms", _http("sendsms", False, kannel=True), 50_000),
    Scenario("sendsms", "sendsms", _http("sendsms", False), 120_000, "kannel-sendsms", 3),
    Scenario("sendsms-dlr", "sendsms, receipts", _http("sendsms", True), 50_000, "kannel", 2),
    Scenario("kannel-pap", "Kannel PAP", _http("pap", False, kannel=True), 20_000),
    Scenario("pap", "PAP", _http("pap", False), 100_000, "kannel-pap", 6),
    Scenario("flute", "FLUTE packets, at 1, 10 and 100 Mbit/s", flute, 17_000, long=True),
    Scenario("sip", "PAP to SIP MESSAGE", Load(Traffic("pap", 64, 1, reports=False), SipCore),
             30_000, "pap", 0.25, enough_rate=5000),
    Scenario("accounts", "CMPP, 8 of 500 accounts sending",
             Load(Traffic("cmpp", 80, 26, accounts=8), Accounts.of(500)), 250_000),
    Scenario("accounts-x10", "CMPP, 80 of 5,000 accounts sending",
             Load(Traffic("cmpp", 80, 26, accounts=80), Accounts.of(5_000)), 250_000, "accounts",
             NEARLY),
    Scenario("routes", "CMPP, over 100 routes", Load(CMPP, Routes.of(100)), 250_000),
    Scenario("routes-x10", "CMPP, over 1,000 routes", Load(CMPP, Routes.of(1_000)), 250_000,
             "routes", NEARLY),
    Scenario("stored", "CMPP, as CDRs pile up", Load(CMPP, StoredRecords), 1_500_000, long=True),
    Scenario("backlog-tenth", "CMPP, link down, then drained", BACKLOG, 100_000),
    Scenario("backlog", "CMPP, link down, then drained", BACKLOG, 1_000_000, "backlog-tenth",
             NEARLY),
    Scenario("late", "CMPP, receipts 15 s late", Load(Traffic("cmpp", receipt_delay_ms=15_000)),
             600_000, "cmpp", long=True),
    Scenario("warning", "CMPP, receipts, with warnings", Load(CMPP, Warnings), 0, long=True),
    Scenario("api", "CMPP, receipts, with API reads", Load(CMPP, ApiReads), 1_000_000, long=True),
    Scenario("export", "CMPP, receipts, with an export", Load(CMPP, Export), 1_000_000, long=True),
    Scenario("urgent", "CMPP, slow link, then drained", Load(CMPP, Urgent), 1_050_000, long=True),
]}
