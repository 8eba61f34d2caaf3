"""The portal's forms."""

import re
from datetime import datetime, timedelta

from django import forms
from django.utils.translation import gettext_lazy as _

from ...conf import get_settings
from ...models import IdentityProvider
from ...models.base import MAX_INDEXED_LENGTH, now


def offered_roles() -> dict[str, str]:
    """Return a dict from role to label of the tenant roles that a customer may grant, highest role first."""
    settings = get_settings()
    allowed = settings.role_labels if settings.portal_roles is None else settings.portal_roles
    return {role: label for role, label in settings.role_labels.items() if role in allowed}


class KindForm(forms.Form):
    """A form for choosing the kind of identity provider, such as Entra ID or Okta."""

    kind = forms.ChoiceField(
        label=_("Identity provider"), choices=IdentityProvider.Kind, initial="entra", widget=forms.RadioSelect
    )


class TokenForm(forms.Form):
    """A form for choosing when a new token expires."""

    days = forms.TypedChoiceField(
        label=_("Token expires"),
        choices={
            "": _("Never"),
            90: _("After 90 days"),
            365: _("After a year"),
            730: _("After two years"),
            1095: _("After three years"),
        },
        coerce=int,
        required=False,
    )

    def expires_at(self) -> datetime | None:
        return now() + timedelta(days=days) if (days := self.cleaned_data["days"]) else None


class ClaimField(forms.RegexField):
    """A form field for the value of a JWT claim: printable ASCII without spaces."""

    def __init__(self, **kwargs: object) -> None:
        super().__init__(r"^[!-~]+\Z", max_length=255, strip=True, **kwargs)  # type: ignore[arg-type]

    def to_python(self, value: object) -> str:
        """Convert the input to text, lower-casing a GUID because Entra ID's tokens have it in lower case."""
        text = super().to_python(value) or ""
        return text.lower() if re.fullmatch(r"(api://)?[0-9a-f-]{36}(/\.default)?", text, re.I) else text


class FederationForm(forms.Form):
    """A form for the values that identify an Entra ID workload identity."""

    tenant = forms.UUIDField(
        label=_("Entra tenant ID"),
        help_text=_("The GUID in the issuer URL that Entra ID shows."),
        error_messages={
            "invalid": _("Enter only the tenant ID, a GUID such as 72a1c0de-0000-4000-8000-5f3b9e2d4c61.")
        },
    )
    subject = ClaimField(label=_("Subject (sub)"))
    audience = ClaimField(label=_("Audience (aud)"))


class RoleForm(forms.Form):
    """A form for choosing which role in the tenant a mapping grants, or no role."""

    role = forms.ChoiceField(
        label=_("Role to grant in your organisation"),
        choices=lambda: {**offered_roles(), "": _("No role")},
        required=False,
        widget=forms.RadioSelect,
    )


class ValueRoleForm(RoleForm):
    """A form for granting a role in the tenant to users with some value in their SCIM `roles` attribute."""

    value = forms.CharField(
        label=_("Role in your identity provider"),
        max_length=255,
        help_text=_(
            "The value that your identity provider sends in a user's “roles” attribute. It is not "
            "case-sensitive."
        ),
    )
    field_order = ["value"]


class NameRoleForm(RoleForm):
    """A form for granting a role in the tenant to the members of the group with some name."""

    name = forms.CharField(
        label=_("Group name"),
        max_length=MAX_INDEXED_LENGTH,
        help_text=_(
            "The group's name in your identity provider. It is not case-sensitive, and the group need not "
            "have been pushed yet."
        ),
    )

    field_order = ["name"]


class ContactForm(forms.Form):
    contact = forms.EmailField(
        label=_("Email address"),
        max_length=254,
        required=False,
        help_text=_("Leave this empty to turn off alerts."),
    )
