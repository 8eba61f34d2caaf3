import pytest

from tests.support import command

from .support import customer, person


@pytest.fixture
def acme(db):
    return customer("acme")


@pytest.fixture
def globex(db):
    return customer("globex")


@pytest.fixture
def noor(acme, globex):
    """Create a consultant who administers both customers and has a password."""
    return person("noor@advisers.example", acme="admin", globex="owner", password="hash")


@pytest.fixture
def no_drift(db):
    yield
    assert command("scim_verify").endswith("No drift.\n")
