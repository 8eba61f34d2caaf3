"""Test the site's own DRF authentication classes with the made-up user's sample credentials."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from django.conf import settings
from django.utils.module_loading import import_string
from rest_framework.request import Request

from ..api.mounts import all_patterns
from ..models.accounts import Account
from .credentials import TOKEN_PACKAGES, CredentialTable
from .findings import Finding
from .person import bare_request
from .sandbox import attempt, rolled_back
from .site_code import dotted_name, is_site_code, package_of, view_of


@dataclass
class ApiLogin:
    """One API login for scim_doctor to try: a DRF authentication class and an Authorization header.

    `table` is the table of credentials that the header's secret comes from.
    """

    kind: type
    header: str
    table: CredentialTable

    def authenticates(self, host: str, account: Account) -> bool:
        """Return whether the DRF authentication class accepts this Authorization header as the account's."""
        request = Request(bare_request(host, Authorization=self.header))
        with rolled_back():  # The class may record when the token was used.
            result = attempt(lambda: self.kind().authenticate(request))
        return isinstance(result, tuple) and getattr(result[0], "pk", None) == account.pk


def authentication_classes() -> list[type]:
    """Return the DRF authentication classes that the site uses, except those of well-known packages."""
    listed = getattr(settings, "REST_FRAMEWORK", {}).get("DEFAULT_AUTHENTICATION_CLASSES", ())
    found = [attempt(partial(import_string, each)) if isinstance(each, str) else each for each in listed]
    for _prefix, pattern in all_patterns():
        used = getattr(view_of(pattern.callback), "authentication_classes", ())
        found += used if isinstance(used, list | tuple) else ()
    own = {each for each in found if isinstance(each, type) and is_site_code(each)}
    return sorted((each for each in own if package_of(each) not in TOKEN_PACKAGES), key=dotted_name)


def try_api_logins(host: str, tables: list[CredentialTable], account: Account) -> list[ApiLogin]:
    """Return an `ApiLogin` for each DRF authentication class that accepts one of scim_doctor's tokens."""
    logins = (
        ApiLogin(kind, f"{keyword} {row[secret.attname]}", table)
        for kind in authentication_classes()
        for keyword in {str(getattr(kind, "keyword", "Token")), "Bearer"}
        for table in tables
        for row in table.rows[:1]
        for secret in table.secret_fields
    )
    return [each for each in logins if each.authenticates(host, account)]


def check_authentication_classes(working: list[ApiLogin]) -> Iterator[Finding]:
    """Yield a "not tested" finding for each DRF authentication class that scim_doctor cannot log in with."""
    for kind in authentication_classes():
        if not any(each.kind is kind for each in working):
            name = dotted_name(kind)
            message = (
                f"The authentication class {name} was not tested, because scim_doctor cannot create its "
                "credentials. Check that it refuses an account whose is_active is False, and that "
                "Adapter.revoke_access() revokes those credentials."
            )
            yield Finding(f"authentication:{name}", message, is_fault=False)
