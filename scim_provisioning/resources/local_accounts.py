"""The extra rows of `GET /Users?allUsers=true`: accounts that the provider does not manage."""

from typing import Any

from django.contrib.auth import get_user_model
from django.db.models import F, Q, QuerySet, Value

from ..access.attributes import account_document
from ..models.accounts import account_field, accounts
from ..models.schemas import user_schema
from ..protocol.people import without_domain
from ..protocol.projection import Projection
from ..protocol.schema import Attribute, Document, ResourceSchema
from ..query import filter_targets
from ..query.filter_targets import FilterTarget
from .base import Context, Resource

_TEXT = Attribute("text")
_FLAG = Attribute("flag", type="boolean")
_COMPLEX = Attribute("complex", type="complex")


class LocalAccounts(Resource):
    """The read-only resource type for the extra accounts that `GET /Users?allUsers=true` lists.

    These are the accounts that no provider manages, and those of the directory's other providers. They are
    shown without SCIM ids.
    """

    name = "User"

    @property
    def schema(self) -> ResourceSchema:
        return user_schema()

    def queryset(self, context: Context) -> QuerySet[Any]:
        neighbours = context.provider.directory.providers.exclude(pk=context.provider.pk)
        theirs = Q(scim_identity__provider__in=neighbours, scim_identity__live=True)
        return accounts().filter(Q(scim_identity=None) | theirs)

    def represent(self, context: Context, rows: list[Any], projection: Projection) -> list[Document]:
        return [{**account_document(account), "meta": {"resourceType": self.name}} for account in rows]

    def filter_targets(self, context: Context) -> FilterTarget:
        model: Any = get_user_model()
        strip = without_domain if context.provider.config.strip_domain else None

        def column(name: str, attribute: Attribute = _TEXT) -> Any:
            return lambda: filter_targets.column(attribute, name) if account_field(name) else None

        name = {"givenName": column("first_name"), "familyName": column("last_name")}
        email = {
            "value": column(model.get_email_field_name()),
            "type": lambda: filter_targets.constant(_TEXT, "work"),
            "primary": lambda: FilterTarget(_FLAG, exact=Value(True)),
        }
        children = {
            "userName": lambda: FilterTarget(_TEXT, exact=F(model.USERNAME_FIELD), prepare=strip),
            "active": column("is_active", _FLAG),
            "name": lambda: filter_targets.parent(_COMPLEX, name),
            "emails": lambda: filter_targets.parent(_COMPLEX, email),
        }
        return filter_targets.parent(self.schema.root, children)
