"""The admin pages that list directories and edit their names, keys and allowed domains."""

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from ..access import hooks
from ..models import Directory, ReportedAccess
from ..operations.authority import as_staff
from ..operations.directories import save_directory
from .base import ConsoleAdmin, staff_of
from .directory_deletion import DirectoryDeletionAdmin
from .filters import state_filter
from .provider_forms import NamesField

_MAX_NAMED = 5


def _self_service_for_any_domain(directories: QuerySet[Directory]) -> QuerySet[Directory]:
    """Return the directories that customers can set up through the portal, and that allow any email domain.

    In these, a customer could connect a provider that claims anybody's login name.
    """
    self_service = Q(*(condition() for condition in hooks.self_service), _connector=Q.OR)
    limitless = Directory.objects.allowing_any_domain().values("pk")
    return directories.filter(self_service, pk__in=limitless) if self_service else directories.none()


def open_directories(model_admin: ConsoleAdmin, among: QuerySet[Directory]) -> dict[str, object]:
    """Return the template context for a warning about directories that allow any email domain.

    It covers those in `among` that customers can set up themselves through the portal.
    `parts/open_directories.html` shows it.
    """
    found = list(_self_service_for_any_domain(among).order_by("slug")[: _MAX_NAMED + 1])
    return {
        "open_directories": [
            (each, model_admin.url("directory_change", each.pk)) for each in found[:_MAX_NAMED]
        ],
        "more_open_directories": len(found) > _MAX_NAMED
        and model_admin.url("directory_changelist", state="open"),
    }


class DirectoryForm(forms.ModelForm):
    allowed_domains = NamesField(
        label=_("Allowed email domains"),
        required=False,
        help_text=Directory._meta.get_field("allowed_domains").help_text,
    )

    def clean_slug(self) -> str:
        slug: str = self.cleaned_data["slug"]
        if slug.lower() == Directory.DEFAULT or Directory.objects.filter(slug__iexact=slug).exists():
            raise forms.ValidationError(_("This slug is taken. Choose another."))
        return slug


class DirectoryAdmin(DirectoryDeletionAdmin):
    form = DirectoryForm
    fields = ["slug", "name", "key", "allowed_domains"]
    list_display = ["slug", "name", "key", "domains"]
    list_filter = [
        state_filter(
            {"open": (_("Allows any email domain"), Q(pk__in=Directory.objects.allowing_any_domain()))}
        )
    ]
    search_fields = ["slug", "name", "key"]
    ordering = ["slug"]
    actions = None

    @admin.display(description=_("allowed email domains"))
    def domains(self, directory: Directory) -> str:
        return ", ".join(directory.allowed_domains) or str(_("Any domain"))

    def get_readonly_fields(self, request: HttpRequest, obj: Directory | None = None) -> list[str]:
        """Return the read-only fields of a directory's form: its slug once saved, and usually its tenant key.

        The key is read-only once it is set, or once any user's access in the directory has been reported to
        the site. With another key, the site would treat the directory's users as another customer's.
        """
        if obj is None:
            return []
        reported = ReportedAccess.objects.filter(user__provider__directory=obj)
        return ["slug", "key"] if obj.key or reported.exists() else ["slug"]

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: object = None
    ) -> HttpResponse:
        own = Directory.objects.filter(pk=self.viewable(request, object_id).pk)
        return super().change_view(request, object_id, form_url, open_directories(self, own))

    def save_model(self, request: HttpRequest, obj: Directory, form: forms.ModelForm, change: bool) -> None:
        as_staff(staff_of(request), lambda actor: save_directory(actor, obj))
