"""Map groups, and values of `roles`, to the roles that the site allows."""

from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from ....conf import get_settings
from ....models import ProvisionedGroup, ProvisionedUser, SiteRoleMapping
from ....models.site_roles import role_label
from ....operations.site_roles import preview, set_site_role
from ....pages.inputs import search_text
from ....protocol.errors import Forbidden
from ....provisioning.actor import Actor
from ..forms import RoleForm, ValueRoleForm, offered_roles
from ..visitors import Visitor
from .base import READ, WRITE, directory_page, go, paged, show, submit
from .people import own_groups

_NAMED = 10


def _is_the_sites(role: str) -> bool:
    """A role that a customer cannot give, they cannot take away either."""
    return role in get_settings().role_labels and role not in offered_roles()


@directory_page(READ)
def roles(request: HttpRequest, visitor: Visitor) -> HttpResponse:
    mappings = visitor.directory.site_role_mappings.filter(Q(group=None) | Q(group__live=True))
    page = paged(request, mappings.select_related("group").order_by("group__name_key", "value_key", "pk"))
    return show(
        request,
        visitor,
        "roles",
        _("Roles"),
        page=page,
        rows=[(mapping, _is_the_sites(mapping.role)) for mapping in page],
        ranking=list(get_settings().role_labels.values()),
        default=role_label(get_settings().default_role),
    )


@directory_page(WRITE)
def group_role(request: HttpRequest, visitor: Visitor, key: int) -> HttpResponse:
    return _map(request, visitor, get_object_or_404(own_groups(visitor), pk=key))


@directory_page(WRITE)
def value_role(request: HttpRequest, visitor: Visitor) -> HttpResponse:
    return _map(request, visitor, None)


def _map(request: HttpRequest, visitor: Visitor, group: ProvisionedGroup | None) -> HttpResponse:
    """A GET with `role` previews it, and a POST saves it."""
    sent = request.POST if request.method == "POST" else request.GET
    value = "" if group else search_text(sent.get("value", ""))
    current = SiteRoleMapping.objects.for_source(visitor.directory, group, value)
    form = (RoleForm if group else ValueRoleForm)(
        sent if "role" in sent else None, initial={"role": current.role, "value": value}
    )

    def write(actor: Actor) -> None:
        if _is_the_sites(set_site_role(actor, current, form.cleaned_data["role"] or None) or ""):
            raise Forbidden(_("The site has set this role. Ask its support to change it."))

    if request.method == "POST" and submit(visitor, form, write):
        return go(visitor, "roles", done="mapped")
    fixed = _is_the_sites(current.role)
    shifts = preview(current, form.cleaned_data["role"]) if form.is_valid() and not fixed else None
    named = {key for shift in shifts or () for key in shift.users[:_NAMED]}
    users = ProvisionedUser.objects.only("display", "user_name").in_bulk(named)
    return show(
        request,
        visitor,
        "map",
        _("Role of %(name)s") % {"name": group} if group else _("Map a role of your identity provider"),
        form=form,
        mapping=current,
        fixed=fixed,
        chosen=role_label(sent.get("role", "")),
        previewed=shifts is not None,
        shifts=[
            (shift, [users[key] for key in shift.users[:_NAMED] if key in users], len(shift.users[_NAMED:]))
            for shift in shifts or ()
        ],
    )
