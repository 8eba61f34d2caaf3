"""One upgraded site for each release. The tests share it, so each changes only people of its own."""

import pytest

from tests.events.receiver import SECRET, Receiver
from tests.sign_on.issuer import Issuer

from .upgraded import upgrade


@pytest.fixture(scope="package", autouse=True)
def _own_databases(django_db_blocker):
    """Allow connections to the sites' databases, which pytest-django does not manage."""
    with django_db_blocker.unblock():
        yield


@pytest.fixture(scope="package")
def receiver():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture(scope="package")
def issuer():
    with Issuer() as issuer:
        yield issuer
        issuer.shutdown()


@pytest.fixture(scope="package")
def from_0_1_0(tmp_path_factory):
    with upgrade("0.1.0", tmp_path_factory) as upgraded:
        yield upgraded


@pytest.fixture(scope="package")
def from_0_2_0(tmp_path_factory, receiver, issuer):
    env = {"WEBHOOK_URL": receiver.url, "WEBHOOK_SECRET": SECRET, "ISSUER_URL": issuer.url}
    with upgrade("0.2.0", tmp_path_factory, "tests.upgrade.allauth_site.settings", **env) as upgraded:
        yield upgraded
