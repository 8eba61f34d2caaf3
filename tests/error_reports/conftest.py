import logging
import secrets

import pytest
import sentry_sdk
from django.utils.log import AdminEmailHandler
from sentry_sdk.integrations.django import DjangoIntegration
from sentry_sdk.integrations.logging import LoggingIntegration

from .reports import Reports, Transport

#: The sizes in which this app makes its secrets.
SIZES = {"token_urlsafe": {32}, "token_hex": {20, 24}}


@pytest.fixture
def reports(db, settings, monkeypatch):
    """Collect the reports of Sentry and of Django's mail to ADMINS, with its HTML page.

    Sentry is sent all that it can collect. DEBUG is on, under which Django's own filters hide nothing but
    settings.
    """
    settings.ADMINS, settings.DEBUG = [("Admin", "admin@example.com")], True
    monkeypatch.setattr(logging.getLogger("django"), "handlers", [])
    reports, handler = Reports(), AdminEmailHandler(include_html=True)
    for name in SIZES:
        monkeypatch.setattr(secrets, name, noting(getattr(secrets, name), SIZES[name], reports.secrets))
    # From version 3 on, the SDK collects by default what `send_default_pii` allowed, and filters queries.
    is_old = sentry_sdk.VERSION.startswith("2.")
    options = {"send_default_pii": True, "before_send": drop_keys} if is_old else {}
    sentry_sdk.init(
        dsn="http://key@127.0.0.1/1",
        transport=Transport(reports.events),
        integrations=[DjangoIntegration(), LoggingIntegration(event_level=logging.WARNING)],
        auto_enabling_integrations=False,
        attach_stacktrace=True,
        **options,
    )
    handler.setLevel(logging.ERROR)
    logging.root.addHandler(handler)
    with sentry_sdk.isolation_scope():
        yield reports
    logging.root.removeHandler(handler)
    sentry_sdk.get_client().close()
    sentry_sdk.get_global_scope().set_client(None)


def drop_keys(event, hint):
    """Drop a query string with `key=` from a Sentry event, as docs/security.md advises for version 2.

    That version copies the query before Django gets the request.
    """
    if "key=" in event.get("request", {}).get("query_string", ""):
        del event["request"]["query_string"]
    return event


def noting(make, sizes, found):
    def noted(size=None):
        value = make(size)
        if size in sizes:
            found.append(value)
        return value

    return noted
