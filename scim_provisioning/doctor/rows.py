"""Find the site's tables that refer to an account, and create sample rows in them."""

import re
import secrets
import uuid
from collections.abc import Iterator
from datetime import timedelta
from typing import TypeAlias

from django.contrib.auth import get_user_model
from django.db import models
from django.db.models import Model, QuerySet

from ..access.permissions import foreign_keys_to, is_provisioning_model
from ..models.accounts import Account, target_of
from ..models.base import now
from .sandbox import attempt

ForeignKeyField: TypeAlias = "models.ForeignKey[Model, Model]"

#: Matches foreign keys that record who did something to a row, not who owns it.
_AUTHOR_FIELD_NAME = re.compile(r"_by$|^(creator|author|actor|inviter|sender|history_user)$")
_MAX_DEPTH = 3


def foreign_keys_to_accounts() -> Iterator[ForeignKeyField]:
    """Yield the foreign keys from the site's models to the user model that say whose each row is.

    Those that only record an author, such as `created_by`, are skipped, as are history and unmanaged tables.
    """
    for foreign_key in foreign_keys_to(get_user_model()):
        model = foreign_key.model
        if (
            not (
                is_provisioning_model(model)
                or is_history(model)
                or _AUTHOR_FIELD_NAME.search(foreign_key.name)
            )
            and model._meta.managed
        ):
            yield foreign_key


def is_history(model: type[Model]) -> bool:
    """Return whether the model is django-simple-history's copy of another."""
    return model.__name__.startswith("Historical")


def words_of(name: str) -> set[str]:
    """Split a name such as `UserAPIToken` or `api_keys` into words, in lower case and the singular."""
    words = map(str.lower, re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name))
    return {word if word.endswith("ss") else word.removesuffix("s") for word in words}


def rows_of(foreign_key: ForeignKeyField, account: Account) -> QuerySet[Model]:
    """Return the rows that refer to the account through this foreign key."""
    return foreign_key.model._base_manager.filter(**{foreign_key.name: account})


def query_code(foreign_key: ForeignKeyField, *further: ForeignKeyField) -> tuple[str, tuple[str, ...]]:
    """Return Python source that queries the rows related to `account`, and its imports, for a suggested fix.

    If the foreign key does not refer to the account directly, `further` has the foreign keys that lead on to
    it.
    """
    model, relation = foreign_key.model, foreign_key.remote_field
    if model._meta.auto_created and not further:
        links = (each for each in get_user_model()._meta.get_fields() if each.many_to_many)
        for link in links:
            if isinstance(link, models.ManyToManyField) and link.remote_field.through is model:
                return f"account.{link.name}", ()
            if isinstance(link, models.ManyToManyRel) and link.through is model:
                return f"account.{link.get_accessor_name()}", ()
    elif not (foreign_key.one_to_one or relation.hidden or further):
        return f"account.{relation.get_accessor_name()}", ()
    objects = getattr(model, "objects", None)
    hides_rows = objects is None or type(objects).get_queryset is not models.Manager.get_queryset
    lookup = "__".join(each.name for each in (foreign_key, *further))
    code = f"{model.__name__}.{'_base_manager' if hides_rows else 'objects'}.filter({lookup}=account)"
    return code, (f"from {model.__module__} import {model.__name__}",)


def make_row(model: type[Model], depth: int = _MAX_DEPTH, /, **values: object) -> Model | None:
    """Save and return a row with these values and sample ones for its other fields, or None if that fails."""

    def build() -> Model:
        required = (each for each in model._meta.concrete_fields if each.name not in values)
        return model(**values, **{f.name: _sample_value(f, depth) for f in required if _needs_value(f)})

    def save() -> Model:
        (row := build()).save()
        return row

    return attempt(save) or attempt(lambda: model._base_manager.bulk_create([build()])[0])


def _needs_value(field: "models.Field[object, object]") -> bool:
    """Return whether scim_doctor must make up a value for this field when it creates a sample row.

    It must for a non-null or text field that has no default and is not filled automatically.
    """
    is_parent = field in field.model._meta.parents.values()
    is_automatic = isinstance(field, models.AutoField) or field.generated or is_parent
    has_default = field.has_default() or field.db_default is not models.NOT_PROVIDED
    return not (is_automatic or has_default) and (not field.null or field.empty_strings_allowed)


def _sample_value(field: "models.Field[object, object]", depth: int) -> object:
    """Return a sample value for a field, creating a related row for a foreign key if `depth` allows."""
    if isinstance(field, models.ForeignKey):
        target = target_of(field)
        made = make_row(target, depth - 1) if depth and target is not get_user_model() else None
        return made or target._base_manager.last()
    if field.choices:
        return next(iter(field.flatchoices))[0]
    later = now() + timedelta(days=1)
    samples: dict[type, object] = {
        models.BooleanField: False,
        models.DateTimeField: later,
        models.DateField: later.date(),
        models.DurationField: timedelta(days=1),
        models.UUIDField: uuid.uuid4(),
        models.JSONField: {},
        models.BinaryField: secrets.token_bytes(8),
        models.GenericIPAddressField: "192.0.2.1",
        models.IntegerField: 1,
        models.FloatField: 1,
        models.DecimalField: 1,
    }
    if hasattr(field, "base_field"):  # PostgreSQL's ArrayField.
        return []
    text = secrets.token_hex(20)[: field.max_length]
    return next((value for kind, value in samples.items() if isinstance(field, kind)), text)
