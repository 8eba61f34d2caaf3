"""A form widget that finds rows by name in a table of any size, and needs no admin theme's scripts."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypedDict, TypeVar

from django import forms
from django.core.exceptions import PermissionDenied
from django.db.models import Field, Model, Q, QuerySet
from django.http import Http404, HttpRequest, JsonResponse
from django.template.loader import render_to_string
from django.urls import URLPattern, reverse
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from ..models import Directory, ProvisionedGroup
from ..pages.inputs import is_integer_pk, search_text
from ..protocol.values import fold
from .base import ConsoleAdmin

MAX_OPTIONS = 20
Row = TypeVar("Row", bound=Model)


class Option(TypedDict):
    """One choice in a search-and-select widget: a row's primary key as text, and its label."""

    pk: str
    label: str


class SearchResult(TypedDict):
    """The result of a search in a search-and-select widget: the matching choices, and a note under them."""

    options: list[Option]
    note: str


@dataclass(frozen=True)
class Choices(Generic[Row]):
    """The queryset that a search-and-select widget offers, with functions to search and label its rows."""

    #: All the rows, in display order, with the relations that `label` reads.
    rows: QuerySet[Row]
    #: A function that returns the condition on rows for the typed text, which may be empty.
    matching: Callable[[str], Q]
    label: Callable[[Row], str] = str

    def find(self, text: str) -> SearchResult:
        """Return the first rows that match the typed text, with a note if there are more or none."""
        rows = list(self.rows.filter(self.matching(search_text(text)))[: MAX_OPTIONS + 1])
        more = (
            _("Only the first matches are shown. Type part of a name to find others.")
            if len(rows) > MAX_OPTIONS
            else ""
        )
        return {
            "options": self._options(rows[:MAX_OPTIONS]),
            "note": more if rows else _("No name matches your search."),
        }

    def options_for_pks(self, pks: Iterable[object]) -> list[Option]:
        """Return the widget's choices for the rows with these primary keys, ignoring invalid keys.

        Keys can be invalid because a form that is shown again after an error has whatever the browser sent.
        """
        valid = [pk for pk in map(str, pks) if is_integer_pk(pk)]
        return self._options(self.rows.filter(pk__in=valid))

    def _options(self, rows: Iterable[Row]) -> list[Option]:
        return [{"pk": str(row.pk), "label": self.label(row)} for row in rows]


class Chooser(forms.Widget):
    """A form widget for choosing rows of a large table by searching for them.

    It shows the chosen rows, a search box and the first matches. It submits primary keys, as a select does.
    """

    use_fieldset = True

    def __init__(self, source: Choices[Any], url: str, *, multiple: bool) -> None:
        super().__init__()
        self.source, self.url, self.multiple = source, url, multiple

    def render(self, name: str, value: object, attrs: object = None, renderer: object = None) -> SafeString:
        chosen = self.source.options_for_pks(value if isinstance(value, list | tuple) else [value])
        found = self.source.find("")
        widget = {
            "name": name,
            "url": self.url,
            "type": "checkbox" if self.multiple else "radio",
            "chosen": chosen,
            "offered": [option for option in found["options"] if option not in chosen],
            "note": found["note"],
        }
        return render_to_string("admin/scim_provisioning/parts/chooser.html", {"widget": widget})

    def value_from_datadict(self, data: Mapping[str, object], files: object, name: str) -> object:
        return getattr(data, "getlist", data.get)(name) if self.multiple else data.get(name)

    def value_omitted_from_data(self, data: object, files: object, name: str) -> bool:
        return False  # A browser sends nothing for boxes that are not ticked.


class ChooserAdmin(ConsoleAdmin):
    """An admin whose form has search-and-select widgets (`Chooser`), with a JSON view for their searches."""

    def choosers(self) -> dict[str, Choices[Any]]:
        """Return the rows to offer for each form field that has a search-and-select widget, by field name."""
        return {}

    def chooser(self, field: str, *, multiple: bool = False) -> Chooser:
        """Return a search-and-select widget for the named form field, pointed at this admin's search URL."""
        name = f"admin:{self.opts.app_label}_{self.opts.model_name}_choices"
        url = reverse(name, args=[field], current_app=self.admin_site.name)
        return Chooser(self.choosers()[field], url, multiple=multiple)

    def formfield_for_dbfield(
        self, db_field: "Field[Any, Any]", request: HttpRequest, **kwargs: Any
    ) -> forms.Field | None:
        if db_field.name in self.choosers():
            return db_field.formfield(
                widget=self.chooser(db_field.name, multiple=bool(db_field.many_to_many))
            )
        return super().formfield_for_dbfield(db_field, request, **kwargs)

    def get_urls(self) -> list[URLPattern]:
        return [self.route("choices/<slug:field>/", self.choices_view, "choices"), *super().get_urls()]

    def choices_view(self, request: HttpRequest, field: str) -> JsonResponse:
        """Return, as JSON, a form field's choices that match the search text in the parameter `q`."""
        if not (self.has_add_permission(request) or self.has_change_permission(request)):
            raise PermissionDenied
        if (source := self.choosers().get(field)) is None:
            raise Http404
        return JsonResponse(source.find(request.GET.get("q", "")))


def directory_choices() -> Choices[Directory]:
    """Return the directories for a search-and-select widget, searchable by slug, name or tenant's key."""
    return Choices(
        Directory.objects.order_by("slug"),
        lambda text: Q(slug__icontains=text) | Q(name__icontains=text) | Q(key=text),
        lambda directory: f"{directory.name} ({directory})" if directory.name else directory.slug,
    )


def group_choices() -> Choices[ProvisionedGroup]:
    """Return the provisioned groups for a search-and-select widget, searchable by name and directory slug."""
    groups = ProvisionedGroup.objects.select_related("directory").defer("document", "search")
    return Choices(
        groups.order_by("name_key", "pk"), _groups_named, lambda group: f"{group} ({group.directory})"
    )


def _groups_named(text: str) -> Q:
    """Return a condition for undeleted groups with each typed word in their name or directory's slug.

    The slug is searched too because many customers may have a group called "Engineering".
    """
    words = (
        Q(name_key__contains=fold(word)) | Q(directory__slug__icontains=word) for word in text.split()[:10]
    )
    return Q(*words, live=True)
