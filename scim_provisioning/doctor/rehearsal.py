"""Run the system checks and the steps of the rehearsal, and collect their findings in a report."""

import secrets
from collections.abc import Iterator
from contextlib import ExitStack, nullcontext

from django.conf import settings
from django.contrib.auth import get_user_model
from django.contrib.auth.hashers import make_password
from django.core import checks
from django.db import DatabaseError
from django.db.migrations.executor import MigrationExecutor
from django.http.request import split_domain_port
from django.test import override_settings

from ..conf import get_settings
from ..db.database import get_connection
from ..models import Directory
from ..models.accounts import accounts as all_accounts
from ..models.accounts import own_groups_field
from ..operations import providers
from ..provisioning.actor import Actor
from . import accounts, api_logins, backends, credentials, groups, passwords, rights, routing, sessions
from .connector import Connector, error_finding
from .findings import Finding, RehearsalStopped
from .person import Person, made_up_address
from .report import Report
from .sandbox import run_and_roll_back

#: System check warnings that mean a removed user keeps access, or that no provider can connect.
_WARNINGS_THAT_ARE_FAULTS = {f"scim_provisioning.{code}" for code in ("W004", "W006", "W008", "W014")}
#: System check warnings that are left out, because the rehearsal reports the same problem itself.
_WARNINGS_REHEARSED = {f"scim_provisioning.{code}" for code in ("W003", "W005", "W010")}
_DEACTIVATION = {"Operations": [{"op": "replace", "path": "active", "value": False}]}


def examine(*, url: str = "", directory: str = "", domain: str = "") -> Report:
    """Run scim_doctor's system checks and its rehearsal of provisioning, and return a report of the findings.

    The rehearsal provisions a test user and is rolled back. It is skipped if the system checks find an error.
    """
    messages = [each for each in checks.run_checks(tags=["scim_provisioning"]) if not each.is_silenced()]
    findings, report, understood = list(_from_checks(messages)), Report(), set[str]()
    if not any(each.is_serious() for each in messages):
        understood = set(get_settings().doctor_understood)
        try:
            _require_database()
            run_and_roll_back(Rehearsal(findings, report.steps, url, directory, domain).run)
        except (RehearsalStopped, DatabaseError) as error:
            stop = error.finding if isinstance(error, RehearsalStopped) else error_finding("rehearsal", error)
            findings.append(stop)
            understood.discard(stop.id)  # It cannot be accepted, or the untried steps would count as passed.
    for finding in {(each.id, each.is_fault): each for each in reversed(findings)}.values():
        listed = report.faults if finding.is_fault else report.unjudged
        (report.understood if finding.id in understood else listed).insert(0, finding)
    return report


def _from_checks(messages: list[checks.CheckMessage]) -> Iterator[Finding]:
    """Convert Django system check messages to scim_doctor findings, and yield one for each check id.

    Problems that the rehearsal reports itself are skipped.
    """
    rehearsed = _WARNINGS_REHEARSED | ({"scim_provisioning.W001"} if own_groups_field() else set())
    for code in dict.fromkeys(each.id for each in messages if each.id not in rehearsed):
        own = [each for each in messages if each.id == code]
        text = " ".join(
            dict.fromkeys([*(str(each.msg) for each in own), *(str(each.hint or "") for each in own)])
        )
        yield Finding(
            f"check:{code}", text, is_fault=own[0].is_serious() or code in _WARNINGS_THAT_ARE_FAULTS
        )


def _require_database() -> None:
    """Stop scim_doctor with RehearsalStopped if the database lacks transactions or this app's migrations."""
    connection = get_connection()
    if not connection.features.supports_transactions:
        raise RehearsalStopped(
            Finding(
                "database:transactions",
                "The database does not support transactions, so the rehearsal could not be rolled back. On "
                "MySQL or MariaDB, use InnoDB tables.",
            )
        )
    executor = MigrationExecutor(connection)
    own_migrations = [node for node in executor.loader.graph.leaf_nodes() if node[0].startswith("scim_")]
    if executor.migration_plan(own_migrations):
        message = "scim_provisioning has unapplied migrations. Run manage.py migrate."
        raise RehearsalStopped(Finding("database:migrations", message))


class Rehearsal:
    """scim_doctor's rehearsal, which provisions a test user and group to find problems in the site.

    A temporary provider creates, updates, deactivates, deletes and re-creates the user. Problems are appended
    to the list `findings`, and a description of each completed stage to `steps`.
    """

    def __init__(
        self, findings: list[Finding], steps: list[str], url: str, directory: str, domain: str
    ) -> None:
        self.findings, self.steps = findings, steps
        self.url, self.directory, self.domain = url, directory, domain

    def run(self) -> None:
        """Run scim_doctor's rehearsal: create, update, deactivate, delete and re-create a test user.

        A group is provisioned too. Problems are added to `findings`. The caller must roll back the
        transaction.
        """
        self.steps.clear()  # This method runs again if its transaction is retried.
        self.findings += accounts.check_proxy_receivers()
        self._create_provider()
        hosts = [*settings.ALLOWED_HOSTS, split_domain_port(self.connector.host)[0]]
        with (
            # Without --url the host is a guess, so it is added to ALLOWED_HOSTS.
            nullcontext() if self.url else override_settings(ALLOWED_HOSTS=hosts),
            routing.reachable_routes(self.connector),
            routing.passable_middleware(self.connector),
            ExitStack() as self.cleanup,
        ):
            self._create_user()
            self._update_user()
            self.findings += groups.rehearse_group(self.connector, self.person)
            self.steps.append("manage a group")
            self._deactivate_user()
            self._delete_and_recreate_user()

    def _create_provider(self) -> None:
        """Create scim_doctor's temporary provider and its token, and make up the details of a test user.

        The provider is in the chosen directory, or else in `default` or the oldest one. Raise
        RehearsalStopped if the chosen one does not exist.
        """
        known = Directory.objects.order_by("pk")
        chosen = known.filter(slug=self.directory or Directory.DEFAULT).first()
        chosen = chosen or (known.filter(key=self.directory) if self.directory else known).first()
        if self.directory and chosen is None:
            raise RehearsalStopped(
                Finding(
                    "directory:missing",
                    f"No directory has the slug or key {self.directory!r}. Correct --directory.",
                )
            )
        slug, actor = f"doctor-{secrets.token_hex(3)}", Actor.command("scim_doctor")
        host, base = routing.find_address(self.url, slug)
        provider = providers.create_provider(actor, slug, directory=chosen.slug if chosen else None)
        self.connector = Connector(host, base, providers.issue_token(actor, provider)[1], self.findings)
        self.domain = (self.domain or next(iter(provider.config.allowed_domains), "example.com")).lstrip("@")
        self.person = Person(address := made_up_address(self.domain), address)

    def _create_user(self) -> None:
        """Create scim_doctor's test user through SCIM, and run the checks that need only an enabled account.

        They look for views that set a password, and for administrator fields and permission tables that the
        adapter ignores. Raise RehearsalStopped if the user gets no enabled account.
        """
        person = self.person
        person.scim_id = self.connector.perform("joiner", "POST", "/Users", person.document)["id"]
        if person.user().account_id is None or not person.account().is_active:
            message = (
                "A new user did not get an enabled account. Check whether "
                f"{get_user_model()._meta.label}.save() or its signal receivers change is_active. If "
                "is_active depends on other fields, set those in Adapter.populate_account()."
            )
            raise RehearsalStopped(Finding("joiner:is_active", message))
        self.steps.append("create a user")
        self.findings += passwords.check_password_views(self.connector, person)
        self.findings += rights.check_administrator_fields(person)
        self.findings += rights.check_rights_tables(person)

    def _update_user(self) -> None:
        """Change the family name of scim_doctor's test user by a SCIM PUT, and their email if possible."""
        model = get_user_model()
        if model._meta.pk.name not in (model.USERNAME_FIELD, model.get_email_field_name()):
            self.person.address = made_up_address(self.domain)
        changed = {**self.person.document, "name": {"givenName": "Doctor", "familyName": "Renamed"}}
        self.connector.perform("change", "PUT", self.person.path, changed)
        self.steps.append("update the user")

    def _deactivate_user(self) -> None:
        """Deactivate scim_doctor's test user, and record a finding for each way they could keep access.

        The user is first given a password, sessions and tokens, which are tried afterwards. Site code that
        could re-enable the account is checked too. Raise RehearsalStopped if the account stays enabled.
        """
        person, host = self.person, self.connector.host
        all_accounts().filter(pk=person.account().pk).update(password=make_password(person.password))
        tried = backends.try_backends(host, person)
        self.findings += backends.check_shared_address(self.connector, tried, person)
        self.sessions = (
            sessions.open_sessions(host, person, tried, self.cleanup) if sessions.uses_sessions() else {}
        )
        tables = credentials.create_sample_credentials(person.account())
        account_secrets = credentials.fill_account_secrets(person.account())
        working = api_logins.try_api_logins(host, tables, person.account())

        self.connector.perform("leaver", "PATCH", person.path, _DEACTIVATION)
        if (deactivated_account := person.account()).is_active:
            message = (
                "A deactivated user's account is still enabled. If is_active depends on other fields, set "
                "those in Adapter.set_active()."
            )
            raise RehearsalStopped(Finding("leaver:is_active", message))
        self.steps.append("deactivate the user")
        self.findings += backends.check_backends(tried, deactivated_account)
        self.findings += sessions.check_sessions(host, self.sessions, "after the user is deactivated")
        self.findings += credentials.check_credentials(
            tables, deactivated_account, [each.table for each in working]
        )
        self.findings += credentials.check_account_secrets(account_secrets, deactivated_account)
        self.findings += api_logins.check_authentication_classes(working)
        self.findings += accounts.check_reactivation(person)
        self.findings += accounts.check_enabling_views()

    def _delete_and_recreate_user(self) -> None:
        """Delete and re-create scim_doctor's test user, and check that they get their old account back.

        Also check that their old sessions stay logged out.
        """
        person, account_pk = self.person, self.person.account().pk
        self.connector.perform("leaver", "DELETE", person.path)
        person.scim_id = self.connector.perform("return", "POST", "/Users", person.document)["id"]
        self.steps.append("delete and re-create the user")
        self.findings += rights.check_return(person, account_pk)
        self.findings += sessions.check_sessions(
            self.connector.host, self.sessions, "after the user is deleted and created again"
        )
