"""The rehearsal runs the site's own code, and leaves nothing behind. tests/sites/grown has whole sites."""

import io
import re
import smtplib
import socket
import threading

import pytest
from celery import Celery
from django.contrib.auth.backends import ModelBackend
from django.core import mail
from django.core.cache import cache
from django.core.management import CommandError, call_command
from django.db import DatabaseError, connection, transaction
from django.db.models.signals import post_save
from django.http import HttpResponse, HttpResponseNotFound
from django.utils.deprecation import MiddlewareMixin
from rest_framework.authentication import BaseAuthentication

from example_project.people.adapter import OrganisationAdapter
from scim_provisioning import deliveries, signals, testing
from scim_provisioning.errors import Forbidden
from scim_provisioning.models import Credential
from tests.members.support import customer
from tests.support import Account, ok

pytestmark = pytest.mark.django_db
delivered = []


def doctor(*arguments):
    """Run `scim_doctor`, and return its exit status and its report."""
    try:
        call_command("scim_doctor", *arguments, stdout=(out := io.StringIO()))
    except CommandError as error:
        return error.returncode, out.getvalue()
    return 0, out.getvalue()


def all_rows():
    rows = {}
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names(cursor):
            cursor.execute(f"SELECT * FROM {connection.ops.quote_name(table)}")
            rows[table] = sorted(map(str, cursor.fetchall()))
    return rows


@pytest.fixture
def connect():
    connected = []

    def connect(signal, receiver, **options):
        signal.connect(receiver, weak=False, **options)
        connected.append((signal, receiver, options))

    yield connect
    for signal, receiver, options in connected:
        signal.disconnect(receiver, **options)


def subscriber(event):
    delivered.append(event)


def test_it_leaves_no_row_and_no_session(idp, settings):
    settings.SESSION_ENGINE = "django.contrib.sessions.backends.cached_db"
    idp.group("Team", idp.user("kim"))
    before = all_rows()

    status, report = doctor()

    assert (status, all_rows(), [key for key in cache._cache if "session" in key]) == (0, before, [])
    assert report.startswith("This site's own middleware, adapter and signal receivers will run")
    assert (
        "create a user, update the user, manage a group, deactivate the user, delete and re-create the user"
    ) in report


def test_receivers_run_and_nothing_of_theirs_gets_out(connect, configure):
    configure(SUBSCRIBERS={"own": {"function": f"{__name__}.subscriber"}})
    queue, ran = Celery(broker="memory://", set_as_current=False), []
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)

        def welcome(**kwargs):
            mail.send_mail("Welcome", "", None, ["new@example.com"])
            own = mail.get_connection("django.core.mail.backends.locmem.EmailBackend")
            mail.EmailMessage("Welcome", to=["new@example.com"], connection=own).send()
            threading.Timer(0.5, mail.send_mail, ["Late", "", None, ["new@example.com"]]).start()
            with smtplib.SMTP(*server.getsockname(), timeout=1) as smtp:
                smtp.sendmail("site@example.com", ["new@example.com"], "Welcome")
            queue.send_task("welcome")
            transaction.on_commit(lambda: ran.append("after a commit"))
            deliveries.deliver()
            ran.append("receiver")

        connect(signals.user_created, welcome)
        status, report = doctor()
        with pytest.raises(BlockingIOError):
            server.accept()

    with queue.connection() as broker:
        assert broker.SimpleQueue("celery").qsize() == 0
    assert (status, set(ran), mail.outbox, delivered) == (0, {"receiver"}, [], [])
    assert "CANNOT JUDGE on-commit:" in report
    assert mail.send_mail("Afterwards", "", None, ["new@example.com"]) == len(mail.outbox) == 1


def broken(**kwargs):
    raise KeyError("request")


@pytest.mark.parametrize(
    ("signal", "options"),
    [(post_save, {"sender": Account}), (signals.user_deactivated, {})],
    ids=["save", "ours"],
)
def test_a_receiver_that_fails_is_named(connect, signal, options):
    connect(signal, broken, **options)

    status, report = doctor()

    assert (status, f"FAULT error:{__name__}.broken" in report, "KeyError" in report) == (1, True, True)


class OnlyOurDomain(OrganisationAdapter):
    def check_user(self, user, before):
        if not user.user_name.endswith("@ours.example"):
            raise Forbidden("Only our own people.")


def test_a_rehearsal_that_stops_cannot_be_understood(configure):
    configure(ADAPTER=f"{__name__}.OnlyOurDomain", DOCTOR_UNDERSTOOD=["refusal:joiner"])

    status, report = doctor()

    assert (status, "Only our own people." in " ".join(report.split())) == (1, True)
    assert doctor("--domain", "ours.example")[0] == 0


def test_nor_can_an_error_of_the_database(connect, configure):
    def refuse(**kwargs):
        raise DatabaseError("The table is gone.")

    connect(post_save, refuse, sender=Credential)
    [finding] = re.findall(r"FAULT (\S+)", doctor()[1])

    configure(DOCTOR_UNDERSTOOD=[finding])

    assert doctor()[0] == 1


def test_it_rehearses_in_a_customers_directory(configure):
    configure(ADAPTER=f"{__name__}.OnlyOurDomain")
    customer("acme"), customer("ours")
    before = all_rows()

    assert [doctor("--directory", key)[0] for key in ("ours", "acme", "nobody")] == [0, 1, 1]
    assert all_rows() == before


class Lenient(ModelBackend):
    def user_can_authenticate(self, user):
        return True


def test_a_finding_can_be_understood_also_in_a_sites_tests(settings, configure):
    settings.AUTHENTICATION_BACKENDS = [f"{__name__}.Lenient"]
    finding = f"backend:{__name__}.Lenient.user_can_authenticate"
    with pytest.raises(AssertionError, match=f"FAULT {finding}"):
        testing.assert_no_faults()

    configure(DOCTOR_UNDERSTOOD=[finding])

    testing.assert_no_faults()
    assert f"Marked as understood: {finding}" in doctor()[1]


def test_a_session_that_outlives_the_removal_is_a_fault(settings):
    settings.AUTHENTICATION_BACKENDS = [f"{__name__}.Lenient"]
    assert "FAULT session:" not in doctor()[1]

    settings.SESSION_ENGINE = "django.contrib.sessions.backends.signed_cookies"

    assert f"FAULT session:{__name__}.Lenient" in doctor()[1]


class Forgetful(OrganisationAdapter):
    def revoke_access(self, account):
        pass


def test_an_adapter_that_revokes_nothing_is_a_fault(configure):
    configure(ADAPTER=f"{__name__}.Forgetful")

    assert "FAULT credential:Adapter.revoke_access" in doctor()[1]


def test_the_manuals_test_passes(example):
    example("doctor.md", "In your tests").test_provisioning_fits_this_site(None)

    assert not Account.objects.exists()


class SignedHeader(BaseAuthentication):
    def authenticate(self, request):
        return None


def test_what_it_cannot_judge_is_listed_and_is_no_fault(settings):
    settings.REST_FRAMEWORK = {"DEFAULT_AUTHENTICATION_CLASSES": [f"{__name__}.SignedHeader"]}

    status, report = doctor()

    assert (status, f"CANNOT JUDGE authentication:{__name__}.SignedHeader" in report) == (0, True)


class NeedsLaterOne(MiddlewareMixin):
    def process_view(self, request, *arguments):
        assert request.session is not None


class WallInView(MiddlewareMixin):
    def process_view(self, request, *arguments):
        return None if request.user.is_authenticated else HttpResponse(status=401)


class StripsCredentials(MiddlewareMixin):
    def process_request(self, request):
        request.META.pop("HTTP_AUTHORIZATION", None)


class OwnNotFoundPage(MiddlewareMixin):
    def process_response(self, request, response):
        return HttpResponseNotFound("Sorry") if response.status_code == 404 else response


@pytest.mark.parametrize("name", ["WallInView", "StripsCredentials", "OwnNotFoundPage"])
def test_the_one_middleware_in_the_way_is_named_and_ours_passes_it(idp, settings, name):
    innocent, culprit = [f"{__name__}.NeedsLaterOne", *settings.MIDDLEWARE], f"{__name__}.{name}"
    settings.MIDDLEWARE = [*innocent, culprit]

    status, report = doctor()

    assert (status, report.count("FAULT"), f"FAULT middleware:{culprit}" in report) == (1, 1, True)
    settings.MIDDLEWARE = [*innocent, "scim_provisioning.middleware.ScimMiddleware", culprit]
    assert doctor()[0] == 0
    ok(idp.get("/Users", headers={"Authorization": "Bearer wrong"}), 401)
    assert idp.client.get("/admin/").status_code == (401 if name == "WallInView" else 302)


def test_a_site_that_redirects_to_https_and_names_its_hosts_is_clean(settings):
    settings.SECURE_SSL_REDIRECT, settings.ALLOWED_HOSTS = True, [".example.org"]

    assert (doctor()[0], doctor("--url", "https://elsewhere.example/scim/v2")[0]) == (0, 1)


def test_an_error_of_the_system_checks_is_a_fault(configure):
    configure(ADAPTER="nowhere.Adapter")

    status, report = doctor()

    assert (status, "FAULT check:scim_provisioning.E003" in report) == (1, True)
