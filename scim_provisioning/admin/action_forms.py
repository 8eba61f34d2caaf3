"""The forms on the confirmation pages of actions."""

from datetime import datetime, timedelta

from django import forms
from django.contrib.auth.models import Group
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from ..models import IdentityProvider
from ..models.accounts import Account, accounts
from ..models.base import now
from .base import time_field


class ReasonForm(forms.Form):
    reason = forms.CharField(label=_("Reason"), max_length=500, help_text=_("Only staff can see the reason."))


class TemporaryAccessForm(ReasonForm):
    """The form that asks until when a user gets temporary access, and why."""

    until = time_field(_("Temporary access ends at"))
    field_order = ["until"]

    def clean_until(self) -> datetime:
        until: datetime = self.cleaned_data["until"]
        if not now() < until < now() + timedelta(days=366):
            raise forms.ValidationError(_("Choose a time in the future, and within a year."))
        return until


class AccountForm(forms.Form):
    """The form that finds a local account by its login name."""

    account = forms.CharField(label=_("Login name of the local account"))

    def clean_account(self) -> Account:
        rows = accounts()
        account = rows.filter(**{rows.model.USERNAME_FIELD: self.cleaned_data["account"]}).first()
        if account is None:
            raise forms.ValidationError(_("No account has this login name. Check the spelling."))
        return account


class HandOverForm(forms.Form):
    """The form that asks, when a provisioned group is linked to a Django group, about that group's members.

    Its checkbox lets the provider manage, and so remove, the users who are already in the Django group.
    """

    hand_over = forms.BooleanField(
        label=_("Let the provider manage the local group's current members"),
        required=False,
        help_text=_(
            "Users of this directory who are already in the Django group become members of the provisioned "
            "group, so their provider can remove them. Otherwise the provider cannot take them out of the "
            "Django group. Local accounts always stay in it."
        ),
    )


class AuthGroupForm(HandOverForm):
    """The form that chooses the local Django group to link a provisioned group to."""

    auth_group = forms.ModelChoiceField(
        Group.objects.filter(
            Q(scim_group=None) | Q(scim_group__live=None, scim_group__linked_by_staff=True)
        ).order_by("name"),
        label=_("Local group"),
    )
    field_order = ["auth_group"]


class ProviderForm(forms.Form):
    provider = forms.ModelChoiceField(
        IdentityProvider.objects.order_by("slug"), label=_("Provider to move the users to")
    )
