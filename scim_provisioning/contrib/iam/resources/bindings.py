"""Shorthands for declaring the IAM resources' attributes, and the attribute types that only they use."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from django.db.models import TextField, Value
from django.db.models.functions import Cast, Coalesce, Concat

from ....errors import InvalidValue
from ....protocol.projection import Projection
from ....protocol.schema import Attribute
from ....query import filter_targets
from ....query.filter_targets import FilterTarget
from ....resources import Computed, Context, Field, Reference, Secret, Stored
from ....resources.attributes import Binding, rehashed
from ....resources.references import read_referenced_values

Declared = dict[str, Binding]


def stored(names: str, type: str = "string", **options: Any) -> Declared:
    """Return declarations of SCIM attributes that are stored in the row's JSON document, by name.

    `names` is separated by spaces. All the attributes get the same type and options.
    """
    return {name: Stored(type, **options) for name in names.split()}


def flags(names: str, **options: Any) -> Declared:
    """Return declarations of boolean SCIM attributes that default to false, from space-separated names."""
    return stored(names, "boolean", default=False, **options)


def free_form(name: str = "attributes", **options: Any) -> Declared:
    """Declare a stored attribute that accepts any JSON object."""
    return {name: Stored("complex", **options)}


def audit(on: str = "") -> Declared:
    """Declare the read-only attributes createdOn, createdBy, updatedOn and updatedBy.

    `on` names the related row that stores the authors, if the resource's own row does not.
    """
    return {
        "createdOn": Field("created_at", read_only=True),
        "createdBy": Field(f"{on}.created_by".lstrip("."), read_only=True),
        "updatedOn": Field("modified_at", read_only=True),
        "updatedBy": Field(f"{on}.modified_by".lstrip("."), read_only=True),
    }


def constant(value: Any, type: str = "string") -> Computed:
    """Declare a read-only attribute that always has this value."""
    return Computed(lambda row: value, expression=Value(value), type=type)


def joined(*parts: Any) -> Concat:
    """Return a database expression that concatenates these parts as text."""
    return Concat(*parts, output_field=TextField())


def address(second: str) -> Computed:
    """Declare a hidden SCIM attribute whose value is the row's name, "@", and the column that `second` names.

    Other resources use it to refer to a role (`name@system`) or a mail list (`name@domain`).
    """
    return Computed(expression=joined("name", Value("@"), second), hidden=True)


def user(source: str, **options: Any) -> Reference:
    """Declare a SCIM attribute that refers to users by their userName."""
    return Reference(source, to="User", by="userName", **options)


def named(source: str, to: str, **options: Any) -> Reference:
    """Declare a SCIM attribute that refers to resources of the type `to` by their name."""
    return Reference(source, to=to, by="name", **options)


def roles(source: str) -> Reference:
    """Declare a SCIM attribute that refers to IAM roles in the form `name@system`."""
    return Reference(source, to="Role", by="address")


def access_lists(*levels: str) -> Declared:
    """Declare three SCIM attributes for each access level, which list the users, groups and roles with it.

    The level "manager", for example, gives managerUsers, managerGroups and managerRoles.
    """
    declared: Declared = {}
    for level in levels:
        declared[f"{level}Users"] = user(f"{level}_users")
        declared[f"{level}Groups"] = named(f"{level}_groups", "Group")
        declared[f"{level}Roles"] = roles(f"{level}_roles")
    return declared


def part(name: str, type: str = "string", **options: Any) -> Attribute:
    """Return the definition of a sub-attribute, which is case-exact if it is a string."""
    return Attribute(name, type=type, case_exact=type == "string", loose_parts=True, **options)


def domain_text(column: str) -> Coalesce:
    """Return a database expression for the name of the scope that a granted IAM role is limited to.

    `column` is a foreign key to Domain, the dialect's word for that scope: a group, an application or a
    custom value.
    """
    names = ("group__display_name", "application__name", "entry__value")
    # MariaDB will not mix the collations of these columns, so each is cast to plain text.
    return Coalesce(*(Cast(f"{column}__{name}", TextField()) for name in names))


def branch(**children: Callable[[], FilterTarget | None]) -> FilterTarget:
    """Return a filter target for an inner segment of a dotted path in a SCIM filter.

    The segment has no column of its own and only leads to `children`, as `users` does in
    `users.user.userName`.
    """
    return filter_targets.parent(Attribute("path", type="complex"), children)


class FilterPath(Binding):
    """An attribute that can be used in filters, but is not in the schema or in responses."""

    def __init__(self, build: Callable[[Context], FilterTarget | None]) -> None:
        super().__init__(hidden=True)
        self.build = build

    def filter_target(self, context: Context) -> FilterTarget | None:
        return self.build(context)


class CommandAttribute(Binding):
    """A write-only SCIM attribute whose value triggers an action, such as a workflow transition.

    The resource's own code reads the value, which is not stored in the document or returned.
    """

    def describe(self) -> Attribute:
        return replace(super().describe(), mutability="writeOnly", returned="never")


class HashedSecret(Secret):
    """A secret attribute of which only a hash is stored, in the row's `secrets`."""

    def write(self, context: Context, row: Any, value: Any) -> None:
        text = value["value"] if isinstance(value, dict) else "\n".join(value) if self.multi else value
        row.secrets = {**row.secrets, self.name: rehashed(row.secrets.get(self.name), text)}

    def is_set(self, row: Any) -> bool:
        return self.name in row.secrets


class HostReference(Reference):
    """A reference to a Host by its name, in which the text "null" means no host."""

    NONE = "null"

    def __init__(self, source: str) -> None:
        super().__init__(source, to="Host", by="name")

    def write(self, context: Context, row: Any, value: Any) -> None:
        super().write(context, row, None if value in (self.NONE, "") else value)


class CommaList(Reference):
    """A list of references that is sent and returned as one comma-separated string."""

    def describe(self) -> Attribute:
        return replace(super().describe(), multi=False)

    def read(self, context: Context, rows: list[Any]) -> list[Any]:
        lists = read_referenced_values(
            self.targets(context, rows), lambda found: self.show(context, found), multi=True
        )
        return [",".join(names or ()) for names in lists]

    def write_related(self, context: Context, row: Any, value: Any) -> None:
        super().write_related(
            context, row, [name.strip() for name in (value or "").split(",") if name.strip()]
        )


class Embedded(Reference):
    """A reference that is sent as an object with an id or a name, and returned as the whole resource."""

    def describe(self) -> Attribute:
        return replace(super().describe(), type="complex", children=())

    def show(self, context: Context, targets: list[Any]) -> list[Any]:
        target = context.resources[self.to]
        whole = Projection(target.schema)
        return [whole.apply(document) for document in target.represent(context, targets, whole)]

    def resolve(self, context: Context, values: list[Any]) -> list[Any]:
        sent = [{key.lower(): item for key, item in value.items()} for value in values]
        if not all(each.get("id") or each.get("name") for each in sent):
            raise InvalidValue(f"{self.name} needs the id or the name of a {self.to}.")
        return [
            look_up(
                context,
                self.name,
                self.to,
                *(("id", each["id"]) if each.get("id") else ("name", each["name"])),
            )
            for each in sent
        ]

    def filter_target(self, context: Context) -> FilterTarget:
        by_name = named(str(self.source), self.to)
        by_name.resource, by_name.name = self.resource, self.name
        return by_name.filter_target(context)


def look_up(context: Context, attribute: str, to: str, by: str, value: Any) -> Any:
    """Return the resource of the type `to` whose attribute `by` has this value.

    If there is none, raise an error that names `attribute`.
    """
    reference = Reference(to=to, by=by)
    reference.name = attribute
    return reference.resolve(context, [str(value)])[0]
