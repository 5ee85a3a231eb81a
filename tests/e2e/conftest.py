"""Fixtures of the end-to-end tests, which drive real ismg processes over loopback.

    def test_a_text_is_delivered(gateway, smsc):
        sp = gateway.start(link={"window": 4}).cmpp()
        msg_id = sp.submit("hello").msg_id
        assert smsc.submits.next().short_message == b"hello"
        assert sp.reports.next().report.msg_id == msg_id
        assert gateway.api.cdr(msg_id)["status"] == "delivered"

$ISMG names the binary; without it, build/sanitize/ismg if that exists, else build/ismg.
"""

import contextlib
import pathlib
import tempfile

import pytest

pytest.register_assert_rewrite("support")

from limits.cap import CappedGateway  # noqa: E402
from limits.elsewhere import TESTS  # noqa: E402
from support import ports, wire  # noqa: E402
from support.cbc import Cbc, start_broadcasting  # noqa: E402
from support.clock import FakeClock  # noqa: E402
from support.gateway import Gateway  # noqa: E402
from support.redis import RedisServer  # noqa: E402
from support.smsc import Smsc  # noqa: E402
from support.wait import wait_for  # noqa: E402
from support.web import HttpSink  # noqa: E402


@pytest.fixture
def cleanup():
    """An ExitStack that unwinds after the test."""
    with contextlib.ExitStack() as stack:
        stack.callback(ports.release_all)
        stack.callback(wire.close_all)
        yield stack


@pytest.fixture
def new_folder(cleanup):
    """Makes folders whose paths, unlike tmp_path, are short enough to hold a Unix socket."""
    return lambda: pathlib.Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="ismg-")))


@pytest.fixture
def new_smsc(cleanup):
    """Makes further SMS centres."""
    return lambda: cleanup.enter_context(Smsc())


@pytest.fixture
def smsc(new_smsc):
    """The SMS centre behind the link "smsc1". It delivers everything unless told otherwise."""
    return new_smsc()


@pytest.fixture
def new_gateway(new_folder, smsc, request):
    """Makes further gateways, not yet started, each in its own folder."""
    tests_a_limit = f"{request.path.name}::{request.node.originalname}" in TESTS.values()
    kind = CappedGateway if tests_a_limit else Gateway
    with contextlib.ExitStack() as gateways:  # they stop before the servers that they use
        yield lambda: gateways.enter_context(kind(new_folder(), smsc))


@pytest.fixture
def gateway(new_gateway):
    """A gateway to start(). It must stop cleanly after the test, with nothing left behind."""
    return new_gateway()


@pytest.fixture
def sp(gateway):
    """A CMPP 3.0 client, logged in to a gateway with the default configuration."""
    return gateway.start().cmpp()


@pytest.fixture
def redis_server(cleanup, new_folder):
    """An outside redis-server that loses nothing: gateway.start(store={"url": it.url})."""
    return cleanup.enter_context(RedisServer(new_folder())).start()


@pytest.fixture
def sink(cleanup):
    """An HTTP server that records the requests it gets."""
    return cleanup.enter_context(HttpSink())


@pytest.fixture
def skip_time(redis_server, gateway):
    """skip_time(seconds) lets them pass at once for the gateway, which gets an outside Redis."""
    clock = FakeClock(gateway, timers=True)
    gateway.configure(store={"url": redis_server.url})

    def skip(seconds):
        clock.step(seconds)
        for _ in range(2):  # the first wakes it; a Redis command under way may then time out
            wait_for(gateway.api.ready)
    return skip


@pytest.fixture
def new_cbc(cleanup):
    """Makes cell broadcast centres, of the dialect cbep unless another is named."""
    return lambda dialect="cbep": cleanup.enter_context(Cbc(dialect))


@pytest.fixture
def cbc(new_cbc):
    return new_cbc()


@pytest.fixture
def desk(gateway, cbc):
    """The broadcast routes of a gateway with one CBC, as the operator alice."""
    return start_broadcasting(gateway, cbc)
