"""The Application and DomainValue resources."""

from typing import Any

from ....errors import InvalidValue
from ....protocol.schema import Document
from ....resources import Context, Field, Stored
from .. import models
from .base import IamResource, changed, refuse_cycle
from .bindings import audit, flags, free_form, named, stored, user


class Application(IamResource):
    """The SCIM resource for IAM applications, which form a tree. An application's `name` is its full path."""

    model = models.Application
    schemas = ("iga.api.InformationSystem", "api.Application")
    name_aliases = ("InformationSystem",)
    links = {
        "children": "Application?filter=parent.name eq '{name}'",
        "roles": "Role?filter=informationSystemName eq '{name}'",
    }
    attributes = {
        "name": Field(required=False),
        "relativeName": Stored(required=True),
        "description": Stored(required=True),
        "type": Stored(choices=["container", "application", "business"]),
        "parent": named("parent", "Application"),
        "owner": user("owner"),
        **stored("sourceDir targetDir database notificationEmails approvalProcess roleDefinitionProcess"),
        **flags("bpmEnabled singleRole"),
        **free_form(),
        **audit(),
    }

    def read_body(self, context: Context, body: Document, before: Document | None) -> Document:
        document = super().read_body(context, body, before)
        _follow_name(document, moves="parent" not in document)
        return document

    def patched(self, document: Document, named: set[str]) -> None:
        if "name" in named:
            _follow_name(document, moves="parent" not in named)

    def clean(self, context: Context, document: Document, before: Document | None) -> None:
        if "/" in document.get("relativeName", ""):
            raise InvalidValue("relativeName cannot contain a slash. Use parent for the path.")
        document["name"] = "/".join(filter(None, (document.get("parent"), document.get("relativeName"))))

    def save(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        refuse_cycle(row, row.parent, lambda application: application.parent, "parent")
        super().save(context, row, document, before)

    def saved(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        """Update the paths of an application's descendants after its own path has changed."""
        parents = [row] if before and changed("name", document, before) else []
        while parents:
            parent = parents.pop()
            for child in self.queryset(context).filter(parent=parent).select_for_update():
                self.set_attribute(context, child, "name", f"{parent.name}/{child.document['relativeName']}")
                super().save(context, child, {}, None)
                parents.append(child)


def _follow_name(document: Document, *, moves: bool) -> None:
    """Set an application's relativeName from the last segment of its `name`.

    If `moves` is true, also set its parent from the rest of the path.
    """
    path, _, last = document.get("name", "").rpartition("/")
    if last:
        document["relativeName"] = last
        if moves and path:
            document["parent"] = path


class DomainValue(IamResource):
    model = models.DomainValue
    schemas = ("iga.api.DomainValue", "api.DomainValue")
    attributes = {
        "value": Field(),
        "description": Stored(),
        "domainName": Field("domain_name"),
        "informationSystemName": named("application", "Application", aliases=["externalCodeDomain"]),
        **audit(),
    }

    def clean(self, context: Context, document: Document, before: Document | None) -> None:
        if not any(map(document.get, ("informationSystemName", "domainName", "value"))):
            raise InvalidValue("A DomainValue needs an informationSystemName, a domainName or a value.")

    def save(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        row.application_key = row.application_id or 0
        super().save(context, row, document, before)
