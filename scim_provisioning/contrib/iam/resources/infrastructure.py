"""Resources for systems, hosts, networks, vault folders and custom objects. No real system is contacted."""

import ipaddress
import zlib
from typing import Any

from ....errors import InvalidValue
from ....protocol.schema import Document
from ....resources import Context, Field, Reference, Stored
from .. import models
from .base import IamResource, refuse_cycle
from .bindings import CommaList, HashedSecret, access_lists, audit, constant, flags, free_form, named, stored


def _check_address(name: str, document: Document) -> None:
    """Raise InvalidValue if the named attribute is set and is not an IP address."""
    try:
        if document.get(name):
            ipaddress.ip_address(document[name])
    except ValueError:
        raise InvalidValue(f"{name} must be an IP address, such as 192.0.2.0.") from None


class System(IamResource):
    model = models.System
    schemas = ("iga.api.System",)
    attributes = {
        "name": Field(),
        "userTypes": CommaList("user_types", to="UserType", by="name"),
        "groupsList": named("groups", "Group"),
        "groups": CommaList("groups", to="Group", by="name", read_only=True),
        "threads": Stored("integer", default=1),
        "usage": Stored(choices=["IAM", "PAM", "SSE"]),
        "passwordsDomainId": Stored("integer"),
        "timeStamp": Field("modified_at"),
        "created": Field("created_at"),
        "tenant": constant("master"),
        **stored(
            "description className url url2 passwordsDomain usersDomain authoritativeProcess timeout "
            "longTimeout"
        ),
        **flags(
            "rolebased trusted fullReconciliation generateTasksOnLoad accessControl readOnly pause "
            "authoritative"
        ),
        **stored("manualAccountCreation sharedDispatcher deltaChanges", "boolean"),
        **stored("removeRolesFromDisabledAccounts createDisabledAccounts", "boolean"),
        **{f"param{number}": HashedSecret() for number in range(9)},
        **audit(),
    }

    def clean(self, context: Context, document: Document, before: Document | None) -> None:
        if domain := document.get("passwordsDomain"):  # Domains have no rows, so the id comes from the name.
            document["passwordsDomainId"] = zlib.crc32(domain.encode()) % 2**31


class Network(IamResource):
    model = models.Network
    schemas = ("am.api.Network", "api.Network")
    attributes = {
        "name": Field(),
        "ip": Stored(required=True),
        "type": Stored(choices=["l", "w", "e"]),
        **stored("description mask dhcp discoveryServer discoveryRanges countryCode"),
        **stored("lanAccess loginRestriction discovery", "boolean"),
        **flags("dhcpSupport"),
        **audit(),
    }

    def clean(self, context: Context, document: Document, before: Document | None) -> None:
        _check_address("ip", document)
        _check_address("mask", document)


class Host(IamResource):
    model = models.Host
    schemas = ("am.api.Host",)
    attributes = {
        "name": Field(),
        "network": named("network", "Network", aliases=["networkCode"]),
        "hostAlias": Stored(multi=True),
        "lastSeen": Stored("dateTime", read_only=True),
        "created": Field("created_at"),
        **stored("description ip mac serialNumber os dhcp"),
        **stored("folders locked", "boolean"),
        **flags("dynamicIp mail printersServer office"),
        **free_form(),
        **audit(),
    }

    def clean(self, context: Context, document: Document, before: Document | None) -> None:
        _check_address("ip", document)


class VaultFolder(IamResource):
    model = models.VaultFolder
    schemas = ("am.api.VaultFolder",)
    paired_attributes = ("parentId", "parentFolder")
    attributes = {
        "name": Field(),
        "description": Stored(required=True),
        "parentFolder": named("parent", "VaultFolder"),
        "parentId": Reference("parent", to="VaultFolder", by="id", type="integer"),
        "accessLevel": constant("O"),
        "pamPolicy": Stored(),
        **access_lists("owner", "manager", "granted", "navigate"),
        **flags("personal"),
        **audit(),
    }

    def clean(self, context: Context, document: Document, before: Document | None) -> None:
        """Make only one of parentId and parentFolder take effect, by resetting the other to its old value.

        If both were sent, parentId wins.
        """
        if document.keys() & set(self.paired_attributes):
            ignored = "parentFolder" if "parentId" in document else "parentId"
            document[ignored] = (before or {}).get(ignored)

    def save(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        refuse_cycle(row, row.parent, lambda folder: folder.parent, "parentId")
        row.parent_key = row.parent_id or 0
        super().save(context, row, document, before)


class CustomObject(IamResource):
    model = models.CustomObject
    schemas = ("iga.api.CustomObject",)
    attributes = {
        "name": Field(),
        "type": Field(),
        "description": Stored(required=True),
        **free_form(),
        **audit(),
    }
