"""The Issue resource, for security issues. Only an issue's status can change after it is created."""

from dataclasses import replace
from typing import Any

from django.db.models import Max

from ....errors import InvalidValue
from ....models import Directory
from ....models.base import now
from ....protocol.schema import Attribute, Document
from ....resources import Context, Field, Reference, Stored
from .. import models
from .base import IamResource, changed
from .bindings import Embedded, constant, look_up, named, part, stored, user

_STATUS_CHANGES = {"A": ("acknowledged", "Acknowledged"), "S": ("solved", "Solved")}


class IssueUsers(Reference):
    """The `users` attribute of a security issue, which lists the affected users by userId or userName."""

    def describe(self) -> Attribute:
        children = (part("userName"), part("userId", "integer"), part("action"))
        return replace(super().describe(), type="complex", children=children, bare="userName")

    def show(self, context: Context, targets: list[Any]) -> list[Any]:
        return [{"userName": row.user_name, "userId": row.pk, "action": "K"} for row in targets]

    def resolve(self, context: Context, values: list[Any]) -> list[Any]:
        lookups = [
            ("id", v["userId"]) if "userId" in v else ("userName", v.get("userName", "")) for v in values
        ]
        return [look_up(context, self.name, "User", *lookup) for lookup in lookups]


class Issue(IamResource):
    model = models.Issue
    schemas = ("rc.api.Issue", "api.Issue", "api.rc.Issue", "bpm.api.rc.Issue")
    operations = ("list", "get", "create", "put", "patch")
    attributes = {
        "number": Field(),
        "type": Stored(required=True),
        "status": Stored(required=True, choices=["N", "A", "S", "D"]),
        "risk": Stored(choices=["L", "H", "F", "N"]),
        "times": constant(1, "integer"),
        "system": named("system", "System"),
        "account": Embedded("account", to="Account"),
        "users": IssueUsers(to="User", by="userName"),
        "user": user("users", hidden=True),
        "created": Field("created_at"),
        "createdOn": Field("created_at"),
        "updatedOn": Field("modified_at"),
        "updatedBy": Field("modified_by"),
        **stored("failedLoginPct humanConfidence otpDevice exception roleAccount rule jobName ip country"),
        **stored("loginName breachedEmail dataBreach htmlDescription actor"),
        **stored("hosts browsers", multi=True),
        **stored("requester description performedActions", read_only=True),
        **stored("acknowledged solved", "dateTime", read_only=True),
    }

    def read_body(self, context: Context, body: Document, before: Document | None) -> Document:
        kept = {k: v for k, v in body.items() if before is None or k.lower() == "status"}
        kept = {
            k: {"name": v} if k.lower() == "account" and isinstance(v, str) else v for k, v in kept.items()
        }
        return super().read_body(context, kept, before)

    def clean(self, context: Context, document: Document, before: Document | None) -> None:
        if before is None:
            document.setdefault("ip", context.remote_address or None)
        elif "status" not in document:
            raise InvalidValue(
                "status is required. It is the only attribute of an Issue that can be updated."
            )
        else:
            status = document["status"]
            document.clear()
            document.update(before, status=status)

    def save(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        caller, log = context.provider.slug, row.document.get("performedActions", "")
        if before is None:
            # The row lock on the directory stops two issues from getting the same number.
            Directory.objects.select_for_no_key_update().get(pk=row.directory_id)
            row.number = (self.queryset(context).aggregate(last=Max("number"))["last"] or 0) + 1
            self.set_attribute(context, row, "requester", f"{caller}@{context.provider.directory.slug}")
            self.set_attribute(context, row, "description", self._description(context, row, document))
            log = f"{self.format_time(now())} {caller} Created\n"
        if changed("status", document, before) and document["status"] in _STATUS_CHANGES:
            attribute, word = _STATUS_CHANGES[document["status"]]
            self.set_attribute(context, row, attribute, now())
            log += f"{self.format_time(now())} {caller} {word}\n"
        self.set_attribute(context, row, "performedActions", log)
        super().save(context, row, document, before)

    def _description(self, context: Context, row: Any, document: Document) -> str:
        """Return the description that the server gives a new security issue, based on its type."""
        if document["type"] == "duplicated-user":
            users: Any = self.bindings["users"]
            return " ".join(["Duplicated user", *map(str, users.resolve(context, document.get("users", [])))])
        if document["type"] == "locked-account" and row.account:
            return f"The account {row.account} is locked"
        return str(document["type"])
