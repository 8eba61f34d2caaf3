"""Remove secrets and local variables from exceptions, wherever an error report could start."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import wraps
from typing import ParamSpec, TypeVar

from django.views.decorators.debug import sensitive_variables

from ..db import ambient
from .marking import hide_secrets
from .tracebacks import without_variables

P = ParamSpec("P")
T = TypeVar("T")


class ConcealedError(Exception):
    """Raised in place of an error whose text contained a secret.

    Its message is the original's type name and message, with the secret hidden.
    """


def conceal(error: BaseException) -> BaseException:
    """Remove the local variables from the tracebacks of an error and its causes, and return the error.

    An error that quotes a secret is replaced by a `ConcealedError`, since not every exception's message can
    be changed.
    """
    concealed: dict[int, BaseException] = {}

    def visit(error: BaseException) -> BaseException:
        if id(error) in concealed:
            return concealed[id(error)]
        concealed[id(error)] = safe = _make_concealed_error(error) if _quotes_secret(error) else error
        traceback, suppresses = without_variables(error.__traceback__), error.__suppress_context__
        for each in (error, safe):
            each.with_traceback(traceback)
        for member in error.exceptions if isinstance(error, BaseExceptionGroup) else ():
            visit(member)
        for link in ("__cause__", "__context__"):
            if (earlier := getattr(error, link)) is not None and visit(earlier) is not getattr(safe, link):
                setattr(safe, link, visit(earlier))
        if safe.__suppress_context__ != suppresses:  # Setting `__cause__` changes this flag too.
            safe.__suppress_context__ = suppresses
        return safe

    return visit(error)


def _reportable_texts(error: BaseException) -> Iterator[str]:
    """Yield every text that an error report, such as Sentry's, may show for an exception.

    That includes the attributes `message` and `detail`, which Sentry prefers to `str(error)`.
    """
    for show in (str, repr):
        with suppress(Exception):
            yield show(error)
    for name in ("message", "detail"):
        with suppress(Exception):
            yield str(getattr(error, name))
    yield from map(str, getattr(error, "__notes__", ()))
    for member in error.exceptions if isinstance(error, BaseExceptionGroup) else ():
        yield from _reportable_texts(member)


def _quotes_secret(error: BaseException) -> bool:
    return isinstance(error, Exception) and any(
        hide_secrets(text) != text for text in _reportable_texts(error)
    )


def _make_concealed_error(error: BaseException) -> ConcealedError:
    """Return a `ConcealedError` whose message is the error's type name and message, with secrets hidden."""
    return ConcealedError(hide_secrets(f"{type(error).__name__}: {next(_reportable_texts(error), '')}"))


def concealing(function: Callable[P, T]) -> Callable[P, T]:
    """Decorate an entry point of this app, so that its exceptions carry no secrets or local variables.

    While the function runs, `mark_secret` collects the secrets to hide.
    """
    # If the site's code reports an error while the function runs, Django's filter then hides the variables.
    inner = sensitive_variables()(function)

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        outer = ambient.current()
        with ambient.entered(outer if outer.secrets is not None else outer._replace(secrets=set())):
            try:
                return inner(*args, **kwargs)
            except BaseException as error:  # A worker that times out is ended by SystemExit.
                if (safe := conceal(error)) is error:
                    raise
        raise safe

    return call


def after_concealing(function: Callable[P, T]) -> Callable[P, T]:
    """Decorate a function so that it runs only after secrets are removed from the error being handled.

    The error's tracebacks lose their local variables too. The function could otherwise leak them, by
    reporting `sys.exc_info()` or by raising another error that has this one as its context.
    """

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        if (error := sys.exception()) is None or (safe := conceal(error)) is error:
            return function(*args, **kwargs)
        context, traceback = safe.__context__, safe.__traceback__
        try:
            raise safe
        except ConcealedError:
            safe.__context__, safe.__traceback__ = context, traceback
            return function(*args, **kwargs)

    return call


def conceal_record(record: logging.LogRecord) -> bool:
    """Remove secrets from a log record's message and exception. This is the filter on this app's logger."""
    if record.exc_info and (error := record.exc_info[1]) is not None:
        safe = conceal(error)
        record.exc_info = (type(safe), safe, safe.__traceback__)
    if (hidden := hide_secrets(message := record.getMessage())) != message:
        record.msg, record.args = hidden, ()
    return True
