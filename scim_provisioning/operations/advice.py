"""Inspect a provider's recent requests for set-up mistakes, and word the advice on retrying requests."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import orjson
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _

from ..models import IdentityProvider, ProvisionedUser
from ..models.options import StrOrPromise
from ..models.schemas import group_schema, user_schema
from ..protocol.body import lower_keys
from ..protocol.people import is_generated
from ..protocol.schema import Document, ResourceSchema

#: How many recent events and users are inspected, so that the cost does not grow with the directory.
_RECENT_EVENTS, _RECENT_USERS = 500, 20
_NICKNAME = re.compile(r"[^\W\d_][^\W\d]*[^\W\d_](?:[._'-][^\W\d_]+)*\d{0,2}|[^\W\d_](?:\.[^\W\d_]+)+\d{0,2}")
_NAME = re.compile(r"[A-Za-z][\w-]*", re.ASCII)
_COMPARED = re.compile(r'(\w+) eq "', re.ASCII | re.IGNORECASE)
_TYPES: dict[type, str] = {bool: "boolean", int: "integer", float: "decimal", dict: "complex"}

#: Advice that is shown wherever requests may have been refused, by a pause, a lock, a bad token or a limit.
RETRY_ADVICE = _(
    "Not every identity provider retries a refused request. If you use Okta, retry the failed tasks "
    "afterwards, under Dashboard, Tasks."
)


def with_retry_advice(text: StrOrPromise) -> StrOrPromise:
    """Return the text followed by the advice that refused requests may have to be retried by hand.

    The result is a lazily translated string.
    """
    return format_lazy("{} {}", text, RETRY_ADVICE)


def has_nickname_ids(provider: IdentityProvider) -> bool:
    """Return whether most externalIds of the provider's newest users look like nicknames.

    A nickname, such as `jane.doe`, can later be given to somebody else, so it is a poor identifier.
    """
    users = ProvisionedUser.objects.visible_to(provider).order_by("-pk")[:_RECENT_USERS]
    ids = [each for each in users.values_list("external_id", flat=True) if each]
    return 2 * sum(bool(_NICKNAME.fullmatch(each)) and not is_generated(each) for each in ids) > len(ids)


@dataclass
class IgnoredAttributes:
    """The attributes that a provider sends but the site ignores, since no schema declares them.

    It also builds the schema extensions that the site could add to its settings to store them.
    """

    paths: set[str] = field(default_factory=set)
    #: The suggested declarations, by setting, then by the extension's URN, then by attribute name.
    extensions: dict[str, dict[str, dict[str, Document]]] = field(default_factory=dict)

    def add(self, setting: str, schema: ResourceSchema, path: str, value: object) -> None:
        """Record an ignored attribute, and infer a declaration for it from the value that was sent.

        `setting` names the setting in which the extension would be declared.
        """
        if schema.resolve(path.partition("[")[0]) is not None:  # The attribute has since been declared.
            return
        if (
            path.lower().startswith("urn:")
            and isinstance(value, dict)
            and path.rpartition(":")[2][:1].isupper()
        ):
            for name, item in value.items():
                self.add(setting, schema, f"{path}:{name}", item)
            return
        self.paths.add(path)
        head, bracket, tail = path.partition("[")
        urn, _colon, rest = head.rpartition(":")
        name, _dot, sub_attribute = rest.partition(".")
        if bracket:  # A filter implies a list of objects that contain the attributes which it compares.
            term, _bracket, last = tail.rpartition("]")
            entry = {last.lstrip("."): value} if last else value if isinstance(value, dict) else {}
            value = [dict.fromkeys(_COMPARED.findall(term), "") | entry]
        elif sub_attribute:
            value = {sub_attribute: value}
        # An attribute cannot be added to a schema or an attribute that the RFC defines.
        if _NAME.fullmatch(name) and schema.resolve(urn or name) is None:
            extensions = self.extensions.setdefault(setting, {})
            urn = _known_spelling(extensions, urn or f"urn:example:scim:{schema.core.name}")
            declared, new = extensions.setdefault(urn, {}), _infer_declaration(name, value)
            known = declared.setdefault(_known_spelling(declared, name), new)
            if "subAttributes" in known:
                children = (*new.get("subAttributes", ()), *known["subAttributes"])
                known["subAttributes"] = list({each["name"].lower(): each for each in children}.values())

    def sorted_paths(self) -> list[str]:
        return sorted(self.paths)

    def declaration(self) -> str:
        """Return Python source for the SCIM_PROVISIONING entries that would declare the attributes."""
        lines = []
        for setting, extensions in sorted(self.extensions.items()):
            lines.append(f'"{setting}": [')
            for urn, attributes in sorted(extensions.items()):
                lines += ["    {", f'        "id": {urn!r},', '        "attributes": [']
                lines += [f"            {each!r}," for _name, each in sorted(attributes.items())]
                lines += ["        ],", "    },"]
            lines.append("],")
        return "\n".join(lines)


def ignored_attributes(provider: IdentityProvider) -> IgnoredAttributes:
    """Return the undeclared attributes that were ignored in the provider's most recent requests."""
    found, schemas = (
        IgnoredAttributes(),
        {"User": ("USER_EXTENSIONS", user_schema()), "Group": ("GROUP_EXTENSIONS", group_schema())},
    )
    latest = list(provider.events.order_by("-created_at").values_list("pk", flat=True)[:_RECENT_EVENTS])
    events = provider.events.filter(pk__in=latest, notes__has_key="ignored", resource_type__in=schemas)
    for event in events.only("resource_type", "request", "notes", "provider").order_by("-pk"):
        sent = dict(_sent_values(orjson.loads(event.request.partition("\n")[2] or "{}")))
        listed = sent.get("schemas")
        for path in (event.notes or {})["ignored"]:
            is_bare_urn = isinstance(listed, list) and path in listed and path not in sent
            if not is_bare_urn:
                found.add(*schemas[event.resource_type], path, sent.get(path))
    return found


def _known_spelling(known: Iterable[str], name: str) -> str:
    """Return the name in `known` that differs from `name` only in letter case, or else `name` itself.

    SCIM schema names ignore case.
    """
    return next((each for each in known if each.lower() == name.lower()), name)


def _sent_values(body: object) -> Iterator[tuple[str, object]]:
    """Yield (attribute path, value) for each attribute in a request body, and in its PATCH operations."""
    if isinstance(body, dict):
        yield from body.items()
        operations = lower_keys(body).get("operations")
        for entry in (
            lower_keys(each)
            for each in (operations if isinstance(operations, list) else ())
            if isinstance(each, dict)
        ):
            yield from (
                [(str(entry["path"]), entry.get("value"))]
                if entry.get("path")
                else _sent_values(entry.get("value"))
            )


def _infer_declaration(name: str, value: object, *, nested: bool = False) -> Document:
    """Return a SCIM attribute declaration whose type is inferred from a sample value."""
    multi, one = isinstance(value, list), next(iter(value), None) if isinstance(value, list) else value
    declared: Document = {
        "name": name,
        "type": _TYPES.get(type(one), "string"),
        **({"multiValued": True} if multi else {}),
    }
    if isinstance(one, dict) and not nested:
        declared["subAttributes"] = [
            _infer_declaration(key, item, nested=True) for key, item in one.items() if _NAME.fullmatch(key)
        ]
    return declared
