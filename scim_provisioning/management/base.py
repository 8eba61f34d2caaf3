"""The base class of this app's management commands."""

from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError

from ..concealment.errors import concealing
from ..db.routing import on_primary
from ..models import IdentityProvider
from ..protocol.errors import ScimError
from ..provisioning.actor import Actor


class Command(BaseCommand):
    """A management command that uses the primary database, and turns expected errors into `CommandError`.

    Those are ValidationError and ScimError.
    """

    @property
    def actor(self) -> Actor:
        """Return the actor under which this command's changes appear in the activity log."""
        return Actor.command(self.__module__.rpartition(".")[2])

    def provider(self, slug: str) -> IdentityProvider:
        """Return the provider with this slug, or raise CommandError."""
        try:
            return IdentityProvider.objects.get(slug=slug)
        except IdentityProvider.DoesNotExist:
            raise CommandError(f"There is no provider {slug!r}. `scim_provider list` shows them.") from None

    @concealing
    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            with on_primary():
                return super().execute(*args, **options)
        except ValidationError as error:
            raise CommandError(" ".join(error.messages)) from None
        except ScimError as error:
            raise CommandError(error.detail) from None
