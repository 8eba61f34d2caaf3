"""Fill an account's extra name fields: a `username` that is not the login name, and `name` or `full_name`.

Each is written only while it is empty or contains the value that provisioning put there.
"""

import re

from django.contrib.auth import get_user_model
from django.db import models

from ..conf import cached_from_settings, get_settings
from ..models import ProvisionedUser
from ..models.accounts import Account, account_field, max_length
from ..protocol.people import display_of
from ..protocol.schema import Document
from .account_lookup import find_accounts_by_field
from .privileges import is_administrator
from .saving import is_saved_as
from .unique_values import login_with_hash


@cached_from_settings
def extra_name_fields() -> list[str]:
    """Return which of the user model's `username`, `name` and `full_name` fields are filled automatically.

    The login field, and any field that USER_ATTRIBUTES maps, are left out.
    """
    taken = {get_user_model().USERNAME_FIELD, *get_settings().user_attributes.values()}
    return [
        name
        for name in ("username", "name", "full_name")
        if isinstance(field := account_field(name), models.CharField | models.TextField)
        and name not in taken
        and (not field.null if name == "username" else not field.unique)
    ]


def fill_extra_name_fields(user: ProvisionedUser, account: Account, before: Document | None) -> None:
    """Set the account's `username`, `name` and `full_name` from the user, unless the site changed them."""
    for name in extra_name_fields():
        current, value = getattr(account, name), _field_value(name, user.document)
        is_provisioned = before is not None and is_saved_as(user, name, _field_value(name, before), current)
        if name != "username":
            # An existing account without a name does not get its login as one.
            named = account._state.adding or user.display != user.user_name.strip()
            if is_provisioned or (named and not current):
                setattr(account, name, value)
        # An administrator's username stays as it is, since it may be a second login.
        elif not current or (is_provisioned and current != value and not is_administrator(account)):
            taken = any(pk != account.pk for pk, _current in find_accounts_by_field(name, [value]))
            setattr(account, name, login_with_hash(account, value, name, by=user.scim_id) if taken else value)


def _field_value(name: str, document: Document) -> str:
    """Return the value for an extra name field: a cleaned userName for `username`, or the display name."""
    if name == "username":
        return re.sub(r"[^\w.@+-]", "-", document["userName"].strip())[: max_length(name)]
    return display_of(document)[: max_length(name)]
