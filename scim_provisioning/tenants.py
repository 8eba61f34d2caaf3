"""Functions with which a site gives each customer a directory, a provider and tokens. See docs/tenants.md.

Each change is recorded in the activity log. An invalid value raises Django's `ValidationError`. Inside a
transaction of the site's whose isolation level is not READ COMMITTED, a function raises
`ImproperlyConfigured`, unless the call only takes access away.
"""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Literal

from django.core.exceptions import ValidationError
from django.core.validators import ProhibitNullCharactersValidator

from .concealment.errors import concealing
from .conf import get_settings
from .db.isolation import require_read_committed
from .db.transactions import atomically
from .models import Credential, Directory, IdentityProvider, ProvisionedGroup, SiteRoleMapping
from .operations import jobs, providers, verify
from .operations.delete_directory import begin_deletion
from .operations.directories import save_directory
from .operations.disconnect import disconnect
from .operations.replace_provider import begin_move
from .operations.site_roles import NoOwnerLeft, set_site_role, takes_highest_role
from .operations.steps import Progress
from .provisioning.actor import Actor

__all__ = [
    "create_provider",
    "delete_directory",
    "disconnect_provider",
    "ensure_directory",
    "find_directory",
    "find_provider",
    "issue_token",
    "map_group_name",
    "map_role",
    "move_users",
    "replay_access",
    "revoke_token",
    "update_provider",
]


def find_directory(key: object) -> Directory | None:
    """Return the directory whose tenant key is `str(key)`, or None."""
    return Directory.objects.filter(key=str(key)).first()


def ensure_directory(
    key: object, *, name: str | None = None, allowed_domains: Iterable[str] | None = None
) -> Directory:
    """Create or update the directory with this tenant key, and return it.

    `name` and `allowed_domains` are stored if they are given, and otherwise stay as they are.
    """
    require_read_committed(ask=True)
    if key is None or not str(key).strip():
        raise ValidationError("A directory's key cannot be empty.")
    ProhibitNullCharactersValidator()(f"{key}{name}")
    if isinstance(allowed_domains, str):
        raise ValidationError("allowed_domains must be a list of domains.")
    domains = None if allowed_domains is None else list(allowed_domains)

    def write() -> Directory:
        directory = find_directory(key) or Directory(key=str(key))
        directory.name = directory.name if name is None else name
        directory.allowed_domains = directory.allowed_domains if domains is None else domains
        save_directory(Actor.site(), directory)
        return directory

    return atomically(write)


def find_provider(slug: str) -> IdentityProvider | None:
    """Return the provider with this slug, or None."""
    return IdentityProvider.objects.filter(slug=slug).first()


def create_provider(
    directory: Directory,
    *,
    kind: str = "generic",
    slug: str | None = None,
    options: Mapping[str, object] | None = None,
) -> IdentityProvider:
    """Create a provider in the directory, and return it. Call `issue_token` to give it a credential.

    Without `slug`, it gets an unused slug based on the directory's. It starts with the default options for
    its `kind`, which `options` override.
    """
    require_read_committed(ask=True)
    if slug == providers.STATIC_PROVIDER:
        raise ValidationError(f"The slug {slug} is reserved for the STATIC_TOKEN setting. Choose another.")

    def write() -> IdentityProvider:
        name = slug or providers.unused_slug(IdentityProvider, directory.slug)
        return providers.create_provider(
            Actor.site(), name, kind=kind, directory=directory.slug, options=dict(options or {})
        )

    return atomically(write)


def update_provider(
    provider: IdentityProvider, *, enabled: bool | None = None, options: Mapping[str, object] | None = None
) -> IdentityProvider:
    """Pause or resume a provider, or change some of its options, and return the updated provider.

    `enabled=False` pauses it. Options that `options` does not name keep their values. The instance that you
    pass is not changed.
    """
    if enabled is not False:
        require_read_committed(ask=True)

    def write() -> IdentityProvider:
        current = IdentityProvider.objects.select_for_no_key_update().get(pk=provider.pk)
        current.enabled = current.enabled if enabled is None else enabled
        current.options |= options or {}
        providers.save_provider(Actor.site(), current)
        return current

    return atomically(write)


@concealing
def issue_token(
    provider: IdentityProvider,
    *,
    label: str = "",
    read_only: bool = False,
    expires_at: datetime | None = None,
) -> tuple[Credential, str]:
    """Create a bearer token for the provider, and return its credential and its secret.

    Only a hash of the secret is stored, so the secret cannot be shown again.
    """
    require_read_committed(ask=True)
    credential, secret = atomically(
        lambda: providers.issue_token(
            Actor.site(), provider, label=label, read_only=read_only, expires_at=expires_at
        )
    )
    return credential, str(secret)


def revoke_token(credential: Credential) -> None:
    """Revoke a credential, so that it no longer authenticates requests, and reload the instance."""
    atomically(lambda: providers.revoke(Actor.site(), Credential.objects.get_for_update(credential.pk)))
    credential.refresh_from_db()


def disconnect_provider(provider: IdentityProvider, *, users: Literal["deactivate", "keep"]) -> int:
    """Pause a provider, revoke its credentials, and deactivate its users or make their accounts local.

    `users` is "deactivate" or "keep". "keep" leaves the accounts with no provider managing them, and is
    refused while any of the provider's removals wait for staff review. Return how many users were changed. If
    some users cannot be changed, the rest still are, and a `ValidationError` then names those that failed. It
    is safe to call again.
    """
    if users not in ("deactivate", "keep"):
        raise ValidationError('users must be "deactivate" or "keep".')
    progress = disconnect(Actor.site(), provider, keep_users=users == "keep")
    provider.refresh_from_db(fields=["enabled"])
    return _count_or_raise(progress)


def _count_or_raise(progress: Progress) -> int:
    """Return how many users a job changed, or raise a `ValidationError` that lists its refusals."""
    if progress.refusals:
        raise ValidationError(progress.refusals)
    return progress.done


def move_users(source: IdentityProvider, target: IdentityProvider) -> int:
    """Move a provider's users, groups and review queue items to another provider in the same directory.

    Return how many users were moved. If some users are refused, the rest are still moved, and a
    `ValidationError` then names the refused ones. Another call tries them again.
    """
    require_read_committed(ask=True)
    job = atomically(lambda: begin_move(Actor.site(), source, target))
    job.position = 0  # Start over, to retry the users that an earlier run could not move.
    return _count_or_raise(jobs.run_job(job))


def delete_directory(directory: Directory, *, users: Literal["erase", "keep"]) -> None:
    """Delete a directory with its providers, users, groups, mappings and activity log. This cannot be undone.

    With `users="erase"`, the accounts that it manages are erased, except those shared with another tenant.
    With `users="keep"`, they become local accounts. If some users are refused, a `ValidationError` names
    them, and the directory stays until this is called again.
    """
    if users not in ("erase", "keep"):
        raise ValidationError('users must be "erase" or "keep".')
    if current := Directory.objects.filter(pk=directory.pk).first():
        _count_or_raise(jobs.run_job(atomically(lambda: begin_deletion(Actor.site(), current, users))))


def map_role(directory: Directory, source: ProvisionedGroup | str, role: str | None) -> None:
    """Give a role in the tenant to a provisioned group's members, or to users with a value in SCIM `roles`.

    `source` is the group or the value, and `role` is one of the ROLES setting. The rule is stored, and is
    applied to the existing users too. `role=None` deletes it. A change that would leave the tenant without an
    owner raises a `ValidationError` with the code "last_owner".
    """
    group, value = (None, source) if isinstance(source, str) else (source, "")
    ProhibitNullCharactersValidator()(value)
    _set_role(SiteRoleMapping(directory=directory, group=group, value=value), role)


def map_group_name(directory: Directory, name: str, role: str | None) -> None:
    """Give a role in the tenant to the members of whichever group has this name, now or later.

    The name matches in any letter case. `role=None` deletes the mapping. It raises the same errors as
    `map_role`.
    """
    if not isinstance(name, str) or not name.strip():
        raise ValidationError("A group's name must be a string, and cannot be empty.")
    ProhibitNullCharactersValidator()(name)
    _set_role(SiteRoleMapping(directory=directory, group_name=name), role)


def _set_role(source: SiteRoleMapping, role: str | None) -> None:
    """Save or delete a rule that gives a role in the tenant, and update the roles of the users it affects.

    Raise `ValidationError` if the tenant would have no owner left, or if some users cannot be updated.
    """
    if _gives_higher_role(source, role):
        require_read_committed(ask=True)
    is_demotion = takes_highest_role(source, role)
    try:
        atomically(lambda: set_site_role(Actor.site(), source, role or None, is_demotion=is_demotion))
    except NoOwnerLeft as error:
        raise ValidationError(error.detail, code="last_owner") from None
    if refusals := jobs.finish_role_changes(source.directory):
        raise ValidationError(refusals)


def _gives_higher_role(source: SiteRoleMapping, role: str | None) -> bool:
    """Return whether setting a mapping to `role` would promote its users in the tenant.

    It would if `role` ranks above the mapping's stored role, or the mapping has none yet.
    """
    if not role:
        return False
    ranks, old = list(get_settings().role_labels), SiteRoleMapping.objects.stored(source).role
    return not (old in ranks and role in ranks[ranks.index(old) :])


def replay_access(directory: Directory) -> None:
    """Send the site the current access of every user in the directory, whether or not it has changed.

    It goes to `Adapter.access_changed` and to subscribers of `access.changed`. Use this to repair tables that
    mirror access. A `ValidationError` at the end lists any refusals.
    """
    require_read_committed(ask=True)
    if refusals := [refusal for _count, refusal in verify.replay_access(directory) if refusal]:
        raise ValidationError(refusals)
