"""Views that list and show a customer's users and groups."""

from django.db.models import Count, F, OuterRef, Q, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from ....access.site_roles import explain_roles
from ....models import Membership, ProvisionedGroup, ProvisionedUser, SiteRoleMapping
from ....models.site_roles import role_label, role_rank
from ....models.user_rules import UserKind, may_log_in
from ....operations import existing_people
from ....protocol.people import email_of
from ....protocol.values import fold
from ..visitors import Visitor
from .base import READ, directory_page, paged, render_page, search_term

_MAX_GROUPS_SHOWN = 200


def directory_groups(visitor: Visitor) -> QuerySet[ProvisionedGroup]:
    """Return the groups of the visitor's directory, annotated with the tenant roles that they grant.

    `own_role` is the role mapped to the group itself, and `role_by_name` the one mapped to its name.
    """
    groups = ProvisionedGroup.objects.visible_in(visitor.directory).defer("document", "search")
    by_name = SiteRoleMapping.objects.filter(directory=visitor.directory, group_name_key=OuterRef("name_key"))
    return groups.select_related("directory").annotate(
        own_role=F("site_role_mapping__role"), role_by_name=Subquery(by_name.values("role"))
    )


def _mapped_role(group: ProvisionedGroup) -> str:
    """Return the label of the highest role in the tenant that is mapped to the group or to its name.

    The group must have the annotations that `directory_groups` adds.
    """
    return role_label(min((vars(group)[name] or "" for name in ("own_role", "role_by_name")), key=role_rank))


def _user_list_context(request: HttpRequest, visitor: Visitor, among: Q) -> dict[str, object]:
    """Return the template context for a searched, paged list of the directory's users that match `among`."""
    term = search_term(request)
    rows = ProvisionedUser.objects.in_directory(visitor.directory).filter(among).matching(term)
    page = paged(request, rows.defer("document", "search").order_by("name_key", "pk"))
    roles = explain_roles(visitor.directory, [user.pk for user in page])
    return {"page": page, "term": term, "rows": [(user, roles[user.pk]) for user in page]}


@directory_page(READ)
def users(request: HttpRequest, visitor: Visitor) -> HttpResponse:
    """List the directory's users, optionally only those of one kind: managed, member or invited."""
    kind = request.GET.get("kind", "")
    kind = kind if kind in UserKind.values else ""
    listed = _user_list_context(request, visitor, Q(kind=kind) if kind else Q())
    return render_page(request, visitor, "users", _("Users"), kind=kind, shown=kind or "all", **listed)


@directory_page(READ)
def not_sent(request: HttpRequest, visitor: Visitor) -> HttpResponse:
    """List the tenant's existing accounts that no provider has sent, and so no provider will deactivate."""
    page, rows = None, []
    if (people := existing_people.not_sent(visitor.directory)) is not None:
        page = paged(request, people.order_by(people.model.USERNAME_FIELD, "pk"))
        table = existing_people.ownership_rules(visitor.directory)
        rows = [
            (each, role_label(each.role or ""), table.member_reason(each) is None)
            for each in table.load_account_facts(list(page))
        ]
    return render_page(request, visitor, "not_sent", _("Users"), page=page, rows=rows, shown="not_sent")


@directory_page(READ)
def user(request: HttpRequest, visitor: Visitor, pk: int) -> HttpResponse:
    """Show one user's details, groups and roles, with the source of each role."""
    directory = visitor.directory
    row = get_object_or_404(ProvisionedUser.objects.in_directory(directory), pk=pk)
    memberships = Membership.objects.of_users([row.pk], nested=directory.has_nesting)
    direct = {each.group_id for each in memberships if each.through_id is None}
    groups = (
        directory_groups(visitor).filter(pk__in={each.group_id for each in memberships}).order_by("name_key")
    )
    return render_page(
        request,
        visitor,
        "user",
        row.display,
        row=row,
        email=email_of(row.document),
        is_disabled=bool(row.account and not row.account.is_active and may_log_in(row)),
        roles=explain_roles(directory, [row.pk])[row.pk],
        groups=[(group, group.pk in direct) for group in groups[:_MAX_GROUPS_SHOWN]],
    )


@directory_page(READ)
def groups(request: HttpRequest, visitor: Visitor) -> HttpResponse:
    """List the directory's groups, with their member counts and mapped roles."""
    term = search_term(request)
    page = paged(
        request, directory_groups(visitor).filter(name_key__contains=fold(term)).order_by("name_key", "pk")
    )
    members = Membership.objects.effective().filter(group__in=[group.pk for group in page])
    counts = dict(members.values_list("group").annotate(count=Count("pk")))
    rows = [(group, counts.get(group.pk, 0), _mapped_role(group)) for group in page]
    return render_page(request, visitor, "groups", _("Groups"), page=page, term=term, rows=rows)


@directory_page(READ)
def group(request: HttpRequest, visitor: Visitor, pk: int) -> HttpResponse:
    """Show one group's members and its mapped role."""
    row = get_object_or_404(directory_groups(visitor), pk=pk)
    members = _user_list_context(request, visitor, Membership.objects.users_in(row))
    return render_page(
        request, visitor, "group", row.display_name, group=row, role=_mapped_role(row), **members
    )
