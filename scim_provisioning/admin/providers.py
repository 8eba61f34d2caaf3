"""The admin pages that connect a provider, manage its credentials and set its options."""

from collections.abc import Callable
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.db.models import Max
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import get_object_or_404
from django.urls import URLPattern
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ..models import Directory, Event, IdentityProvider, ProvisionedGroup
from ..models.options import OPTION_FIELDS, recommended_options
from ..operations import providers
from ..operations.advice import RETRY_ADVICE, ignored_attributes, with_retry_advice
from ..operations.authority import as_staff
from ..pages.connecting import connection_context, connection_status
from ..protocol.errors import Forbidden, ScimError
from ..provisioning.actor import Actor
from ..provisioning.events import record
from .base import require, staff_of
from .directories import open_directories
from .provider_forms import ConnectForm, CredentialForm, IssuerForm, ProviderForm
from .undo import UndoAdmin

#: The fieldsets of a provider's options. Those with the class "collapse" are rarely needed, and start closed.
_OPTION_GROUPS: Any = [
    (_("Safety limits"), {"fields": ["allowed_domains", "removal_limit", "removal_window", "rate_limit"]}),
    (
        _("Existing accounts and guests"),
        {"fields": ["adopt_local", "manage_accounts", "return_on_create", "invite_guests"]},
    ),
    (_("Groups"), {"fields": ["nested_groups", "allow_group_delete"]}),
    (
        _("Passwords and extra API access"),
        {"fields": ["sync_passwords", "list_local_users", "extra_services"], "classes": ["collapse"]},
    ),
    (
        _("How users are identified and created"),
        {
            "fields": ["ids", "on_duplicate", "strip_domain", "required", "active_default"],
            "classes": ["collapse"],
        },
    ),
    (
        _("Connector compatibility"),
        {
            "fields": [
                "skip_unknown_paths",
                "put_keeps",
                "members_in_lists",
                "group_patch_body",
                "show_empty",
            ],
            "classes": ["collapse"],
        },
    ),
]


def _display_value(name: str, value: object) -> object:
    """Return the label of an option's value if the option has choices, and otherwise the value itself."""
    return OPTION_FIELDS[name].metadata.get("choices", {}).get(str(value), value)


class ProviderAdmin(UndoAdmin):
    list_display = ["name", "kind", "directory", "enabled", "last_contact"]
    list_display_links = None
    list_filter = ["enabled", "kind"]
    list_select_related = ["directory"]
    search_fields = ["slug", "directory__slug", "directory__name", "directory__key"]
    ordering = ["slug"]
    actions = None
    form = ProviderForm
    readonly_fields = ["slug", "directory"]
    fieldsets = [(None, {"fields": ["slug", "directory", "kind", "enabled"]}), *_OPTION_GROUPS]

    def get_urls(self) -> list[URLPattern]:
        # `key` is the provider's primary key. The name is public, since sites may pass it to `reverse`.
        return [
            self.route("<int:key>/connection/", self.connection_view, "connection"),
            self.route("<int:key>/status/", self.status_view, "status"),
            self.route("<int:key>/token/", self.token_view, "token"),
            self.route("<int:key>/issuer/", self.issuer_view, "issuer"),
            self.route("<int:key>/revoke/<int:credential>/", self.revoke_view, "revoke"),
            self.route("<int:key>/allow/", self.allow_view, "allow"),
            self.route("<int:key>/recommended/", self.recommended_view, "recommended"),
            *super().get_urls(),
        ]

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).annotate(last_contact=Max("credentials__last_used_at"))

    @admin.display(description=_("name"), ordering="slug")
    def name(self, provider: IdentityProvider) -> str:
        return format_html(
            '<a href="{}">{}</a>', self.url("identityprovider_connection", provider.pk), provider
        )

    @admin.display(description=_("last request"), ordering="last_contact")
    def last_contact(self, provider: Any) -> Any:
        return provider.last_contact

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> Any:
        """Show or save the form for a provider's options.

        Staff who have only view permission are redirected to the provider's connection page.
        """
        provider = self.viewable(request, object_id)
        if not self.has_change_permission(request):  # The connection page shows the options too.
            require(request, *(["change_identityprovider"] if request.method == "POST" else []))
            return self._redirect_to_connection(provider)
        return super().change_view(request, object_id, form_url, extra_context)

    def save_model(self, request: HttpRequest, obj: IdentityProvider, form: Any, change: bool) -> None:
        if notice := as_staff(staff_of(request), lambda actor: providers.save_provider(actor, obj)):
            messages.warning(request, notice)
        if "enabled" in form.changed_data:
            messages.info(request, RETRY_ADVICE)

    def response_post_save_change(self, request: HttpRequest, obj: IdentityProvider) -> HttpResponseRedirect:
        return self._redirect_to_connection(obj)

    def delete_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        """Show or submit the page that deletes a provider, unless it still has users or groups."""
        require(request, "delete_identityprovider")
        if (provider := self.get_object(request, object_id)) is None:
            raise Http404
        if not (provider.users.exists() or ProvisionedGroup.objects.filter(provider=provider).exists()):
            return super().delete_view(request, object_id, extra_context)
        refusal = _(
            "This provider has users or groups, so it cannot be deleted. To stop it, pause it under "
            "“Options”, or run manage.py scim_provider disconnect."
        )
        messages.error(request, refusal)
        return self._redirect_to_connection(provider)

    def delete_model(self, request: HttpRequest, obj: IdentityProvider) -> None:
        """Delete a provider, and record that in the activity log.

        Its earlier events are kept, and are attached to its directory first.
        """
        actor = Actor.staff(staff_of(request))
        record(actor, Event.Action.DELETE, None, "Provider", label=obj.slug, directory=obj.directory)
        obj.events.update(directory=obj.directory)
        obj.delete()

    def _redirect_to_connection(self, provider: IdentityProvider) -> HttpResponseRedirect:
        """Return a redirect to the provider's connection page."""
        return HttpResponseRedirect(self.url("identityprovider_connection", provider.pk))

    def _submit(self, request: HttpRequest, form: Any, write: Callable[[Actor], Any]) -> Any:
        """Run `write` as the staff member if the form is valid, and return its result.

        Return None if the form is invalid or the write is refused. A refusal is added to the form's errors.
        """
        try:
            return as_staff(staff_of(request), write) if form.is_valid() else None
        except (ScimError, ValidationError) as error:
            form.add_error(None, getattr(error, "detail", None) or error.messages)  # type: ignore[union-attr]
            return None

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        """Show the form that connects a provider. On submit, create it and show its first token."""
        require(request, "add_identityprovider", "add_credential")
        form = ConnectForm(request.POST or None)

        def connect(actor: Actor) -> Any:
            data = form.cleaned_data
            options = {"adopt_local": True} if data["adopt_local"] else {}
            if data["preset"] == "shared-directory":  # The tick box wins over the preset.
                options["adopt_local"] = data["adopt_local"]
            directory = data["directory"] and data["directory"].slug
            provider = providers.create_provider(
                actor,
                data["slug"],
                kind=data["kind"],
                directory=directory,
                preset=data["preset"],
                options=options,
            )
            return providers.issue_token(actor, provider)

        if issued := self._submit(request, form, connect):
            return self._connection(request, issued[0].provider, *issued)
        intro = _("On the next page you get a base URL and a token to paste into your identity provider.")
        return self.page(
            request, "form", _("Connect a provider"), form=form, intro=intro, submit=_("Connect provider")
        )

    def connection_view(self, request: HttpRequest, key: int) -> HttpResponse:
        return self._connection(request, self.viewable(request, key))

    def _connection(
        self, request: HttpRequest, provider: IdentityProvider, issued: Any = None, secret: str = ""
    ) -> Any:
        """Return the admin page that shows a provider's connection details, credentials and options.

        If a token has just been issued, the page also shows its secret.
        """
        status_url = self.url("identityprovider_status", provider.pk)
        return self.page(
            request,
            "connection",
            provider.slug,
            **connection_context(request, provider, status_url, issued, secret),
            **open_directories(self, Directory.objects.filter(pk=provider.directory_id)),
            recommended=[
                OPTION_FIELDS[name].metadata for name in recommended_options(provider.kind, provider.config)
            ],
            ignored=ignored_attributes(provider),
            options=[
                (OPTION_FIELDS[name].metadata["label"], _display_value(name, value), isinstance(value, list))
                for name, value in provider.options.items()
                if name in OPTION_FIELDS
            ],
        )

    def status_view(self, request: HttpRequest, key: int) -> HttpResponse:
        """Return JSON that tells the connection page whether the provider's first request has arrived."""
        return connection_status(request, self.viewable(request, key))

    def _credential_view(
        self, request: HttpRequest, key: int, form: Any, add: Any, **texts: Any
    ) -> HttpResponse:
        """Show the form for a provider's new credential, or create the credential with `add` on submit.

        Then show the provider's connection page, with the secret if the credential has one.
        """
        require(request, "add_credential")
        provider = self.viewable(request, key)

        def write(actor: Actor) -> Any:
            return add(actor, provider, **form.details())

        if result := self._submit(request, form, write):
            return (
                self._connection(request, provider, *result)
                if isinstance(result, tuple)
                else self._redirect_to_connection(provider)
            )
        return self.page(request, "form", form=form, provider=provider, **texts)

    def token_view(self, request: HttpRequest, key: int) -> HttpResponse:
        """Show the form that issues a token for the provider, or issue the token and show it."""
        intro = _(
            "To replace a token without downtime, issue a new one, paste it into the identity provider, then "
            "revoke the old one."
        )
        texts = {"title": _("Issue a token"), "intro": with_retry_advice(intro), "submit": _("Issue token")}
        return self._credential_view(
            request, key, CredentialForm(request.POST or None), providers.issue_token, **texts
        )

    def issuer_view(self, request: HttpRequest, key: int) -> HttpResponse:
        """Show or save the form that lets the provider authenticate with an outside issuer's JWTs."""
        intro = _(
            "Let the identity provider authenticate with signed tokens (JWTs) from an outside issuer. A JWT "
            "is accepted for this provider if it has exactly these claims and is signed with one of the "
            "issuer's keys."
        )
        texts = {"title": _("Trust an outside token issuer"), "intro": intro, "submit": _("Trust issuer")}
        return self._credential_view(
            request, key, IssuerForm(request.POST or None), providers.trust_issuer, **texts
        )

    def _confirm_then_write(
        self, request: HttpRequest, provider: IdentityProvider, write: Any, done: Any, **texts: Any
    ) -> Any:
        """Show a confirmation page on GET, and on POST call `write` as the staff member.

        After a POST, redirect to the provider's connection page, with the message `done` or the reason for a
        refusal.
        """
        if request.method != "POST":
            return self.page(request, "form", provider=provider, **texts)
        try:
            as_staff(staff_of(request), write)
            messages.success(request, done)
        except Forbidden as error:
            messages.error(request, error.detail)
        return self._redirect_to_connection(provider)

    def revoke_view(self, request: HttpRequest, key: int, credential: int) -> HttpResponse:
        """Ask for confirmation, then revoke one of the provider's credentials."""
        require(request, "delete_credential")
        provider = self.viewable(request, key)
        row = get_object_or_404(provider.credentials, pk=credential)
        return self._confirm_then_write(
            request,
            provider,
            lambda actor: providers.revoke(actor, row),
            _("The credential was revoked."),
            title=gettext("Revoke %(name)s") % {"name": row.prefix},
            intro=_(
                "Once revoked, the credential stops working immediately, and so does every access token that "
                "was issued for it. This cannot be undone."
            ),
            submit=_("Revoke credential"),
        )

    def recommended_view(self, request: HttpRequest, key: int) -> HttpResponse:
        """Ask for confirmation, then turn on the options recommended for this kind of identity provider."""
        require(request, "change_identityprovider")
        provider = self.viewable(request, key)
        options = recommended_options(provider.kind, provider.config)

        def apply(actor: Actor) -> None:
            current = IdentityProvider.objects.get(pk=provider.pk)
            current.options |= options
            providers.save_provider(actor, current)

        return self._confirm_then_write(
            request,
            provider,
            apply,
            _("The recommended options were turned on."),
            title=_("Apply the recommended options"),
            intro=" ".join(str(OPTION_FIELDS[name].metadata["help_text"]) for name in options),
            submit=_("Apply options"),
        )

    def allow_view(self, request: HttpRequest, key: int) -> HttpResponse:
        """Ask for confirmation, then lift the provider's mass-removal limit for `removal_window` seconds."""
        require(request, "allow_removals")
        provider = self.viewable(request, key)
        intro = gettext(
            "The mass-removal limit will be lifted for %(seconds)d seconds. This provider may then "
            "deactivate or delete any number of users, delete groups, and take users out of groups and "
            "roles. "
            "Removals that were already blocked are carried out only if the provider sends them again, or if "
            "you apply them in the review queue."
        )
        return self._confirm_then_write(
            request,
            provider,
            lambda actor: providers.allow_removals(actor, provider),
            gettext("This provider's mass-removal limit is lifted for %(seconds)d seconds.")
            % {"seconds": provider.config.removal_window},
            title=_("Lift the mass-removal limit temporarily"),
            intro=with_retry_advice(intro % {"seconds": provider.config.removal_window}),
            submit=_("Lift the mass-removal limit"),
        )
