"""Create and change directories."""

import secrets

from django.utils.text import slugify

from ..models import Directory, Event
from ..protocol.schema import Document
from ..provisioning.actor import Actor
from ..provisioning.events import record
from .providers import restrict_domains, save_provider, unused_slug


def _describe(directory: Directory) -> Document:
    """Return the directory's settings as they are recorded in the activity log."""
    return {"name": directory.name, "key": directory.key, "allowed_domains": directory.allowed_domains}


def save_directory(actor: Actor, directory: Directory) -> None:
    """Validate, save and log a new or changed directory.

    A change to its allowed email domains is copied to its providers. Raise ValidationError if the directory
    is invalid.
    """
    if not directory.slug:
        wanted = slugify(directory.name)[:50].strip("-") or f"tenant-{secrets.token_hex(3)}"
        directory.slug = unused_slug(Directory, wanted)
    directory.full_clean()
    old = Directory.objects.select_for_no_key_update().filter(pk=directory.pk).first()
    before, after = _describe(old) if old else None, _describe(directory)
    if before == after:
        return
    directory.save(update_fields=list(after) if old else None)
    action = Event.Action.UPDATE if old else Event.Action.CREATE
    record(actor, action, None, "Directory", directory, directory=directory, before=before, after=after)
    if old and old.allowed_domains != directory.allowed_domains:
        _pass_on_domains(actor, directory, old.allowed_domains)


def _pass_on_domains(actor: Actor, directory: Directory, old: list[str]) -> None:
    """Update the allowed email domains of a directory's providers after the directory's own have changed.

    A provider that staff restricted to fewer domains keeps those of them that are still allowed. If none is,
    it gets all of the directory's.
    """
    for provider in directory.providers.select_for_no_key_update().order_by("pk"):
        own = list(provider.config.allowed_domains)
        kept = [] if own == old else own
        provider.options["allowed_domains"] = (
            restrict_domains(kept, directory.allowed_domains) if directory.allowed_domains else kept
        )
        del provider.config
        save_provider(actor, provider)
