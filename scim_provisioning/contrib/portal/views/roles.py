"""Views for mapping groups, group names and values of `roles` to the site roles that a customer may grant."""

from django.db.models import Exists, OuterRef, Q
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from ....access.owners import has_owner
from ....conf import get_settings
from ....models import Directory, Job, OwnerLoss, ProvisionedUser, SiteRoleMapping
from ....models.site_roles import highest_role, role_label
from ....operations.jobs import finish_role_changes
from ....operations.site_roles import NoOwnerLeft, preview, set_site_role, takes_highest_role
from ....pages.inputs import search_text
from ....protocol.errors import Forbidden
from ....provisioning.actor import Actor
from ..forms import NameRoleForm, RoleForm, ValueRoleForm, offered_roles
from ..visitors import Visitor
from .base import READ, WRITE, directory_page, paged, redirect_to, render_page, submit

#: The most users that a preview names for each change of role.
_MAX_NAMES_SHOWN = 10


def _is_reserved_role(role: str) -> bool:
    """Return whether this role in the tenant is one that only staff may grant through a mapping.

    A customer cannot create, change or remove a mapping to such a role.
    """
    return role in get_settings().role_labels and role not in offered_roles()


def lost_role(directory: Directory) -> dict[str, object] | None:
    """Return the template context for a warning that nobody has the tenant's highest role any more, or None.

    The warning applies only if provisioning has taken that role from somebody.
    """
    if not OwnerLoss.objects.filter(provider__directory=directory).exists() or has_owner(directory):
        return None
    role = highest_role() or ""
    return {"label": role_label(role), "is_offered": role in offered_roles()}


@directory_page(READ)
def roles(request: HttpRequest, visitor: Visitor) -> HttpResponse:
    """List the directory's mappings from groups and SCIM `roles` values to roles in the tenant."""
    mappings = SiteRoleMapping.objects.filter(directory=visitor.directory).with_group_pk()
    by_name = visitor.directory.site_role_mappings.filter(group_name_key=OuterRef("group__name_key"))
    mappings = mappings.annotate(is_name_mapped=Exists(by_name))
    order = ("group__name_key", "group_name_key", "value_key", "pk")
    page = paged(request, mappings.select_related("group").order_by(*order))
    return render_page(
        request,
        visitor,
        "roles",
        _("Roles"),
        page=page,
        rows=[(mapping, _is_reserved_role(mapping.role)) for mapping in page],
        ranking=list(get_settings().role_labels.values()),
        default=role_label(get_settings().default_role),
        lost_role=lost_role(visitor.directory),
        is_applying=visitor.directory.jobs.filter(kind=Job.Kind.APPLY_ROLES).exists(),
    )


@directory_page(WRITE)
def group_role(request: HttpRequest, visitor: Visitor, pk: int) -> HttpResponse:
    """Show and process the form that gives one group's members a role in the tenant.

    A deleted group keeps this page while it has a mapping, so that the mapping can be removed.
    """
    groups = visitor.directory.groups.filter(Q(live=True) | Q(site_role_mapping__isnull=False))
    source = SiteRoleMapping(directory=visitor.directory, group=get_object_or_404(groups, pk=pk))
    return _edit_mapping(request, visitor, source, RoleForm, _("Map %(name)s to a role") % {"name": source})


@directory_page(WRITE)
def name_role(request: HttpRequest, visitor: Visitor) -> HttpResponse:
    """Show and process the form that gives a role in the tenant to the members of a group, by its name."""
    source = SiteRoleMapping(
        directory=visitor.directory, group_name=search_text(_form_data(request).get("name", ""))
    )
    return _edit_mapping(request, visitor, source, NameRoleForm, _("Map a group name to a role"))


@directory_page(WRITE)
def value_role(request: HttpRequest, visitor: Visitor) -> HttpResponse:
    """Show and process the form that maps a value of the SCIM `roles` attribute to a role in the tenant."""
    source = SiteRoleMapping(
        directory=visitor.directory, value=search_text(_form_data(request).get("value", ""))
    )
    return _edit_mapping(request, visitor, source, ValueRoleForm, _("Map an identity provider role"))


def _form_data(request: HttpRequest) -> QueryDict:
    """Return the request's form data: the body of a POST, or else the query string."""
    return request.POST if request.method == "POST" else request.GET


def _edit_mapping(
    request: HttpRequest, visitor: Visitor, source: SiteRoleMapping, form_class: type[RoleForm], title: str
) -> HttpResponse:
    """Show and process the form that maps a group, a group name or a `roles` value to a role in the tenant.

    A GET with a `role` parameter previews whose role would change. A POST saves the mapping and starts to
    apply it.
    """
    sent, current = _form_data(request), SiteRoleMapping.objects.stored(source)
    initial = {"role": current.role, "value": source.value, "name": source.group_name}
    form = form_class(sent if "role" in sent else None, initial=initial)

    role = (form.cleaned_data["role"] or None) if form.is_valid() else None
    is_demotion = request.method == "POST" and form.is_valid() and takes_highest_role(current, role)

    def write(actor: Actor) -> None:
        if _is_reserved_role(set_site_role(actor, current, role, is_demotion=is_demotion) or ""):
            raise Forbidden(
                _("This site's support team manages this role mapping. Contact support to change it.")
            )

    if request.method == "POST" and submit(visitor, form, write):
        finish_role_changes(visitor.directory, briefly=True)
        return redirect_to(visitor, "roles", done="mapped")
    fixed, shifts = _is_reserved_role(current.role), None
    try:
        shifts = preview(current, role) if form.is_valid() and not fixed else None
    except NoOwnerLeft as error:
        form.add_error(None, error.detail)
    named = {pk for shift in shifts or () for pk in shift.users[:_MAX_NAMES_SHOWN]}
    users = ProvisionedUser.objects.only("display", "user_name").in_bulk(named)
    return render_page(
        request,
        visitor,
        "map",
        title,
        form=form,
        mapping=current,
        fixed=fixed,
        chosen=role_label(sent.get("role", "")),
        previewed=shifts is not None,
        shifts=[
            (
                shift,
                [users[pk] for pk in shift.users[:_MAX_NAMES_SHOWN] if pk in users],
                len(shift.users[_MAX_NAMES_SHOWN:]),
            )
            for shift in shifts or ()
        ],
    )
