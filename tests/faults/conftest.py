import itertools
import subprocess
import uuid
from contextlib import ExitStack

import pytest

from tests.events.receiver import SECRET, Receiver
from tests.servers import Site


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("site"), "tests.faults.settings") as site:
        yield site


@pytest.fixture(scope="session")
def servers(site):
    return [site.serve(workers=2), site.serve(workers=2)]


@pytest.fixture
def token(site):
    """Yield a new provider's token, and check after the test that nothing has drifted."""
    yield site.provider(uuid.uuid4().hex[:8])
    assert site.manage("scim_verify") == "No drift."


@pytest.fixture
def call(servers, token):
    """Return a function that sends requests to the two servers in turn."""
    turns = itertools.cycle(servers)
    return lambda *request: next(turns).call(token, *request)[:2]


@pytest.fixture
def receiver():
    with Receiver() as receiver:
        receiver.env = {"WEBHOOK_URL": receiver.url, "WEBHOOK_SECRET": SECRET}
        yield receiver


@pytest.fixture
def start(site, receiver):
    """Yield a function that starts a process in the site, with the webhook set. Kill each after the test."""
    with ExitStack() as stack:

        def run(*command, **env):
            process = subprocess.Popen(
                command, cwd=site.root, env=site.env | receiver.env | env, stdout=subprocess.DEVNULL
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        yield run
