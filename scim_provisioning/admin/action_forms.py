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
    reason = forms.CharField(label=_("Reason"), max_length=500, help_text=_("Only staff see this."))


class LetInForm(ReasonForm):
    until = time_field(_("Until"))
    field_order = ["until"]

    def clean_until(self) -> datetime:
        until: datetime = self.cleaned_data["until"]
        if not now() < until < now() + timedelta(days=366):
            raise forms.ValidationError(_("Choose a time in the future, and within a year."))
        return until


class AccountForm(forms.Form):
    account = forms.CharField(label=_("Login of the local account"))

    def clean_account(self) -> Account:
        rows = accounts()
        account = rows.filter(**{rows.model.USERNAME_FIELD: self.cleaned_data["account"]}).first()
        if account is None:
            raise forms.ValidationError(_("No account has this login."))
        return account


class HandOverForm(forms.Form):
    hand_over = forms.BooleanField(
        label=_("Hand a group's present members over"),
        required=False,
        help_text=_(
            "Users of this directory who are in the Django group become members at their provider, which "
            "can then remove them. Otherwise they keep it whatever the provider says. "
            "Local accounts always do."
        ),
    )


class AuthGroupForm(HandOverForm):
    auth_group = forms.ModelChoiceField(
        Group.objects.filter(
            Q(scim_group=None) | Q(scim_group__live=None, scim_group__linked_by_staff=True)
        ).order_by("name"),
        label=_("Local group"),
    )
    field_order = ["auth_group"]


class ProviderForm(forms.Form):
    provider = forms.ModelChoiceField(IdentityProvider.objects.order_by("slug"), label=_("New provider"))
