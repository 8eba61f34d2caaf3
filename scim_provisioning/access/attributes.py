"""Copy SCIM attributes to fields of the account or its profiles, as the USER_ATTRIBUTES setting says."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django.contrib.auth import get_user_model
from django.core.exceptions import (
    FieldDoesNotExist,
    ImproperlyConfigured,
    ObjectDoesNotExist,
    ValidationError,
)
from django.db import models

from ..conf import cached_from_settings, get_settings
from ..models import ProvisionedUser
from ..models.accounts import Account
from ..models.base import storable_time
from ..models.schemas import user_schema
from ..protocol.errors import InvalidValue, ScimError
from ..protocol.filters import parse_path
from ..protocol.matching import Predicate, predicate
from ..protocol.schema import Attribute, Document, descend
from ..protocol.values import parse_time
from .saving import is_saved_as, save_despite_refusal, save_for_user

PRIVILEGED = frozenset({"is_staff", "is_superuser", "is_admin", "is_active", "password", "last_login"})


@dataclass(frozen=True)
class AttributeMapping:
    """One entry of USER_ATTRIBUTES: a SCIM path, and the model field that its value is copied to."""

    path: str
    chain: list[Attribute]
    selects: Predicate | None
    #: The reverse one-to-one relation to the profile, or None for the account itself.
    relation: Any
    field: Any

    def read(self, document: Document) -> Any:
        """Return the value at this mapping's path in a SCIM document, or None.

        Of several values, take the primary one, or else the first.
        """
        value: Any = document
        for attribute in self.chain:
            value = value.get(attribute.name) if isinstance(value, dict) else None
            if attribute.multi and value:
                entries = list(filter(self.selects, value))
                primary = [entry for entry in entries if isinstance(entry, dict) and entry.get("primary")]
                value = next(iter(primary or entries), None)
        return value

    def to_field_value(self, value: Any) -> Any:
        """Convert a SCIM value for the model field that it is copied to, truncating text that is too long.

        Raise `InvalidValue` if a value of another type fails the field's validation.
        """
        field = self.field
        if value is None:
            return None if field.null else field.get_default()
        if isinstance(field, models.CharField | models.TextField):
            return str(value)[: field.max_length]
        try:
            if self.chain[-1].type == "dateTime":
                moment = parse_time(value)
                value = storable_time(moment) if isinstance(field, models.DateTimeField) else moment.date()
            value = field.to_python(value)
            field.run_validators(value)
        except ValidationError as error:
            raise InvalidValue(
                f"{self.path} is not valid for this site: {' '.join(error.messages)}"
            ) from None
        return value


def read_mapping(path: str, target: str) -> AttributeMapping:
    """Parse one entry of USER_ATTRIBUTES. Raise ImproperlyConfigured if it is invalid or unsafe."""
    try:
        parsed = parse_path(path, get_settings())
        chain = user_schema().resolve(parsed.attribute)
        rest = descend(chain[-1], [parsed.sub_attribute] if parsed.sub_attribute else []) if chain else None
        if not chain or rest is None or any(a.secret or a.mutability == "readOnly" for a in chain + rest):
            raise ImproperlyConfigured(f"{path!r} names no stored attribute of a user.")
        if (chain + rest)[-1].type == "complex":
            raise ImproperlyConfigured(f"{path!r} names an object, not one of its values.")
        selects = predicate(chain[-1], parsed.filter) if parsed.filter else None
    except ScimError as error:
        raise ImproperlyConfigured(f"{path!r} is not a SCIM path. {error.detail}") from None
    return AttributeMapping(path, chain + rest, selects, *_read_target(target))


def _read_target(target: str) -> tuple[Any, Any]:
    """Resolve a USER_ATTRIBUTES target such as "profile.phone" to a (profile relation, model field) pair.

    The relation is None for a field of the account itself. Raise ImproperlyConfigured if there is no such
    field, or no provider may set it.
    """
    model: Any = get_user_model()
    accessor, _, name = target.rpartition(".")
    relations = {r.get_accessor_name(): r for r in model._meta.related_objects if r.one_to_one}
    relation = relations.get(accessor)
    if accessor and (relation is None or relation.related_model._meta.app_label == "scim_provisioning"):
        raise ImproperlyConfigured(f"{accessor!r} is not a profile with a OneToOneField to the account.")
    try:
        field = (relation.related_model if relation else model)._meta.get_field(name)
    except FieldDoesNotExist:
        raise ImproperlyConfigured(f"{target!r} is not a field of the account or its profile.") from None
    if getattr(field, "generated", False):
        raise ImproperlyConfigured(f"{target!r} is a generated field, which only the database sets.")
    if name in PRIVILEGED or field.is_relation or field.primary_key or target == model.USERNAME_FIELD:
        raise ImproperlyConfigured(f"{target!r} is a privileged field, which no provider may set.")
    return relation, field


@cached_from_settings
def _mappings() -> list[AttributeMapping]:
    return [read_mapping(path, target) for path, target in get_settings().user_attributes.items()]


def mapped_fields(model: type[models.Model]) -> list[str]:
    """Return the names of the fields that USER_ATTRIBUTES fills on a user model or profile model."""
    return [mapped.field.name for mapped in _mappings() if issubclass(model, mapped.field.model)]


def _changed_values(
    document: Document | None, before: Document | None
) -> Iterator[tuple[AttributeMapping, Any]]:
    """Yield (mapping, new field value) for each USER_ATTRIBUTES attribute that differs in two SCIM documents.

    `before` is the older one. If `document` is None, yield a blank for every mapping. A value that the
    provider has never sent is skipped, so linking an account does not wipe its data.
    """
    for mapped in _mappings():
        value = mapped.read(document or {})
        if document is None or value != mapped.read(before or {}):
            yield mapped, mapped.to_field_value(value)


def map_account(account: Account, document: Document | None, before: Document | None = None) -> None:
    """Copy changed SCIM values to the account's fields that USER_ATTRIBUTES maps, without saving.

    If `document` is None, blank all of those fields instead.
    """
    for mapped, value in _changed_values(document, before):
        if mapped.relation is None:
            setattr(account, mapped.field.name, value)


def stale_profile_fields(user: ProvisionedUser, account: Account) -> Iterator[str]:
    """Yield the names of the mapped profile fields that differ from the user's SCIM attributes."""
    for mapped, value in _changed_values(user.document, None):
        if mapped.relation is not None:
            accessor, name = mapped.relation.get_accessor_name(), mapped.field.name
            stored = getattr(getattr(account, accessor, None), name, None)
            if not is_saved_as(user, f"{accessor}.{name}", value, stored):
                yield name


def map_profiles(user: ProvisionedUser | None, account: Account, before: Document | None = None) -> None:
    """Save changed SCIM values to the mapped fields of the account's profiles, creating missing profiles.

    If `user` is None, blank the mapped fields of the existing profiles instead.
    """
    changes: dict[Any, dict[str, Any]] = {}
    for mapped, value in _changed_values(user.document if user else None, before):
        if mapped.relation is not None:
            changes.setdefault(mapped.relation, {})[mapped.field.name] = value
    for relation, values in changes.items():
        try:
            profile = getattr(account, relation.get_accessor_name())
        except ObjectDoesNotExist:
            profile = relation.related_model(**{relation.field.name: account})
        for name, value in values.items():
            setattr(profile, name, value)
        if user:
            save_for_user(user, profile, list(values), prefix=f"{relation.get_accessor_name()}.")
        elif not profile._state.adding:
            save_despite_refusal(profile, list(values))


def account_document(account: Account) -> Document:
    """Return a SCIM User document built from a local account's login, names, email and active state."""
    names = {"givenName": getattr(account, "first_name", ""), "familyName": getattr(account, "last_name", "")}
    email = getattr(account, account.get_email_field_name(), "")
    document = {
        "userName": account.get_username(),
        "name": {key: value for key, value in names.items() if value},
        "emails": [{"value": email, "type": "work", "primary": True}] if email else [],
    }
    return {key: value for key, value in document.items() if value} | {"active": bool(account.is_active)}
