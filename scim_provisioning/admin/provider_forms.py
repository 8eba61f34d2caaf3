"""The forms that connect a provider, set its options and give it credentials."""

import re
from datetime import timedelta
from typing import Any

from django import forms
from django.contrib.admin.helpers import Fieldset
from django.utils.translation import gettext_lazy as _

from ..models import Directory, IdentityProvider
from ..models.base import now
from ..models.directory import validate_domains
from ..models.options import MAX_NUMBER, OPTION_FIELDS, StrOrPromise, validate_options
from ..pages.connecting import pausing_advice
from ..pages.guides import as_html

_NAME = r"[^,\s]+"


class NamesField(forms.CharField):
    """A form field for a list of names, which are typed with commas or spaces between them."""

    def prepare_value(self, value: Any) -> Any:
        return ", ".join(value) if isinstance(value, list | tuple) else value

    def has_changed(self, initial: Any, data: Any) -> bool:
        return re.findall(_NAME, data or "") != list(initial or ())

    def clean(self, value: Any) -> Any:
        return re.findall(_NAME, super().clean(value))


def option_field(name: str) -> forms.Field:
    """Return the form field for the named provider option, chosen by the option's type."""
    option = OPTION_FIELDS[name]
    rules = option.metadata
    texts = {"label": rules["label"], "help_text": rules["help_text"], "initial": option.default}
    if option.type is bool:
        return forms.BooleanField(required=False, **texts)
    if option.type is int:
        return forms.IntegerField(min_value=rules.get("least", 0), max_value=MAX_NUMBER, **texts)
    if option.type is str:
        return forms.ChoiceField(choices=rules["choices"], **texts)
    return NamesField(required=False, **texts)


def _differs_from_default(name: str, value: object) -> bool:
    return bool((tuple(value) if isinstance(value, list) else value) != OPTION_FIELDS[name].default)


def non_default_options(fieldset: Fieldset) -> list[StrOrPromise]:
    """Return the labels of the fieldset's provider options whose values differ from their defaults."""
    form = fieldset.form
    options = form.instance.options if isinstance(form, _ProviderFields) else {}
    return [
        OPTION_FIELDS[name].metadata["label"]
        for name in map(str, fieldset.fields)  # type: ignore[attr-defined]
        if name in options and _differs_from_default(name, options[name])
    ]


class _ProviderFields(forms.ModelForm):
    """The base of the form that edits a provider, which loads and saves its `options` dictionary.

    The subclass `ProviderForm` adds one field for each option.
    """

    class Meta:
        model = IdentityProvider
        fields = ["kind", "enabled"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial.update(self.instance.options)
        enabled = self.fields["enabled"]
        enabled.help_text = f"{enabled.help_text}<br>{as_html(pausing_advice(self.instance.kind))}"

    def clean(self) -> dict[str, Any]:
        """Validate the options, and set on the provider only those that differ from their defaults."""
        super().clean()
        options = {}
        for name, option in OPTION_FIELDS.items():
            value = self.cleaned_data.get(name, option.default)
            if _differs_from_default(name, value):
                try:
                    validate_options({name: value})
                    # A value that was stored by other means must not stop staff from pausing the provider.
                    if name == "allowed_domains" and name in self.changed_data:
                        validate_domains(value)
                    options[name] = value
                except forms.ValidationError as error:
                    self.add_error(name, error)
        self.instance.options = options
        return self.cleaned_data


ProviderForm: Any = type(
    "ProviderForm", (_ProviderFields,), {name: option_field(name) for name in OPTION_FIELDS}
)


class ConnectForm(forms.Form):
    """The form that creates a provider."""

    kind = forms.ChoiceField(
        label=_("Identity provider"), choices=IdentityProvider.Kind, initial="entra", widget=forms.RadioSelect
    )
    slug = forms.SlugField(
        label=_("Name"), max_length=50, help_text=IdentityProvider._meta.get_field("slug").help_text
    )
    directory = forms.ModelChoiceField(
        Directory.objects.order_by("slug"),
        label=_("Directory"),
        required=False,
        empty_label=_("A new directory"),
        help_text=_("Providers in one directory share groups. Give each customer its own directory."),
    )
    preset = forms.ChoiceField(
        label=_("Initial provider options"),
        required=False,
        choices={
            "": _("Recommended for this identity provider"),
            "shared-directory": _(
                "Preset shared-directory: uses externalId as the user's ID, and can take over local accounts"
            ),
            "soft-delete": _("Preset soft-delete: replies include empty lists, and the group after a PATCH"),
            "iam": _("Preset iam: lets the provider set passwords and call this site's IAM API"),
        },
        help_text=_("A preset only fills in the provider's options. You can change each option later."),
    )
    adopt_local = option_field("adopt_local")

    def clean_slug(self) -> str:
        if IdentityProvider.objects.filter(slug__iexact=self.cleaned_data["slug"]).exists():
            raise forms.ValidationError(_("A provider with this name already exists. Choose another name."))
        return str(self.cleaned_data["slug"])


class CredentialForm(forms.Form):
    """The form for a new credential's label, lifetime and read-only flag."""

    label = forms.CharField(label=_("Credential label"), max_length=100, required=False)
    days = forms.IntegerField(
        label=_("Days until the credential expires"),
        min_value=1,
        max_value=36500,
        required=False,
        help_text=_("Leave this empty for a credential that never expires."),
    )
    read_only = forms.BooleanField(label=_("Read-only credential"), required=False)

    def details(self) -> dict[str, Any]:
        """Return the keyword arguments for creating the credential, with `days` converted to `expires_at`."""
        details = dict(self.cleaned_data)
        days = details.pop("days")
        return {**details, "expires_at": days and now() + timedelta(days=days)}


class IssuerForm(CredentialForm):
    """The form for a credential that trusts JWTs from an outside issuer."""

    issuer = forms.CharField(label=_("Issuer (iss)"))
    audience = forms.CharField(
        label=_("Audience (aud)"),
        help_text=_("If the audience ends in /.default, as Entra ID shows it, that ending is ignored."),
    )
    subject = forms.CharField(label=_("Subject (sub)"))
    jwks_url = forms.CharField(
        label=_("JWKS URL"), help_text=_("The HTTPS address at which the issuer publishes its signing keys.")
    )
    field_order = ["issuer", "audience", "subject", "jwks_url"]
