"""Log the made-up user in, and check that their sessions end when they are deactivated."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial

from django.conf import settings
from django.contrib import auth
from django.contrib.auth.models import AnonymousUser
from django.contrib.messages.storage import default_storage

from ..access.sessions import session_store
from .backends import Backend
from .findings import Finding, Fix
from .person import Person, bare_request
from .sandbox import attempt


def uses_sessions() -> bool:
    return any("Session" in name for name in settings.MIDDLEWARE or ())


def log_in(host: str, person: Person, backend: str, cleanup: ExitStack) -> str | None:
    """Log scim_doctor's test user in through a backend, and return the session key, or None if that fails.

    The session is deleted when `cleanup` closes, since a rollback does not reach a cache or a file.
    """
    request = bare_request(host)
    request.session, request.user = session_store(), AnonymousUser()
    # The site's receivers may add a message.
    vars(request)["_messages"] = attempt(partial(default_storage, request))

    def begin() -> str | None:
        auth.login(request, person.account(), backend)
        request.session.save()
        return request.session.session_key

    session_key = attempt(begin)
    cleanup.callback(attempt, request.session.delete)
    return session_key


def open_sessions(
    host: str, person: Person, backends: list[Backend], cleanup: ExitStack
) -> dict[str, str | None]:
    """Log scim_doctor's test user in through each usable backend, and return {backend path: session key}.

    A backend is usable if its `get_user()` finds the account. The key is None if the login failed.
    """
    paths = [each.path for each in backends if each.working_calls["get_user"]]
    return {path: log_in(host, person, path, cleanup) for path in paths}


def check_sessions(host: str, sessions: dict[str, str | None], when: str) -> Iterator[Finding]:
    """Yield a scim_doctor fault for each session that is still logged in after its user was removed.

    Also yield a "not tested" finding for each backend through which no session could be started.
    """
    for path, session_key in sessions.items():
        if session_key is None:
            message = (
                f"Sessions were not tested for the backend {path}, because login() raised an error. A "
                "user_logged_in receiver may need request attributes that your middleware normally sets."
            )
            yield Finding(f"session:{path}", message, is_fault=False)
            continue
        request = bare_request(host)
        request.session = type(session_store())(session_key)
        if (account := attempt(partial(auth.get_user, request))) and account.is_authenticated:
            message = (
                f"A session that was started through {path} is still logged in {when}. With the session "
                f"engine {settings.SESSION_ENGINE}, not all of a user's sessions can be deleted."
            )
            line = 'SESSION_ENGINE = "django.contrib.sessions.backends.cached_db"'
            yield Finding(f"session:{path}", message, Fix(settings=(line,)))
