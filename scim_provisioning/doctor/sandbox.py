"""Contain the rehearsal's effects, so that nothing is committed, mailed, delivered or queued."""

import logging
import smtplib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TypeVar
from unittest import mock

from django.conf import settings
from django.contrib.contenttypes.models import ContentType
from django.core.mail import EmailMessage
from django.db import connections, transaction
from django.test import override_settings

from ..db.database import database
from ..db.transactions import atomically

T = TypeVar("T")

_NO_MAIL = "django.core.mail.backends.dummy.EmailBackend"
_NO_TASKS = "django.tasks.backends.dummy.DummyBackend"
#: Each method of `smtplib.SMTP` that a sender calls, with what it returns on success.
_SMTP_REPLIES: dict[str, object] = {
    "connect": (220, b""),
    "ehlo": (250, b""),
    "helo": (250, b""),
    "ehlo_or_helo_if_needed": None,
    "starttls": (220, b""),
    "login": (235, b""),
    "sendmail": {},
    "send_message": {},
    "docmd": (221, b""),
}
_THREAD_SECONDS = 5


def run_and_roll_back(rehearse: Callable[[], T]) -> T:
    """Call a function with mail, webhooks and task queues disabled, then roll back every database.

    Return the function's result.
    """

    def run() -> T:
        with ExitStack() as stack:
            for alias in set(connections) - {database()}:
                with suppress(Exception):  # A database that cannot be reached cannot be written either.
                    stack.enter_context(rolled_back(alias))
            result = rehearse()
        transaction.set_rollback(True, using=database())
        return result

    try:
        with _without_deliveries(), _without_mail(), _without_queues(), _joining_threads():
            return atomically(run)
    finally:
        ContentType.objects.clear_cache()  # The cache may contain rows that were rolled back.


@contextmanager
def rolled_back(alias: str | None = None) -> Iterator[None]:
    """Run the block in a transaction or savepoint that is always rolled back."""
    with transaction.atomic(using=alias or database()):
        yield
        transaction.set_rollback(True, using=alias or database())


def attempt(call: Callable[[], T]) -> T | None:
    """Call a function and return its result, or roll back its writes and return None if it raises."""
    try:
        with transaction.atomic(using=database()):
            return call()
    except Exception:
        return None


def _without_deliveries() -> override_settings:
    """Return a settings override that removes all subscribers, so that no event is delivered."""
    return override_settings(
        SCIM_PROVISIONING={**getattr(settings, "SCIM_PROVISIONING", {}), "SUBSCRIBERS": {}}
    )


@contextmanager
def _without_mail() -> Iterator[None]:
    """Discard all mail sent in the block, even by code that chooses its own backend or uses smtplib."""
    mailers = getattr(settings, "MAILERS", None)  # Since Django 6.1.
    dummy: dict[str, object] = {"EMAIL_BACKEND": _NO_MAIL}
    if mailers is not None:
        dummy = {"MAILERS": {name: {"BACKEND": _NO_MAIL} for name in mailers}}
    with ExitStack() as stack:
        stack.enter_context(override_settings(**dummy))
        stack.enter_context(mock.patch.object(EmailMessage, "send", return_value=1))
        for name, reply in _SMTP_REPLIES.items():
            stack.enter_context(mock.patch.object(smtplib.SMTP, name, return_value=reply))
        yield


@contextmanager
def _without_queues() -> Iterator[None]:
    """Discard the Celery and django.tasks tasks queued in the block, which a worker would really run."""
    with ExitStack() as stack:
        if "celery" in sys.modules:
            for target in ("celery.Celery.send_task", "celery.Task.apply_async"):
                stack.enter_context(mock.patch(target))
        if "django.tasks" in sys.modules:
            aliases = getattr(settings, "TASKS", {}).items()
            dummy = {alias: {"BACKEND": _NO_TASKS, "QUEUES": []} for alias, _options in aliases}
            stack.enter_context(override_settings(TASKS=dummy))
        yield


@contextmanager
def _joining_threads() -> Iterator[None]:
    """After the block, wait up to five seconds for the threads that it started to finish.

    A site may send mail from a thread, which must happen while scim_doctor is still discarding mail.
    """
    earlier = set(threading.enumerate())
    try:
        yield
    finally:
        deadline = time.monotonic() + _THREAD_SECONDS
        for thread in set(threading.enumerate()) - earlier:
            with suppress(RuntimeError):  # A thread that Python did not start cannot be joined.
                thread.join(max(0, deadline - time.monotonic()))


class _Collector(logging.Handler):
    """A logging handler that collects the exceptions of the errors that are logged."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.errors: list[Exception] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.exc_info and isinstance(record.exc_info[1], Exception):
            self.errors.append(record.exc_info[1])


@contextmanager
def logged_errors() -> Iterator[list[Exception]]:
    """Yield a list that collects the exceptions logged by requests and signal receivers in the block.

    The site's own log handlers do not receive them.
    """
    collector = _Collector()
    with ExitStack() as stack:
        for name in ("django.request", "django.dispatch", "django.security", "scim_provisioning"):
            logger = logging.getLogger(name)
            stack.enter_context(
                mock.patch.multiple(logger, handlers=[collector], propagate=False, disabled=False)
            )
        yield collector.errors
