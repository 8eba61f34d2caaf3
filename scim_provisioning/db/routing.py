"""Keep this app's reads off a replica, whose lag would hide a token from a removal.

Its own querysets name the database. A related object, the site's `save()` and the adapter ask the routers, so
`PrimaryRouter` goes before the site's. It has no opinion on the site's other queries.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import router
from django.db.models import Model

from . import ambient


class PrimaryRouter:
    def db_for_read(self, model: type[Model], **hints: Model) -> str | None:
        models = (model, *map(type, hints.values()))
        if ambient.is_entered() or any(each.__module__.startswith("scim_provisioning.") for each in models):
            return router.db_for_write(model, **hints)
        return None


def add_router() -> None:
    """A site without routers has no replica."""
    if router.routers and not isinstance(router.routers[0], PrimaryRouter):
        router.routers.insert(0, PrimaryRouter())


@contextmanager
def on_primary() -> Iterator[None]:
    """Send every read inside to the database that its model is written to."""
    add_router()  # Django forgets its routers when a test overrides the setting.
    with ambient.entered(ambient.current()):
        yield
