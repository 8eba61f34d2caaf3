"""Check what a staff member's action changed, so that nobody hands out rights that they do not have.

Every console action runs through `as_staff`. A superuser passes every check.
"""

from collections.abc import Callable, Iterable
from typing import TypeVar

from django.contrib.auth import get_permission_codename, get_user_model
from django.contrib.auth.models import Permission
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from ..access.changes import Changes, users_in
from ..access.control import ChangeWatcher, Control
from ..access.permissions import permissions_of
from ..access.preview import previewed_rights
from ..access.privileges import any_administrator, any_superuser, any_with_site_rights
from ..db.database import batches
from ..db.transactions import atomically
from ..models import Directory, IdentityProvider, ProvisionedUser, RoleMapping
from ..models.accounts import (
    Account,
    AccountPk,
    account_field,
    accounts,
    auth_groups,
    groups_field,
    is_superuser,
    superuser_flag,
)
from ..models.grant import STAFF
from ..protocol.errors import Forbidden
from ..provisioning.actor import Actor
from ..provisioning.work import current_work, unit_of_work

T = TypeVar("T")


def as_staff(staff: Account, write: Callable[[Actor], T]) -> T:
    """Run `write` in a transaction on behalf of a staff member, and return its result.

    If it gave rights that the staff member lacks, affected an administrator, or benefited their own account,
    roll it back and raise Forbidden. A superuser is not checked.
    """

    @unit_of_work()
    def write_and_check() -> T:
        if is_superuser(staff):
            return write(Actor.staff(staff))
        # Fill Django's permission cache now, so that permissions which the write grants do not count.
        staff.has_perm("scim_provisioning.view_event")
        own_user_pks = set(ProvisionedUser.objects.filter(account=staff).values_list("pk", flat=True))
        work = current_work()
        work.watcher = watcher = ChangeWatcher()
        result = write(Actor.staff(staff))
        work.settle()
        control = watcher.compare()
        _check_own_account(staff, own_user_pks, watcher.changes, control)
        _check_changes(staff, watcher.changes, control)
        return result

    return atomically(write_and_check)


def check_directory(staff: Account, directory: Directory) -> None:
    """Raise Forbidden unless the staff member may run an action on all of a directory's users.

    They must not be one of those users, and must have every right that the directory's providers can grant.
    This is checked beforehand, because such an action takes many transactions and cannot be rolled back.
    """
    if is_superuser(staff):
        return
    if ProvisionedUser.objects.occupying(directory.pk, [staff.pk]).exists():
        raise Forbidden(
            _(
                "This action would stop your own account's provider from changing or removing it. Ask a "
                "superuser to do it."
            )
        )
    for provider in directory.providers.all():
        _check_provider(staff, provider)


def _check_own_account(staff: Account, own_user_pks: set[int], changes: Changes, control: Control) -> None:
    """Raise Forbidden if a staff member's action benefited their own account.

    That means adding to its rights, shielding it from its provider's changes, or changing its membership of a
    tenant.
    """
    if own_user_pks & users_in(changes.gained):
        raise Forbidden(
            _("This action would add to your own rights. Ask a colleague or a superuser to do it.")
        )
    if staff.pk in control.exempt_from_removal | control.admitted:
        raise Forbidden(
            _(
                "This action would stop your own account's provider from changing or removing it. Ask a "
                "superuser to do it."
            )
        )
    if staff.pk in control.joined:
        raise Forbidden(
            _(
                "This action would change your own membership of a customer's organisation. Ask a colleague "
                "to do it."
            )
        )


def _check_changes(staff: Account, changes: Changes, control: Control) -> None:
    """Raise Forbidden if a staff member's action gave anybody more than the staff member has.

    That covers the rights that it granted, the accounts that it enabled or handed to a provider, and the
    providers that it reconfigured. Any action on an administrator's account is refused too.
    """
    for pks in batches(control.affected):
        _check_no_administrator(accounts().filter(pk__in=pks))
    for pks in batches(control.admitted):
        rights = _rights_of(pks)
        if STAFF in rights:
            raise Forbidden(
                _("Only a superuser may enable a staff account again, or give a provider control of one.")
            )
        admitted, groups = accounts().filter(pk__in=pks), auth_groups().filter(pk__in=rights)
        _require_permissions(staff, permissions_of(admitted) | permissions_of(groups))
        _check_no_site_rights(admitted)
    _check_rights(staff, changes.gained.keys() | control.delegated_rights)
    for provider in control.reconfigured_providers:
        _check_provider(staff, provider)


def _rights_of(account_pks: list[AccountPk]) -> set[int]:
    """Return the primary keys of these accounts' Django groups, plus STAFF if any has staff status."""
    selected, current = accounts().filter(pk__in=account_pks), dict[tuple[AccountPk, int], bool]()
    if groups_field():
        current |= dict.fromkeys(selected.filter(groups__isnull=False).values_list("pk", "groups"), True)
    if account_field("is_staff"):
        current |= {(pk, STAFF): True for pk in selected.filter(is_staff=True).values_list("pk", flat=True)}
    return {
        right for (_pk, right), has_right in (current | previewed_rights(account_pks)).items() if has_right
    }


def _check_no_administrator(selected: QuerySet[Account]) -> None:
    """Raise Forbidden if any of the accounts is a superuser or one of the site's administrators."""
    if not any_administrator(selected):
        return
    if any_superuser(selected):
        raise Forbidden(_("Only a superuser may act on a superuser's account."))
    raise Forbidden(_("Only a superuser may act on an account that the site's adapter calls privileged."))


def _check_no_site_rights(selected: QuerySet[Account]) -> None:
    """Raise Forbidden if the site's `Adapter.has_own_rights` is true for any of the accounts.

    Such an account has rights in the site's own models, which the acting staff member may lack.
    """
    if any_with_site_rights(selected):
        raise Forbidden(
            _(
                "This action would enable, or give a provider control of, an account with rights that were "
                "given by hand. Ask a superuser to do it."
            )
        )


def _check_rights(staff: Account, rights: Iterable[int]) -> None:
    """Raise Forbidden unless the staff member has every permission of the Django groups in `rights`.

    `rights` contains primary keys, and STAFF for staff status. Only a superuser may give that, so it is
    always refused here.
    """
    if STAFF in (rights := set(rights)):
        raise Forbidden(_("Only a superuser may give staff status, or let a provider give it."))
    _require_permissions(staff, permissions_of(auth_groups().filter(pk__in=rights)))


def _check_provider(staff: Account, provider: IdentityProvider) -> None:
    """Raise Forbidden unless the staff member has every permission that the provider controls.

    Those are the permissions that it can grant, and those of the accounts that it manages or could link to.
    Whoever has a provider's token, or sets its options, can do all that the provider can.
    """
    directory, options = provider.directory_id, provider.config
    mappings = RoleMapping.objects.open_to(provider)
    reachable = auth_groups().filter(Q(scim_group__directory=directory) | Q(scim_mappings__in=mappings))
    rights = [STAFF] if mappings.filter(grants_staff=True).exists() else []
    _check_rights(staff, [*rights, *reachable.values_list("pk", flat=True)])
    managed = accounts().filter(scim_identity__provider=provider)
    _check_no_administrator(managed)
    _require_permissions(staff, _effective_permissions(managed))
    _check_no_site_rights(managed)
    if options.adopt_local:
        flags = {name: False for name in ("is_staff", superuser_flag()) if account_field(name)}
        adoptable = accounts().filter(scim_identity=None, **flags)
        _require_permissions(staff, _effective_permissions(adoptable))
        _check_no_site_rights(adoptable)
    meta = get_user_model()._meta
    for wanted, verb in ((options.adopt_local, "change"), (options.list_local_users, "view")):
        if wanted:
            _require_permissions(
                staff, Q(content_type__app_label=meta.app_label, codename=get_permission_codename(verb, meta))
            )


def _require_permissions(staff: Account, permissions: Q) -> None:
    """Raise Forbidden unless the staff member has every permission that matches the condition."""
    names = (
        Permission.objects.filter(permissions).values_list("content_type__app_label", "codename").distinct()
    )
    if lacking := sorted(
        name for label, codename in names if not staff.has_perm(name := f"{label}.{codename}")
    ):
        message = _(
            "This action would give control of permissions that you do not have, such as %(name)s. Ask a "
            "superuser."
        )
        raise Forbidden(message % {"name": lacking[0]})


def _effective_permissions(selected: QuerySet[Account]) -> Q:
    """Return a Q for the permissions that these accounts have, directly or through their Django groups."""
    groups = auth_groups().filter(pk__in=selected.values("groups") if groups_field() else [])
    return permissions_of(selected) | permissions_of(groups)
