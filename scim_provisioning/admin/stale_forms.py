"""Keep an account's admin form from reverting what a provider did while the page was open.

A hidden input records the access that the page showed. Only the access that staff then changed is saved.
"""

import orjson
from django import forms

from ..models.accounts import Account, account_field, groups_field

#: The name of the hidden input that records the access which the page showed.
SHOWN_ACCESS_INPUT = "_scim_shown"
_FLAGS = ("is_active", "is_staff")


def shown_access(account: Account) -> str:
    """Return the account's `is_active`, `is_staff` and groups as JSON, for a hidden input in its admin form.

    On submit, the input tells which of these values staff edited.
    """
    shown: dict[str, object] = {name: getattr(account, name) for name in _FLAGS if account_field(name)}
    groups = list(account.groups.values_list("pk", flat=True)) if groups_field() else []
    return orjson.dumps({**shown, "groups": groups}).decode()


def keep_only_changes(form: forms.ModelForm, *, is_kept_out: bool) -> None:
    """Change an account form's cleaned data so that it does not revert what a provider did since page load.

    Where `is_active`, `is_staff` or a group was submitted as the page showed it, use the account's current
    value. Only the ones that staff edited are then changed.
    """
    account, sent = form.instance, form.cleaned_data
    try:
        shown = dict(orjson.loads(form.data.get(SHOWN_ACCESS_INPUT, "{}")))
        shown_groups = set(shown["groups"]) if "groups" in shown else None
    except (TypeError, ValueError):
        return
    is_refused = is_kept_out and sent.get("is_active")  # Saving refuses to enable it, with a warning.
    for name in sent.keys() & ({"is_staff"} if is_refused else _FLAGS):
        if sent[name] == shown.get(name):
            sent[name] = getattr(account, name)
    if "groups" in sent and groups_field() and (shown_groups is not None or is_refused):
        chosen, stored = (
            {group.pk for group in sent["groups"]},
            set(account.groups.values_list("pk", flat=True)),
        )
        shown_groups = chosen if shown_groups is None else shown_groups
        pks = (stored - (shown_groups - chosen)) | (chosen - shown_groups)
        sent["groups"] = account.groups.model._base_manager.filter(pk__in=pks)
