"""Test helpers that provision users and groups through the same code that serves real providers."""

import json
from collections.abc import Iterable
from typing import Any

from django.test import Client

from .api.mounts import base_paths
from .conf import get_settings
from .db.transactions import atomically
from .doctor.rehearsal import examine
from .models import Event, IdentityProvider, ProvisionedUser
from .models.schemas import group_schema, user_schema
from .models.user_rules import linked_to
from .operations import providers
from .protocol.members import MemberChange
from .protocol.validation import Reader
from .provisioning import groups, users
from .provisioning.actor import Actor

__all__ = ["ScimClient", "assert_no_faults", "deactivate_user", "provision_group", "provision_user"]


def _get_or_create_provider(slug: str, **details: Any) -> IdentityProvider:
    """Return the provider with this slug, creating it from `details` if it does not exist."""
    found = IdentityProvider.objects.filter(slug=slug).first()
    return found or atomically(lambda: providers.create_provider(Actor.command("test"), slug, **details))


def provision_user(user_name: str, *, provider: str = "test", **attributes: Any) -> Any:
    """Create a provisioned user with this userName and any other SCIM attributes, and return their account.

    `provider` is a slug. The provider is created if it does not exist.
    """
    document = Reader(user_schema(), get_settings()).resource({"userName": user_name, **attributes})
    actor = Actor(Event.Source.API, provider)
    return atomically(lambda: users.create_user(actor, _get_or_create_provider(provider), document))[
        0
    ].linked_account


def provision_group(
    name: str, members: Iterable[Any] = (), *, provider: str = "test", **attributes: Any
) -> Any:
    """Create a provisioned group, and return its Django group, or None if the site makes no Django groups.

    `members` are accounts that the same provider has provisioned. `provider` is a slug, and the provider is
    created if it does not exist.
    """
    document = Reader(group_schema(), get_settings()).resource({"displayName": name, **attributes})
    own = ProvisionedUser.objects.visible_to(_get_or_create_provider(provider))
    change = MemberChange.of([own.get(linked_to([account.pk])).public_id for account in members])
    actor = Actor(Event.Source.API, provider)
    return atomically(
        lambda: groups.create_group(actor, _get_or_create_provider(provider), document, change)
    )[0].auth_group


def deactivate_user(account: Any) -> None:
    """Deactivate an account's provisioned user, as `active: false` would, and reload the account."""

    def deactivate() -> None:
        user = ProvisionedUser.objects.select_for_update().get(account=account)
        users.update_user(
            Actor(Event.Source.API, user.provider.slug), user, {**user.document, "active": False}
        )

    atomically(deactivate)
    account.refresh_from_db()


def assert_no_faults(*, url: str = "", directory: str = "", domain: str = "") -> None:
    """Run the checks of `scim_doctor`, and raise an AssertionError with the report if they find a fault.

    The arguments are the command's options of the same names.
    """
    report = examine(url=url, directory=directory, domain=domain)
    if report.faults:
        raise AssertionError(str(report))


class ScimClient:
    """A test client that sends SCIM requests as a provider, with a bearer token of its own.

    Paths are relative to the SCIM base URL, as in `client.get("/Users", filter="active eq false")`. Keyword
    arguments become the query string. Each request returns the response of Django's test client.
    """

    def __init__(self, provider: str = "test", *, base: str | None = None, **details: Any) -> None:
        """Issue a token for the provider with this slug, creating the provider if it does not exist.

        `details` are the `kind`, `directory`, `preset` and `options` of a new provider. `base` is the path of
        the SCIM API, and by default is found in the URLconf.
        """
        self.provider = _get_or_create_provider(provider, **details)
        self.credential, self.token = providers.issue_token(Actor.command("test"), self.provider)
        self.base = (base or base_paths(provider)[0]).rstrip("/")
        self.client = Client()

    def request(self, method: str, path: str, body: Any = None, *, headers: Any = None, **query: Any) -> Any:
        """Send an authenticated request, and return the response.

        `body` is sent as JSON unless it is bytes.
        """
        data = body if isinstance(body, bytes) else b"" if body is None else json.dumps(body).encode()
        headers = {"Authorization": f"Bearer {self.token}", **(headers or {})}
        content_type = headers.pop("Content-Type", "application/scim+json")
        return self.client.generic(
            method, self.base + path, data, content_type, headers=headers, query_params=query
        )

    def get(self, path: str, **query: Any) -> Any:
        return self.request("GET", path, **query)

    def post(self, path: str, body: Any, **query: Any) -> Any:
        return self.request("POST", path, body, **query)

    def put(self, path: str, body: Any, **query: Any) -> Any:
        return self.request("PUT", path, body, **query)

    def patch(self, path: str, body: Any, **query: Any) -> Any:
        return self.request("PATCH", path, body, **query)

    def delete(self, path: str, **query: Any) -> Any:
        return self.request("DELETE", path, **query)
