"""The preview of an undo says what the undo then does, and leaves the site alone."""

import re
from contextlib import contextmanager
from datetime import timedelta

import pytest
import time_machine
from django.apps import apps
from django.db import connection
from django.db.models import signals
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from rest_framework.authtoken.models import Token

from example_project.people.adapter import OrganisationAdapter
from scim_provisioning.errors import Forbidden
from tests.support import (
    account,
    admin_url,
    django_group,
    edit_account,
    group_row,
    local_account,
    map_role,
    ok,
    op,
    refs,
    staff_client,
)


@contextmanager
def bad_sync():
    """Run the block a day from now, and yield a span that covers it."""
    moment = timezone.now() + timedelta(days=1)
    with time_machine.travel(moment):
        yield {
            "since": (moment - timedelta(hours=1)).isoformat(),
            "until": (moment + timedelta(hours=1)).isoformat(),
        }


def undo(client, idp, span, *, method):
    with time_machine.travel(timezone.now() + timedelta(days=2)):
        client.force_login(client.account)
        context = getattr(client, method)(admin_url("identityprovider_undo", idp.provider.pk), span).context
    return (
        [str(step.event) for step in context["reverted"]],
        [(str(step.event), *step.skipped) for step in context["skipped"]],
    )


def previewed_and_done(client, idp, span):
    preview = undo(client, idp, span, method="get")
    assert preview == undo(client, idp, span, method="post")
    return preview


def tables():
    models = (model for model in apps.get_models(include_auto_created=True) if "ession" not in model.__name__)
    return {
        model._meta.label: [
            {**row, "last_login": None} for row in model._base_manager.order_by("pk").values()
        ]
        for model in models
    }


class Spy(OrganisationAdapter):
    calls = []

    def set_active(self, account, active):
        self.calls.append("set_active")
        super().set_active(account, active)

    def account_saved(self, account, user, *, created):
        self.calls.append("account_saved")

    def access_changed(self, states):
        self.calls.append("access_changed")
        super().access_changed(states)

    def revoke_access(self, account):
        self.calls.append("revoke_access")
        super().revoke_access(account)


@pytest.fixture
def operator(db):
    return staff_client("operator", "undo_sync", "view_identityprovider")


def test_a_preview_writes_nothing_of_the_sites_and_runs_none_of_its_code(company, configure, request):
    idp, visitor, sent = company.idp, Client(), []
    idp.options(adopt_local=True)
    local_account("sam")
    with bad_sync() as span:
        new = idp.user("new")
        idp.user("sam", emails=refs("sam@example.com"))
        ok(idp.patch(f"/Users/{company.kim}", {"userName": "kay@example.com", "title": "Cook"}))
        ok(idp.delete(f"/Users/{company.stuck}"), 204)
        ok(company.members("remove", company.admins, company.kim, op("replace", "displayName", "Crew")), 204)
        ok(company.members("add", company.inner, new), 204)
        ok(idp.delete(f"/Groups/{company.outer}"), 204)
    edit_account(new, password="md5$salt$hash")
    visitor.force_login(account(new))
    Token.objects.create(user=account(new))
    configure(ADAPTER=f"{__name__}.Spy", SUBSCRIBERS={"crm": {"function": print}})
    Spy.calls.clear()

    def receiver(sender, instance, **arguments):
        if (
            sender._meta.app_label not in ("scim_provisioning", "sessions")
            and instance != company.root.account
        ):
            sent.append(instance)

    for signal in (signals.pre_save, signals.pre_delete, signals.m2m_changed):
        signal.connect(receiver)
        request.addfinalizer(lambda signal=signal: signal.disconnect(receiver))
    before = tables()

    with CaptureQueriesContext(connection) as queries:
        reverted, skipped = undo(company.root, idp, span, method="get")

    writes = (re.match(r"(?:UPDATE|INSERT INTO|DELETE FROM) \W(\w+)(.{20})", each["sql"]) for each in queries)
    written = {found[1] for found in writes if found and "last_login" not in found[2]}
    assert {name for name in written if not name.startswith("scim_provisioning_")} <= {"django_session"}
    assert (len(reverted), skipped, sent, Spy.calls, tables()) == (7, [], [], [], before)
    assert "You are logged in as" in visitor.get("/").text
    assert undo(company.root, idp, span, method="post") == (reverted, [])
    assert set(Spy.calls) == {"set_active", "account_saved", "access_changed", "revoke_access"}


def test_a_preview_tells_what_is_beyond_the_staff_members_authority(idp, operator):
    boss, admin, plain = map(idp.user, ("boss", "admin", "plain"))
    edit_account(boss, is_superuser=True)
    map_role(group=group_row(admins := idp.group("Admins", admin)), grants_staff=True)
    with bad_sync() as span:
        ok(idp.deactivate(boss))
        ok(idp.change(f"/Groups/{admins}", op("remove", "members")), 204)
        ok(idp.deactivate(plain))

    reverted, skipped = previewed_and_done(operator, idp, span)

    assert reverted == ["Deactivate plain@example.com"]
    assert [reason for _event, reason in skipped] == [
        "Only a superuser may give staff status, or let a provider give it.",
        "Only a superuser may act on a superuser's account.",
    ]


def test_a_step_sees_the_rights_that_the_steps_before_it_took(idp, operator):
    kim, admins = idp.user("kim"), idp.group("Admins")
    map_role(django_group("Editors", "change_group"), group=group_row(admins), grants_staff=True)
    with bad_sync() as span:
        ok(idp.deactivate(kim))
        ok(idp.change(f"/Groups/{admins}", op("add", "members", refs(kim))), 204)

    assert previewed_and_done(operator, idp, span) == (
        ["Change group members Admins", "Deactivate kim@example.com"],
        [],
    )


def test_a_step_that_gives_back_what_the_one_before_took_is_judged(idp, operator):
    kim = idp.user("kim")
    first, second = idp.group("First", kim), idp.group("Second")
    for group in (first, second):
        map_role(group=group_row(group), grants_staff=True)
    with bad_sync() as span:
        ok(idp.change(f"/Groups/{first}", op("remove", "members")), 204)
        ok(idp.change(f"/Groups/{second}", op("add", "members", refs(kim))), 204)

    reverted, [(skipped, _reason)] = previewed_and_done(operator, idp, span)

    assert (reverted, skipped) == (["Change group members Second"], "Change group members First")


def test_a_step_sees_the_logins_that_the_steps_before_it_freed(idp, root):
    kim, lee, ann = map(idp.user, ("kim", "lee", "ann"))
    with bad_sync() as span:
        for user, name in ((kim, "kay"), (lee, "kim"), (ann, "amy")):
            ok(idp.patch(f"/Users/{user}", {"userName": f"{name}@example.com"}))
        idp.user("ann")

    reverted, skipped = previewed_and_done(root, idp, span)

    assert (len(reverted), skipped) == (4, [])


class Objector(OrganisationAdapter):
    def check_user(self, user, before):
        if user.active:
            raise Forbidden("No seat is free.")


def test_a_preview_shows_what_the_adapter_would_refuse(idp, root, configure):
    kim = idp.user("kim")
    with bad_sync() as span:
        ok(idp.deactivate(kim))
    configure(ADAPTER=f"{__name__}.Objector")

    assert previewed_and_done(root, idp, span) == ([], [("Deactivate kim@example.com", "No seat is free.")])
