"""The filters of the console's lists, and of the site's own user and group lists."""

from typing import Any

from django.contrib import admin
from django.db.models import Field, Model, Q, QuerySet
from django.db.models.fields.related import RelatedField
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from ..models import IdentityProvider
from ..models.options import StrOrPromise
from ..pages.inputs import is_integer_pk, search_text

#: The most providers or directories that a filter lists.
MAX_CHOICES = 20
SLUG_SEARCH = "__slug__icontains"


def state_filter(states: dict[str, tuple[Any, Q]]) -> type[admin.SimpleListFilter]:
    """Return a list filter on the parameter `state`, given each state's label and condition."""

    class StateFilter(admin.SimpleListFilter):
        title = _("state")
        parameter_name = "state"

        def lookups(self, request: Any, model_admin: Any) -> list[tuple[str, Any]]:
            return [(name, label) for name, (label, _rows) in states.items()]

        def queryset(self, request: Any, queryset: Any) -> Any:
            return queryset.filter(states[name][1]) if (name := self.value()) in states else queryset

    return StateFilter


class ByName(admin.RelatedFieldListFilter):
    """A list filter for a relation to providers or directories, of which there may be thousands.

    It lists the first few as choices. Typing part of a slug narrows both the choices and the list's rows.
    """

    def __init__(
        self,
        field: "Field[Any, Any]",
        request: HttpRequest,
        params: dict[str, Any],
        model: type[Model],
        model_admin: admin.ModelAdmin,
        field_path: str,
    ) -> None:
        self.search_parameter = field_path + SLUG_SEARCH
        self.term = search_text(request.GET.get(self.search_parameter, ""))
        if self.search_parameter in params:
            params[self.search_parameter] = [self.term]
        super().__init__(field, request, params, model, model_admin, field_path)

    def expected_parameters(self) -> list[str | None]:
        return [*super().expected_parameters(), self.search_parameter]

    def field_choices(
        self, field: "RelatedField[Any, Any]", request: HttpRequest, model_admin: admin.ModelAdmin
    ) -> list[tuple[str, StrOrPromise]]:
        rows = field.remote_field.model._default_manager.all()
        choices = _slug_choices(rows, request.GET.get(self.lookup_kwarg, ""), self.term)
        self.is_searchable = bool(self.term) or len(choices) >= MAX_CHOICES
        return choices

    def has_output(self) -> bool:
        """Always show the filter. Django's would hide itself, and stop filtering, with only one choice."""
        return True


def _slug_choices(rows: QuerySet[Any], chosen: str, term: str = "") -> list[tuple[str, StrOrPromise]]:
    """Return (primary key, slug) for the first rows whose slug contains `term`, and for the chosen row."""
    named = rows.order_by("slug").values_list("pk", "slug")
    own = list(named.filter(pk=chosen)) if is_integer_pk(chosen) else []
    first = list(named.filter(slug__icontains=term)[:MAX_CHOICES])
    return [(str(pk), slug) for pk, slug in dict.fromkeys([*first, *own])]


def managed_by_filter(link: str) -> type[admin.SimpleListFilter]:
    """Return a filter for the site's own user or group list, by the provider that manages each row.

    `link` names the relation from the site's model to the provisioned user or group.
    """

    class ManagedByFilter(admin.SimpleListFilter):
        title = _("managing provider")
        parameter_name = "managed_by"

        def lookups(
            self, request: HttpRequest, model_admin: admin.ModelAdmin
        ) -> list[tuple[str, StrOrPromise]]:
            named = _slug_choices(IdentityProvider.objects.all(), self.value() or "")
            return [("none", _("No provider")), ("any", _("Any provider")), *named]

        def queryset(self, request: HttpRequest, queryset: QuerySet[Model]) -> QuerySet[Model]:
            value = self.value()
            if value in ("none", "any"):
                return queryset.filter(**{f"{link}__isnull": value == "none"})
            if value in dict(self.lookup_choices):
                return queryset.filter(**{f"{link}__provider": value})
            return queryset.none() if value else queryset

    return ManagedByFilter
