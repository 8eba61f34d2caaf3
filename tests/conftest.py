import gc
import re
import sys
from importlib import import_module
from types import ModuleType

import pytest
from django.core.cache import cache

from .servers import ROOT
from .support import Idp, staff_client


def pytest_collection_finish():
    """Keep the garbage collector off the modules, which never die, and let it run less often."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture
def idp(db):
    """Return the first provider, in the directory `default`."""
    return Idp("acme")


@pytest.fixture
def stranger(idp):
    """Return a provider of another directory."""
    return Idp("globex")


@pytest.fixture
def neighbour(idp):
    """Return a second provider of the same directory."""
    return Idp("subsidiary", directory="default")


@pytest.fixture
def root(db):
    """Return a client in which a superuser is logged in."""
    return staff_client("root", is_superuser=True)


@pytest.fixture
def configure(settings):
    def change(**keys):
        settings.SCIM_PROVISIONING = {**settings.SCIM_PROVISIONING, **keys}

    return change


@pytest.fixture
def without_tenants(monkeypatch):
    """Remove the example adapter's override of `get_tenant_roles`."""
    monkeypatch.delattr("example_project.people.adapter.OrganisationAdapter.get_tenant_roles")


@pytest.fixture(autouse=True)
def _empty_cache():
    cache.clear()


@pytest.fixture
def example(monkeypatch):
    """Return a function that runs the first Python blocks under a docs heading, as the module `example`."""
    for name in ("", ".models"):
        monkeypatch.setitem(sys.modules, f"myapp{name}", import_module(f"tests.shop{name}"))

    def load(page, heading, blocks=1):
        section = (ROOT / "docs" / page).read_text().partition(f"# {heading}\n")[2]
        monkeypatch.setitem(sys.modules, "example", module := ModuleType("example"))
        exec("".join(re.findall(r"```python\n(.*?)```", section, re.S)[:blocks]), vars(module))
        return module

    return load
