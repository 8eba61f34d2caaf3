"""Save and delete rows of the models that a site exposes as custom resource types."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from ..db.database import database
from ..protocol.errors import Conflict, InvalidValue, Uniqueness


def save_record(row: Any, companions: Sequence[str] = ()) -> None:
    """Validate and save a custom resource's row, raising a SCIM error if it is invalid or a duplicate.

    `companions` names the reverse one-to-one relations whose rows are saved with it.
    """
    try:
        row.clean()
    except ValidationError as error:
        raise InvalidValue(" ".join(error.messages)) from None
    try:
        row.validate_unique()
        row.validate_constraints()
    except ValidationError as error:
        raise Uniqueness(" ".join(error.messages)) from None
    row.save(using=database())
    save_companions(row, companions)


def save_companions(row: Any, companions: Sequence[str]) -> None:
    """Save the loaded rows of the named reverse one-to-one relations, pointing each at the main row."""
    for name in companions:
        if companion := row._state.fields_cache.get(name):
            setattr(companion, row._meta.get_field(name).field.name, row)
            companion.save(using=database())


def delete_record(row: Any) -> None:
    """Delete a custom resource's row, or raise `Conflict` if other rows protect it from deletion."""
    try:
        row.delete()
    except (models.ProtectedError, models.RestrictedError) as error:
        kinds = ", ".join(sorted({str(each._meta.verbose_name) for each in error.args[1]}))
        raise Conflict(
            f"This resource cannot be deleted, because it is still in use ({kinds}). Change or delete "
            "whatever refers to it first."
        ) from None


def copy_column_values(row: Any, companions: Sequence[str]) -> list[dict[str, Any]]:
    """Return a copy of the column values of a row and of its loaded one-to-one rows.

    The columns that merely follow a change (its time, its author and the search data) are left out.
    """
    instances = [row, *filter(None, (row._state.fields_cache.get(name) for name in companions))]
    stamps = ("modified_at", "modified_by", "search")
    return [
        {
            f.attname: deepcopy(vars(each).get(f.attname))
            for f in each._meta.concrete_fields
            if f.name not in stamps
        }
        for each in instances
    ]
