"""End an account's sessions for good, whether or not the site's authentication backends look at is_active.

A session contains a hash of the account's password, so a new unusable password ends them all. An account with
a real password keeps it. Its sessions are deleted instead, through an index (`AccountSession`) that each
login adds to.
"""

import secrets
from collections.abc import Iterator
from datetime import timedelta
from importlib import import_module

from django.apps import apps
from django.conf import settings
from django.contrib.auth import SESSION_KEY, user_logged_in, user_logged_out
from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.contrib.sessions.backends import signed_cookies
from django.contrib.sessions.backends.base import SessionBase
from django.db import transaction
from django.db.models import Model
from django.db.models.signals import post_save
from django.http import HttpRequest

from ..db.database import database, in_batches
from ..db.transactions import atomically
from ..models import AccountSession
from ..models.accounts import Account
from ..models.base import now
from .preview import current_preview


def session_store() -> SessionBase:
    """Return an empty session store of the site's SESSION_ENGINE."""
    store: SessionBase = import_module(settings.SESSION_ENGINE).SessionStore()
    return store


def session_model() -> type[Model] | None:
    """Return the model that stores the site's sessions, or None if they are not in the database."""
    model = getattr(session_store(), "model", None) if apps.is_installed("django.contrib.sessions") else None
    return model if isinstance(model, type) else None


def has_password(account: Account) -> bool:
    """Return whether the account has a usable password. Unlike in Django, an empty one does not count."""
    return bool(account.password) and account.has_usable_password()


def unusable_password() -> str:
    """Return a new unusable password, like `make_password(None)` but faster: it reads random bytes once."""
    return UNUSABLE_PASSWORD_PREFIX + secrets.token_urlsafe(30)


def end_sessions(account: Account) -> None:
    """End an account's sessions, by giving it a new unusable password or by deleting them.

    The caller saves the account.
    """
    old_hash = account.get_session_auth_hash()
    if not has_password(account):
        account.password = unusable_password()
    # Older versions of allauth accept a headless token as long as its session exists, whatever its hash.
    if account.get_session_auth_hash() == old_hash or apps.is_installed("allauth.headless"):
        delete_sessions(account)


def delete_sessions(account: Account) -> None:
    """Delete the account's sessions that `AccountSession` lists, now and again after the commit.

    A preview deletes none.
    """
    if current_preview():
        return
    known = AccountSession.objects.filter(account_key=account._meta.pk.value_to_string(account))
    if session_keys := list(known.values_list("session_key", flat=True)):
        _delete_from_store(session_keys)
        # Until the commit, another request can put a session back into a cache.
        transaction.on_commit(lambda: _delete_from_store(session_keys), using=database(), robust=True)
        known.delete()


def _delete_from_store(session_keys: list[str]) -> None:
    store = session_store()
    for session_key in session_keys:
        store.delete(session_key)


def ended_sessions() -> Iterator[list[int]]:
    """Yield batches of the primary keys of old `AccountSession` rows whose sessions no longer exist."""
    old = AccountSession.objects.filter(created_at__lt=now() - timedelta(seconds=settings.SESSION_COOKIE_AGE))
    for batch in in_batches(old):
        store = session_store()
        yield [row.pk for row in batch if not store.exists(row.session_key)]


def connect_receivers() -> None:
    """Connect the signal receivers that keep the index of accounts' sessions up to date."""
    user_logged_in.connect(_logged_in)
    user_logged_out.connect(_logged_out)
    if model := session_model():
        post_save.connect(_session_saved, model)


def _index_session(session_key: str | None, account_key: str | None) -> None:
    """Save an `AccountSession` row that ties a session key to an account, unless either is missing."""
    if session_key and account_key:
        rows, owner = AccountSession.objects, {"account_key": account_key}
        # SQLite refuses at once a transaction that reads and then writes while a sync is writing.
        atomically(lambda: rows.update_or_create(session_key=session_key, defaults=owner))


def _stored_session(request: HttpRequest | None) -> SessionBase | None:
    """Return the request's session if it is stored on the server, or None, as for a signed cookie."""
    session = getattr(request, "session", None)
    return (
        session
        if isinstance(session, SessionBase) and not isinstance(session, signed_cookies.SessionStore)
        else None
    )


def _logged_in(request: HttpRequest | None = None, **kwargs: object) -> None:
    """Record the session in `AccountSession` when an account logs in, so that it can be ended later."""
    session = _stored_session(request)
    if session is not None and session.get(SESSION_KEY):
        if session.session_key is None:  # Django flushed the session, because it was another account's.
            session.save()
        _index_session(session.session_key, session[SESSION_KEY])


def _logged_out(request: HttpRequest | None = None, **kwargs: object) -> None:
    """Delete the session's `AccountSession` row when an account logs out."""
    if (session := _stored_session(request)) is not None:
        AccountSession.objects.filter(session_key=session.session_key or "").delete()


def _session_saved(instance: Model, created: bool, raw: bool, **kwargs: object) -> None:
    """Record a newly created session in `AccountSession` (a `post_save` receiver).

    This catches the session that a change of password creates without a login. Sessions loaded from a fixture
    are skipped, because a dump contains its own `AccountSession` rows.
    """
    if created and not raw:
        _index_session(instance.pk, instance.get_decoded().get(SESSION_KEY))  # type: ignore[attr-defined]
