"""Send the rehearsal's SCIM requests through the site's middleware and URLconf."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from django.test import Client, TestCase

from ..db.database import database
from ..db.transactions import describe_error
from ..protocol.schema import Document
from .findings import Finding, RehearsalStopped
from .sandbox import logged_errors
from .site_code import dotted_name, origin_of, package_of

if TYPE_CHECKING:
    from django.test.client import _MonkeyPatchedWSGIResponse as Response

#: The description of each step in messages, by the name that the step has in the ids of findings.
_STEP_DESCRIPTIONS = {
    "joiner": "creation of a user",
    "change": "update of a user",
    "group": "change to a group",
    "leaver": "deactivation or deletion of a user",
    "return": "re-creation of a deleted user",
    "rehearsal": "rehearsal",
}


@dataclass
class Reply:
    """The response to one of scim_doctor's SCIM requests, with the errors logged while it was handled."""

    status: int
    #: The JSON body. It is empty unless the reply is a SCIM message or resource.
    document: Document
    location: str
    errors: list[Exception]

    def __str__(self) -> str:
        if self.errors:
            return f"{self.status}, after {describe_error(self.errors[0])}"
        if self.location and not self.document:
            return f"{self.status}, a redirect to {self.location}"
        return f"{self.status}: {self.document['detail']}" if "detail" in self.document else str(self.status)


@dataclass
class Connector:
    """A SCIM client with which scim_doctor acts as an identity provider, using Django's test client."""

    host: str
    #: The path of the SCIM routes, without a slash at its end.
    base: str
    token: str = field(repr=False)
    findings: list[Finding]

    def browser(self) -> Client:
        """Return a new test client without SCIM credentials, which uses the current MIDDLEWARE setting."""
        return Client(raise_request_exception=False, headers={"Host": self.host})

    def send(self, method: str, path: str, body: Document | None = None) -> Reply:
        """Send a SCIM request for scim_doctor, run this app's on-commit callbacks, and return the reply."""
        client = Client(enforce_csrf_checks=True, raise_request_exception=False)
        headers = {"Host": self.host, "Authorization": f"Bearer {self.token}"}
        data = "" if body is None else json.dumps(body)
        with logged_errors() as errors:
            with TestCase.captureOnCommitCallbacks(using=database()) as callbacks:
                try:
                    response = client.generic(
                        method, self.base + path, data, "application/scim+json", secure=True, headers=headers
                    )
                except Exception as error:  # The site's error page has failed too.
                    return Reply(500, {}, "", [*errors, error])
            self._after_commit(callbacks)
        return Reply(response.status_code, _document(response), response.get("Location", ""), errors)

    def perform(self, step: str, method: str, path: str, body: Document | None = None) -> Document:
        """Send a SCIM request that must succeed for scim_doctor to go on, and return the response's JSON.

        Raise RehearsalStopped if the request fails. If it succeeds, add a finding for each error that was
        logged. `step` says which part of the rehearsal those findings name.
        """
        reply = self.send(method, path, body)
        failures = [error_finding(step, error) for error in reply.errors]
        if reply.status in (200, 201, 204):
            self.findings += failures
            return reply.document
        if failures:
            raise RehearsalStopped(failures[0])
        message = (
            f"The site refused the {_STEP_DESCRIPTIONS[step]}. {method} {self.base}{path} got {reply} If "
            "your own code refused it on purpose, use --domain to choose an email domain that it accepts, "
            "or --directory to choose another directory."
        )
        raise RehearsalStopped(Finding(f"refusal:{step}", message))

    def _after_commit(self, callbacks: list[Callable[[], object]]) -> None:
        """Run this app's on-commit callbacks after a scim_doctor request, and skip the site's own.

        The site's callbacks could have effects that cannot be rolled back, so each is reported as a finding.
        """
        for callback in callbacks:
            if package_of(callback) == "scim_provisioning":
                with TestCase.captureOnCommitCallbacks(using=database()) as further:
                    callback()
                self._after_commit(further)
            else:
                name = dotted_name(callback)
                message = (
                    f"{name} was registered with transaction.on_commit() and did not run, because the "
                    "rehearsal is rolled back. Check what it does to a provisioned account."
                )
                self.findings.append(Finding(f"on-commit:{name}", message, is_fault=False))


def _document(response: "Response") -> Document:
    """Return the response's JSON body if it is a SCIM message or resource, and otherwise an empty dict."""
    try:
        document = json.loads(response.getvalue())
    except ValueError:
        return {}
    return document if isinstance(document, dict) and "schemas" in document else {}


def error_finding(step: str, error: Exception) -> Finding:
    """Return scim_doctor's fault for an exception in its rehearsal, naming any site function behind it."""
    name, place = origin_of(error) or (step, "")
    description = _STEP_DESCRIPTIONS[step]
    message = (
        (
            f"{name}, at {place}, failed during the {description} with {describe_error(error)}. Make this "
            "code work when an account is saved with nobody logged in, and has only a username, a name and "
            "an email address."
        )
        if place
        else f"The {description} failed with {describe_error(error)}."
    )
    return Finding(f"error:{name}", message)
