"""Make failures, and search what Sentry and Django report of them."""

import itertools
import json
import re
import sys
import uuid
from contextlib import contextmanager

import sentry_sdk
from django.core import mail
from django.db import connection, transaction
from django.views.debug import ExceptionReporter
from sentry_sdk.integrations.wsgi import SentryWsgiMiddleware


class Transport(sentry_sdk.transport.Transport):
    """A Sentry transport that keeps the events, and sends nothing."""

    def __init__(self, events):
        super().__init__()
        self.events = events

    def capture_envelope(self, envelope):
        if event := envelope.get_event():
            self.events.append(event)


class Reports:
    def __init__(self):
        self.events, self.secrets, self.pages = [], [], []

    def secret(self):
        """Return a new secret. It is in no source line, which reports would quote."""
        self.secrets.append(uuid.uuid4().hex)
        return self.secrets[-1]

    def watch(self, client):
        """Serve a test client as a WSGI server does, within Sentry's middleware."""
        handler, client.raise_request_exception = client.handler, False

        def serve(environ):
            responses = []
            SentryWsgiMiddleware(lambda *_: responses.append(handler(environ)) or [])(environ, None)
            self.pages += [each.text for each in responses if each.status_code == 500]
            return responses[0]

        client.handler = serve
        return client

    def catch(self, function):
        """Call a function as the site would, and report its error in both ways."""
        try:
            function()
        except RuntimeError:
            sentry_sdk.capture_exception()
            self.pages.append(ExceptionReporter(None, *sys.exc_info()).get_traceback_html())

    def texts(self):
        yield from (json.dumps(_without_test_frames(event), default=repr) for event in self.events)
        yield from self.pages
        for each in mail.outbox:
            if "admin@example.com" in each.to:
                yield from (each.subject, each.body, each.alternatives[0][0])

    def leaks(self):
        """Return the text before each secret that a report shows."""
        # A code of six digits may also be the fraction of a time.
        forms = (rf"(?<![.\w]){each}" if each.isdigit() else re.escape(each) for each in self.secrets)
        pattern = re.compile("|".join(forms))
        return [
            text[max(0, found.start() - 100) : found.start()]
            for text in self.texts()
            if (found := pattern.search(text))
        ]

    def errors(self):
        """Return the last exception of each of Sentry's events that has one."""
        return [event["exception"]["values"][-1] for event in self.events if "exception" in event]


def _without_test_frames(event):
    """Drop the frames of the test and its client, which contain what they send, from a running stack."""
    for thread in event.get("threads", {}).get("values", ()):
        frames = thread["stacktrace"]["frames"]
        starts = [n for n, frame in enumerate(frames) if frame["module"] == "django.core.handlers.base"]
        del frames[: starts[0] if starts else len(frames)]
    return event


@contextmanager
def at_statement(number, act):
    """Call `act` before the block's SQL statement of this number. Yield a list that is filled if it ran."""
    counter, reached = itertools.count(), []

    def wrapper(execute, sql, *rest):
        if "SAVEPOINT" not in sql and next(counter) == number:
            reached.append(sql)
            act()
        return execute(sql, *rest)

    with connection.execute_wrapper(wrapper):
        yield reached


def fail():
    sentry_sdk.capture_message("The site's code reports something, with the stack that is running.")
    raise RuntimeError("The statement failed.")


def fail_at_each_statement(send):
    """Repeat a request from the same state, with each of its statements failing in turn. Return how many."""
    for number in itertools.count():
        with transaction.atomic():
            with at_statement(number, fail) as reached:
                send()
            transaction.set_rollback(True)
        if not reached:
            return number
