"""Admin mixins that show on a site's own user and group pages which rows a provider manages."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.options import InlineModelAdmin
from django.contrib.admin.views.main import ChangeList
from django.contrib.auth import get_user_model
from django.db.models import Model, Prefetch, QuerySet, prefetch_related_objects
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import reverse
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ..access.accounts import load_account
from ..access.attributes import mapped_fields
from ..access.auth_groups import follows_name
from ..models import ProvisionedGroup, ProvisionedUser
from ..models.accounts import Account, account_field
from ..models.user_rules import may_log_in
from ..operations.regained_access import was_refused
from .filters import managed_by_filter
from .stale_forms import SHOWN_ACCESS_INPUT, keep_only_changes, shown_access

if TYPE_CHECKING:
    from django.contrib.admin import ModelAdmin as _Base
else:
    _Base = object

Owner = ProvisionedUser | ProvisionedGroup
_MAX_NAMED = 10


class _ManagedMixin(_Base):
    """The base of the mixins that mark provider-managed rows in a site's own user and group admins.

    It adds a "managed by" column and filter, a banner on the form, read-only fields and a warning before
    deletion. In its methods, `owner` is the provisioned user or group that is linked to the site's row.
    """

    #: The provisioned model, the name of its relation to the site's model, and that relation's reverse name.
    _owners: type[Owner]
    _link: str
    _reverse_link: str

    def get_managed_fields(self, request: HttpRequest, obj: Model) -> list[str]:
        """Return the names of the fields of an account or Django group that its provider writes.

        It is called only for rows that a provider manages.
        """
        raise NotImplementedError

    def _load_owners(self, rows: Iterable[Model]) -> None:
        """Prefetch the provisioned user or group linked to each of these accounts or Django groups."""
        owners = self._owners.objects.select_related("provider").defer("search")
        prefetch_related_objects(list(rows), Prefetch(self._reverse_link, owners))

    def _owner(self, obj: Model | None) -> Owner | None:
        """Return the provisioned user or group that is linked to this account or Django group, or None."""
        if obj is None or obj._state.adding:
            return None
        self._load_owners([obj])
        return getattr(obj, self._reverse_link, None)

    def _read_only_fields(self, request: HttpRequest, obj: Model | None) -> list[str]:
        """Return the names of the row's fields that are read-only because a provider writes them."""
        owner = self._owner(obj)
        return (
            self.get_managed_fields(request, obj) if obj and owner and self._is_live(request, owner) else []
        )

    def _is_live(self, request: HttpRequest, owner: Owner) -> bool:
        """Return whether the provider still writes the fields of an account or Django group.

        It does until it deletes `owner`, the provisioned user or group that is linked to the row.
        """
        return bool(owner.live)

    # The list

    @admin.display(description=_("managed by (provider)"))
    def managed_by(self, obj: Model) -> str | None:
        if (owner := self._owner(obj)) is None:
            return None
        slug = owner.provider.slug
        return slug if owner.live else gettext("Deleted by %(provider)s") % {"provider": slug}

    def get_list_display(self, request: HttpRequest) -> Any:
        """Return the admin list's columns, with "managed by" inserted as the second.

        As the last column, it would be cut off in Django's list of users on a laptop's screen.
        """
        columns = super().get_list_display(request)
        return columns if "managed_by" in columns else [*columns[:1], "managed_by", *columns[1:]]

    def get_list_filter(self, request: HttpRequest) -> Any:
        return [*super().get_list_filter(request), managed_by_filter(self._reverse_link)]

    def get_changelist_instance(self, request: HttpRequest) -> ChangeList:
        changelist = super().get_changelist_instance(request)
        self._load_owners(changelist.result_list)
        return changelist

    def get_changelist_form(self, request: HttpRequest, **kwargs: Any) -> type[forms.ModelForm]:
        """Return the form for `list_editable` rows, with the fields that a provider writes disabled.

        Django does not call `get_readonly_fields()` for this form.
        """
        read_only = self._read_only_fields

        class Form(super().get_changelist_form(request, **kwargs)):  # type: ignore[misc]
            def __init__(self, *args: Any, **kwargs: Any) -> None:
                super().__init__(*args, **kwargs)
                for name in self.fields.keys() & read_only(request, self.instance):
                    self.fields[name].disabled = True

        return Form

    # The form

    def get_readonly_fields(self, request: HttpRequest, obj: Model | None = None) -> list[str]:
        hidden = self.get_exclude(request, obj) or ()
        read_only = (name for name in self._read_only_fields(request, obj) if name not in hidden)
        return list(dict.fromkeys([*super().get_readonly_fields(request, obj), *read_only]))

    def get_prepopulated_fields(
        self, request: HttpRequest, obj: Model | None = None
    ) -> dict[str, Sequence[str]]:
        return _prepopulated_without(
            self._read_only_fields(request, obj), super().get_prepopulated_fields(request, obj)
        )

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        """Render the change form, with a banner that names the provider if one manages the row."""
        response = super().render_change_form(request, context, *args, **kwargs)
        if owner := self._owner(obj := context.get("original")):
            fields = [self.opts.get_field(name) for name in self._read_only_fields(request, obj)]
            labels = [capfirst(getattr(field, "verbose_name", field.name)) for field in fields]
            details = {
                "fields": labels,
                "url": self._console_url(request, owner),
                **self._banner_context(request, owner),
            }
            self._extend_template(response, "banner", owner=owner, **details)
        return response

    def _banner_context(self, request: HttpRequest, owner: Owner) -> dict[str, object]:
        """Return extra template context for the form's banner that says which provider manages a row."""
        return {}

    def _console_url(self, request: HttpRequest, owner: Owner) -> str:
        """Return the URL of the provisioned user's or group's page, or "" if staff cannot view it."""
        site, model = self.admin_site, self._owners
        if not (site.is_registered(model) and site.get_model_admin(model).has_view_permission(request)):
            return ""
        name = f"admin:scim_provisioning_{model._meta.model_name}_change"
        return reverse(name, args=[owner.pk], current_app=site.name)

    # Deletion

    def render_delete_form(self, request: HttpRequest, context: dict[str, Any]) -> HttpResponse:
        response = super().render_delete_form(request, context)
        self._warn_before_deletion(response, [context["object"].pk])
        return response

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        response = super().changelist_view(request, extra_context)
        context = getattr(response, "context_data", None) or {}
        if "deletable_objects" in context and isinstance(chosen := context.get("queryset"), QuerySet):
            self._warn_before_deletion(response, [row.pk for row in chosen])
        return response

    def _warn_before_deletion(self, response: HttpResponse, pks: list[object]) -> None:
        """Add a warning to a delete confirmation page if a provider manages any of the rows."""
        owners = self._owners.objects.filter(**{f"{self._link}__in": pks}, live=True)
        if count := owners.count():
            named = owners.select_related("provider").order_by("name_key")[:_MAX_NAMED]
            self._extend_template(
                response, "deletion", owners=named, count=count, more=max(0, count - _MAX_NAMED)
            )

    def _extend_template(self, response: HttpResponse, template: str, **details: object) -> None:
        """Switch a `TemplateResponse` to one of this app's templates, which extends the original template.

        This adds a banner or warning to whichever template the site or its theme chose, and neither has to
        change.
        """
        if isinstance(response, TemplateResponse) and response.context_data is not None:
            parent = response.resolve_template(response.template_name)
            is_user = self._owners is ProvisionedUser
            response.context_data |= {"scim_parent": parent, "scim": {"is_user": is_user, **details}}
            response.template_name = f"admin/scim_provisioning/managed/{template}.html"


class ManagedUserAdminMixin(_ManagedMixin):
    """An admin mixin that shows which accounts a provider manages, and locks the fields that it writes.

    Those fields become read-only. Put the mixin before the `ModelAdmin` of the user model.
    """

    _owners, _link, _reverse_link = ProvisionedUser, "account", "scim_identity"

    def get_managed_fields(self, request: HttpRequest, obj: Model) -> list[str]:
        model = get_user_model()
        names = [model.USERNAME_FIELD, model.get_email_field_name(), "first_name", "last_name"]
        return [name for name in dict.fromkeys([*names, *mapped_fields(model)]) if account_field(name)]

    def _is_live(self, request: HttpRequest, owner: Owner) -> bool:
        """Return whether the account fields that a provider writes are read-only in this request.

        They are read-only until the provider deletes the user. They also are when a form that was opened
        before the deletion is submitted, because that form has no input for the login name.
        """
        is_older = SHOWN_ACCESS_INPUT in request.POST and get_user_model().USERNAME_FIELD not in request.POST
        return bool(owner.live) or is_older

    def _banner_context(self, request: HttpRequest, owner: Owner) -> dict[str, object]:
        assert isinstance(owner, ProvisionedUser)
        account = load_account(owner)
        shown = request.POST.get(SHOWN_ACCESS_INPUT) or (shown_access(account) if account else "")
        return {"is_kept_out": not may_log_in(owner), "shown_name": SHOWN_ACCESS_INPUT, "shown": shown}

    def get_form(
        self, request: HttpRequest, obj: Model | None = None, change: bool = False, **kwargs: Any
    ) -> type[forms.ModelForm]:
        """Return the account's form class, changed so that it cannot revert a provider's concurrent change.

        For a managed account, `is_active`, `is_staff` and each group keep their current values unless staff
        edited them on the page.
        """
        form, owner = super().get_form(request, obj, change=change, **kwargs), self._owner(obj)
        if not isinstance(owner, ProvisionedUser):
            return form
        is_kept_out = not may_log_in(owner)

        class Form(form):  # type: ignore[valid-type, misc]
            def clean(self) -> dict[str, object] | None:
                keep_only_changes(self, is_kept_out=is_kept_out)
                cleaned: dict[str, object] | None = super().clean()
                return cleaned

        return Form

    def save_model(self, request: HttpRequest, obj: Account, form: forms.ModelForm, change: bool) -> None:
        """Save the account, and warn staff if they tried to enable it but it stays disabled.

        That happens if the provider has deactivated or deleted its user, or the user is on hold.
        """
        super().save_model(request, obj, form, change)
        if was_refused(obj):
            message = gettext(
                "%(name)s stays disabled, because the identity provider has removed the user or the user is "
                "on hold. To enable the account anyway, open the user in Provisioning, and choose “Give "
                "temporary access” or “Make the account local”."
            )
            self.message_user(request, message % {"name": obj.get_username()}, messages.WARNING)

    def get_inline_instances(self, request: HttpRequest, obj: Model | None = None) -> list[InlineModelAdmin]:
        """Return the inlines, with the fields that USER_ATTRIBUTES maps made read-only for a managed user.

        An inline with such fields cannot be deleted either. Changing the instances is safe, because Django
        creates them anew for each request.
        """
        inlines, owner = super().get_inline_instances(request, obj), self._owner(obj)
        for inline in inlines if owner and self._is_live(request, owner) else ():
            if names := mapped_fields(inline.model):
                inline.get_readonly_fields = _extend_readonly_fields(names, inline)  # type: ignore[method-assign]
                inline.prepopulated_fields = _prepopulated_without(names, inline.prepopulated_fields)  # type: ignore[misc]
                inline.can_delete = False
        return inlines


class ManagedGroupAdminMixin(_ManagedMixin):
    """An admin mixin that shows which Django groups a provider manages.

    A group's name is read-only if it is kept in step with the provider's. Put the mixin before the
    `ModelAdmin` of Django's groups.
    """

    _owners, _link, _reverse_link = ProvisionedGroup, "auth_group", "scim_group"

    def get_managed_fields(self, request: HttpRequest, obj: Model) -> list[str]:
        group = self._owner(obj)
        follows = isinstance(group, ProvisionedGroup) and follows_name(group, group.display_name)
        return ["name"] if follows else []


def _prepopulated_without(
    read_only: list[str], prepopulated: Mapping[str, Sequence[str]]
) -> dict[str, Sequence[str]]:
    """Return `prepopulated_fields` without the entries that involve a read-only field.

    Django fails on a prepopulated field that is read-only, or that is filled from a read-only field.
    """
    return {name: sources for name, sources in prepopulated.items() if {name, *sources}.isdisjoint(read_only)}


def _extend_readonly_fields(names: list[str], inline: InlineModelAdmin) -> Callable[..., list[str]]:
    """Return a `get_readonly_fields` function for the inline that also includes the named fields."""
    own = inline.get_readonly_fields

    def get_readonly_fields(request: HttpRequest, obj: Model | None = None) -> list[str]:
        hidden = inline.get_exclude(request, obj) or ()
        return list(dict.fromkeys([*own(request, obj), *(name for name in names if name not in hidden)]))

    return get_readonly_fields
