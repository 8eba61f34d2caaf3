"""System checks of the database that this app uses."""

from collections.abc import Sequence

from django.conf import settings
from django.contrib.auth import get_user_model
from django.contrib.auth.models import Group
from django.core import checks
from django.db import router

from ..db.database import database, get_connection
from ..db.isolation import READ_COMMITTED, configured_level, site_level
from .base import Messages, problem


def check_one_database() -> Messages:
    """Report an error unless accounts, Django groups and this app's tables are in one database."""
    if {router.db_for_write(get_user_model()), router.db_for_write(Group)} != {database()}:
        message = (
            "The user model, Django's Group and scim_provisioning's models are not all in one database, so "
            "a provider's changes cannot be saved in one transaction."
        )
        yield problem("E008", message, "Route all of these models to the same database in DATABASE_ROUTERS.")


@checks.register("scim_provisioning")
def check_isolation(databases: Sequence[str] | None = None, **kwargs: object) -> list[checks.CheckMessage]:
    """Report an error if AUTOCOMMIT is off and the isolation level is not READ COMMITTED.

    Without autocommit the site starts every transaction, so this app cannot choose the level. The server's
    default level is queried only where checks may use the database, as in `migrate`.
    """
    if settings.DATABASES.get(database(), {}).get("AUTOCOMMIT", True):
        return []
    connection = get_connection()
    level = site_level(connection) if connection.alias in (databases or ()) else configured_level(connection)
    if level in (None, READ_COMMITTED):
        return []
    message = (
        f"The database {connection.alias!r} has AUTOCOMMIT off and uses the isolation level {level}, so "
        "concurrent requests could leave a removed user with access."
    )
    hint = f"In DATABASES, set AUTOCOMMIT to True, or OPTIONS['isolation_level'] to {READ_COMMITTED}."
    return [problem("E012", message, hint)]
