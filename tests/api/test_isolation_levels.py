"""This app's transactions run at READ COMMITTED, and the site's at its own level."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from django.core import checks
from django.core.exceptions import ImproperlyConfigured
from django.db import connection, connections, transaction
from django.db.models.signals import pre_save
from django.test.utils import CaptureQueriesContext

from scim_provisioning import tenants
from scim_provisioning.db import isolation
from scim_provisioning.db.transactions import atomically
from scim_provisioning.models import Credential, Directory, Event, ProvisionedUser, SiteRoleMapping
from tests.isolation import options_for
from tests.portal.support import Browser, secret_in
from tests.support import (
    Account,
    Idp,
    account,
    act,
    group_row,
    identity,
    map_role,
    ok,
    op,
    refs,
    refused,
    staff_client,
)

pytestmark = pytest.mark.skipif(connection.vendor == "sqlite", reason="It has no isolation levels.")


@pytest.fixture
def at_level(transactional_db, monkeypatch):
    """Yield a function that reconnects at another isolation level, given as `options_for` takes it."""
    usual = connection.settings_dict["OPTIONS"]

    def connect(**levels):
        connection.close()
        monkeypatch.setitem(connection.settings_dict, "OPTIONS", usual | options_for(**levels))
        monkeypatch.setattr(isolation, "_defaults", {})

    yield connect
    connection.close()


def elsewhere(function):
    """Call a function on another connection, and return its result."""
    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(function)
        pool.submit(connections.close_all)
    return result.result()


def sees_new_commits():
    before = Directory.objects.count()
    elsewhere(lambda: Directory.objects.create(slug=f"new{before}"))
    return Directory.objects.count() > before


@contextmanager
def watching_saves(model=Account):
    """Yield a list of whether each save of the model sees what others commit."""
    seen = []

    def watch(**kwargs):
        seen.append(sees_new_commits())

    pre_save.connect(watch, model)
    try:
        yield seen
    finally:
        pre_save.disconnect(watch, model)


@contextmanager
def sites_snapshot():
    with transaction.atomic():
        Directory.objects.count()
        yield


def fails(idp, request):
    idp.client.raise_request_exception = False
    return refused(request(), 500)


@pytest.mark.parametrize("source", ["option", "default"])
def test_writes_see_new_commits_and_the_sites_transactions_keep_their_snapshot(at_level, source):
    at_level(**{source: "repeatable read"})
    idp = Idp("acme")

    with watching_saves() as seen:
        ok(idp.deactivate(idp.user("kim")))

    assert seen == [True, True]
    with transaction.atomic():
        assert not sees_new_commits()


def test_console_and_portal_writes_begin_their_own_transactions_under_atomic_requests(at_level, monkeypatch):
    at_level(option="repeatable read")
    monkeypatch.setitem(connection.settings_dict, "ATOMIC_REQUESTS", True)
    idp, root = Idp("acme"), staff_client("root", is_superuser=True)
    user, customer = idp.user("kim"), Browser(idp.provider.directory)

    with watching_saves(Event) as in_console:
        act(root, "provisioneduser", "lock", identity(user), reason="Audit")
    with watching_saves(Credential) as in_portal:
        assert secret_in(customer.submit("token", idp.provider.pk))

    assert (set(in_console), set(in_portal)) == ({True}, {True})
    assert identity(user).locked_at


def test_new_connections_ask_for_the_default_level_only_after_a_while(at_level, monkeypatch):
    at_level(default="read committed")
    idp = Idp("acme")
    connection.close()

    with CaptureQueriesContext(connection) as captured:
        idp.user("kim")

    assert [query for query in captured if "isolation" in query["sql"].lower()] == []

    known = isolation._defaults
    at_level(default="repeatable read")
    monkeypatch.setattr(isolation, "_defaults", known)
    monkeypatch.setattr(isolation, "_CACHE_SECONDS", 0)

    with watching_saves() as seen:
        idp.user("lee")

    assert seen == [True]


def test_requests_inside_a_transaction_of_ours_are_served_and_rolled_back_with_it(at_level):
    at_level(option="serializable")

    def rehearse():
        idp = Idp("acme")
        ok(idp.deactivate(user := idp.user("kim")))
        tenants.ensure_directory("contoso")
        is_active = account(user).is_active
        transaction.set_rollback(True)
        return is_active

    assert atomically(rehearse) is False
    assert not ProvisionedUser.objects.exists()


def test_a_sites_test_case_is_not_refused(db, monkeypatch):
    options = connection.settings_dict["OPTIONS"] | options_for(option="repeatable read")
    monkeypatch.setitem(connection.settings_dict, "OPTIONS", options)
    idp = Idp("acme")

    users = [idp.user("kim"), atomically(lambda: idp.user("lee"))]

    assert tenants.ensure_directory("contoso").pk
    assert [account(user).is_active for user in users] == [True, True]


def test_inside_the_sites_transaction_only_what_ends_access_is_carried_out(at_level, configure):
    at_level(option="repeatable read")
    configure(ROLES=["owner", "admin", "member"])
    idp = Idp("acme")
    provider, directory, kim, lee = idp.provider, idp.provider.directory, idp.user("kim"), idp.user("lee")
    for value in ("a", "b"):
        tenants.map_role(directory, value, "admin")
    events = Event.objects.count()

    for call in (
        lambda: tenants.ensure_directory("contoso"),
        lambda: tenants.create_provider(directory),
        lambda: tenants.update_provider(provider, options={"adopt_local": True}),
        lambda: tenants.issue_token(provider),
        lambda: tenants.map_role(directory, "a", "owner"),
        lambda: tenants.map_group_name(directory, "Team", "member"),
    ):
        with (
            pytest.raises(ImproperlyConfigured, match="at REPEATABLE READ"),
            sites_snapshot(),
        ):
            call()
    assert Event.objects.count() == events

    with sites_snapshot():
        fails(idp, lambda: idp.post("/Users", {"userName": "new@example.com"}))
        ok(idp.deactivate(kim))
        tenants.map_role(directory, "a", "member")
        tenants.map_role(directory, "b", None)
        tenants.revoke_token(idp.credential)
        tenants.disconnect_provider(provider, users="deactivate")
        transaction.on_commit(lambda: tenants.ensure_directory("contoso"))

    assert (account(kim).is_active, account(lee).is_active, Account.objects.count()) == (False, False, 2)
    assert list(SiteRoleMapping.objects.values_list("value", "role")) == [("a", "member")]
    assert (idp.credential.state, tenants.find_directory("contoso").key) == ("revoked", "contoso")


@pytest.mark.skipif(connection.vendor != "postgresql", reason="Only PostgreSQL tells a transaction's level.")
def test_a_level_that_the_site_sets_for_one_transaction_is_seen(at_level):
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET TRANSACTION ISOLATION LEVEL SERIALIZABLE")
        with pytest.raises(ImproperlyConfigured, match="at SERIALIZABLE"):
            tenants.ensure_directory("contoso")

    with transaction.atomic():
        assert tenants.ensure_directory("contoso").pk


@pytest.mark.skipif(connection.vendor != "mysql", reason="PostgreSQL fails a write to a changed row.")
class TestAnOldSnapshot:
    @pytest.fixture
    def idp(self, at_level):
        at_level(option="repeatable read")
        with connection.cursor() as cursor:  # From 11.6 on, MariaDB fails such a write too.
            if cursor.execute("SHOW VARIABLES LIKE 'innodb_snapshot_isolation'"):
                cursor.execute("SET SESSION innodb_snapshot_isolation = OFF")
        return Idp("acme")

    def test_keeps_no_right_whose_other_source_has_ended(self, idp, caplog):
        user = idp.user("kim")
        groups = [idp.group(name, user) for name in "AB"]
        for group in groups:
            map_role(group=group_row(group), grants_staff=True)

        def leave(group):
            ok(idp.change(f"/Groups/{group}", op("remove", "members", refs(user))), 204)

        with sites_snapshot():
            elsewhere(lambda: leave(groups[0]))
            leave(groups[1])

        assert account(user).is_staff is False
        assert "inside the site's own transaction at REPEATABLE READ" in caplog.text

    def test_lets_the_site_save_an_account_but_no_leaver_back_in(self, idp):
        user = idp.user("kim")

        with sites_snapshot():
            own = account(user)
            elsewhere(lambda: ok(idp.deactivate(user)))
            own.email = "own@example.com"
            own.save()

        assert (account(user).email, account(user).is_active) == ("own@example.com", False)


def test_a_check_refuses_another_level_without_autocommit(at_level, monkeypatch):
    def is_refused(*, autocommit=False, databases=("default",), **levels):
        with monkeypatch.context() as patch:
            at_level(**levels)
            patch.setitem(connection.settings_dict, "AUTOCOMMIT", autocommit)
            found = checks.run_checks(tags=["scim_provisioning"], databases=databases)
        return "scim_provisioning.E012" in {each.id for each in found}

    assert is_refused(option="repeatable read", databases=())
    assert is_refused(default="serializable")
    assert not is_refused(default="serializable", databases=())
    assert not is_refused(default="serializable", option="read committed")
    assert not is_refused(option="serializable", autocommit=True)
