"""Keep an account's form from reverting what a provider did while the page was open.

The page carries the access that it showed. Only what staff then changed on it is saved.
"""

import orjson
from django import forms

from ..models.accounts import Account, account_field, groups_field

#: The name of the hidden input.
SHOWN = "_scim_shown"
_FLAGS = ("is_active", "is_staff")


def shown_access(account: Account) -> str:
    shown: dict[str, object] = {name: getattr(account, name) for name in _FLAGS if account_field(name)}
    groups = list(account.groups.values_list("pk", flat=True)) if groups_field() else []
    return orjson.dumps({**shown, "groups": groups}).decode()


def keep_only_changes(form: forms.ModelForm, *, is_kept_out: bool) -> None:
    """Put the stored access into a valid form's data, wherever staff left what the page showed."""
    account, sent = form.instance, form.cleaned_data
    try:
        shown = dict(orjson.loads(form.data.get(SHOWN, "{}")))
        shown_groups = set(shown["groups"]) if "groups" in shown else None
    except (TypeError, ValueError):
        return
    is_refused = is_kept_out and sent.get("is_active")  # The save refuses that, and says so.
    for name in sent.keys() & ({"is_staff"} if is_refused else _FLAGS):
        if sent[name] == shown.get(name):
            sent[name] = getattr(account, name)
    if "groups" in sent and groups_field() and (shown_groups is not None or is_refused):
        chosen, held = (
            {group.pk for group in sent["groups"]},
            set(account.groups.values_list("pk", flat=True)),
        )
        shown_groups = chosen if shown_groups is None else shown_groups
        keys = (held - (shown_groups - chosen)) | (chosen - shown_groups)
        sent["groups"] = account.groups.model._base_manager.filter(pk__in=keys)
