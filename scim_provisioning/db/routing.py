"""Route this app's reads to the primary database, since a replica's lag could hide a token from a removal.

This app's querysets name the database themselves. But related objects, the site's `save()` and the adapter
ask the routers, so `PrimaryRouter` is put before the site's routers. It leaves the site's other queries
alone.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import router
from django.db.models import Model

from . import ambient


class PrimaryRouter:
    """A router that sends a read to the database that its model is written to.

    It does so for this app's models, and for every model while this app is handling a request or a command.
    """

    def db_for_read(self, model: type[Model], **hints: Model) -> str | None:
        models = (model, *map(type, hints.values()))
        if ambient.is_entered() or any(each.__module__.startswith("scim_provisioning.") for each in models):
            return router.db_for_write(model, **hints)
        return None


def add_router() -> None:
    """Put `PrimaryRouter` first among the site's database routers, unless it is there already.

    A site without routers has no replica, and is left alone.
    """
    if router.routers and not isinstance(router.routers[0], PrimaryRouter):
        router.routers.insert(0, PrimaryRouter())


@contextmanager
def on_primary() -> Iterator[None]:
    """Send every read inside the block to the database that its model is written to."""
    add_router()  # Django forgets its routers when a test overrides the setting.
    with ambient.entered(ambient.current()):
        yield
