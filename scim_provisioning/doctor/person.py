"""The made-up user that the rehearsal provisions."""

import secrets
import uuid
from dataclasses import dataclass, field

from django.http import HttpRequest
from django.test import RequestFactory

from ..models import ProvisionedUser
from ..models.accounts import Account, accounts
from ..protocol.schema import Document


def made_up_address(domain: str) -> str:
    return f"dr-{secrets.token_hex(3)}@{domain}"


@dataclass
class Person:
    """The made-up test user that scim_doctor provisions, with their SCIM document and password."""

    user_name: str
    address: str
    external_id: str = field(default_factory=lambda: str(uuid.uuid4()))
    password: str = field(default_factory=secrets.token_urlsafe, repr=False)
    scim_id: str = ""

    @property
    def document(self) -> Document:
        return {
            "userName": self.user_name,
            "externalId": self.external_id,
            "name": {"givenName": "Doctor", "familyName": "Rehearsal"},
            "displayName": "Doctor Rehearsal",
            "emails": [{"value": self.address, "type": "work", "primary": True}],
            "active": True,
        }

    @property
    def path(self) -> str:
        return f"/Users/{self.scim_id}"

    def user(self) -> ProvisionedUser:
        return ProvisionedUser.objects.get(scim_id=self.scim_id)

    def account(self) -> Account:
        """Load the Django account of scim_doctor's test user from the database."""
        return accounts().get(scim_identity__scim_id=self.scim_id)


def bare_request(host: str, **headers: str) -> HttpRequest:
    """Return an HTTPS GET request with these headers, which no middleware has processed."""
    return RequestFactory().get("/", secure=True, headers={"Host": host, **headers})
