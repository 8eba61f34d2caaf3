"""Base models, the base queryset, fields and time helpers that this app's models share."""

import uuid
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any, Self, TypeVar

from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from ..db import sql
from ..db.database import batches, database, get_connection
from ..db.isolation import single_write_read_committed

M = TypeVar("M", bound=models.Model)

#: The maximum length of an indexed text column. At four bytes a character, it fits every database's index.
MAX_INDEXED_LENGTH = 512


def now() -> datetime:
    """Return the current time in whole milliseconds, so that a client can filter on exactly what it saw."""
    moment = timezone.now()
    return moment.replace(microsecond=moment.microsecond // 1000 * 1000)


def aware(moment: datetime) -> datetime:
    """Return the time as an aware datetime. A naive one, as stored with USE_TZ off, is in the site's zone."""
    return moment if moment.tzinfo else moment.replace(tzinfo=timezone.get_default_timezone())


def storable_time(moment: datetime) -> datetime:
    """Return an aware time in a form that the database can store.

    The result is clamped to the years 1000 to 9999, and is naive if USE_TZ is off.
    """
    moment = min(max(moment, datetime(1000, 1, 3, tzinfo=UTC)), datetime(9999, 12, 30, tzinfo=UTC))
    return moment if settings.USE_TZ else timezone.make_naive(moment, timezone.get_default_timezone())


def new_id() -> str:
    """Return a new random SCIM id."""
    return str(uuid.uuid4())


class PrimaryQuerySet(models.QuerySet[M]):
    """The base queryset of this app's models. It reads from the primary database, never from a replica."""

    @property
    def db(self) -> str:
        return self._db or database()  # type: ignore[attr-defined]

    def get_for_update(self, pk: int) -> M:
        """Take a row lock on the object with this primary key, and return the object."""
        return self.select_for_update().get(pk=pk)

    def select_for_no_key_update(self) -> Self:
        """Return a queryset that takes row locks, with FOR NO KEY UPDATE where the database has it.

        Such a row lock blocks other writers of the row, but not the insert of a row with a foreign key to it.
        """
        return self.select_for_update(no_key=get_connection().features.has_select_for_no_key_update)

    def update(self, **values: object) -> int:
        """Update the rows. Outside a transaction, run the statement at READ COMMITTED."""
        with single_write_read_committed():
            return super().update(**values)

    def update_by_pks(self, pks: Iterable[int], **values: object) -> None:
        """Set these values on the rows with these primary keys, in batches."""
        for batch in batches(pks):
            self.filter(pk__in=batch).update(**values)

    def delete_by_pks(self, pks: Iterable[int]) -> None:
        """Delete the rows with these primary keys, in batches."""
        for batch in batches(pks):
            with single_write_read_committed():
                self.filter(pk__in=batch).delete()


class KeyField(models.CharField):
    """A CharField that compares by code point on every database, whatever the default collation."""

    def db_parameters(self, connection: Any) -> dict[str, Any]:
        collation = {"postgresql": "C"}.get(connection.vendor)
        if connection.vendor == "mysql":
            collation = "utf8mb4_nopad_bin" if connection.mysql_is_mariadb else "utf8mb4_0900_bin"
        return {**super().db_parameters(connection), "collation": collation}


def live_field() -> Any:
    """Return a new `live` field, which is True until the row is soft-deleted and NULL afterwards.

    Unique constraints include this field. NULLs never collide, so the constraints apply to live rows only,
    even on MariaDB, which has no partial indexes.
    """
    return models.BooleanField(null=True, default=True, editable=False)


class DocumentModel(models.Model):
    """An abstract model that stores SCIM attributes as a JSON document."""

    document = models.JSONField(default=dict, editable=False)
    #: The document as `protocol.searchable` flattens it.
    search = models.JSONField(default=dict, editable=False)
    created_at = models.DateTimeField(_("created at"), default=now, editable=False)
    modified_at = models.DateTimeField(_("last changed at"), default=now, editable=False)

    class Meta:
        abstract = True


class Provisioned(DocumentModel):
    """The abstract base of provisioned users and groups: their ids, name, version and soft deletion."""

    scim_id = KeyField(_("SCIM ID"), max_length=255, default=new_id)
    external_id = KeyField(_("external ID"), max_length=MAX_INDEXED_LENGTH, null=True, blank=True)
    #: The folded userName or displayName.
    name_key = KeyField(max_length=MAX_INDEXED_LENGTH)
    version = models.PositiveBigIntegerField(default=1)
    live = live_field()
    deleted_at = models.DateTimeField(_("deleted at"), null=True, blank=True, db_index=True)
    reviewed_at = models.DateTimeField(_("marked as reviewed at"), null=True, blank=True)

    class Meta:
        abstract = True

    def column_values(self) -> dict[str, Any]:
        """Return the current value of each column except `search`, to pass to `changed_since` later."""
        return {name: getattr(self, name) for name in sql.columns(type(self))}

    def changed_since(self, old: dict[str, Any]) -> list[str]:
        """Return the names of the columns that differ from `old`, an earlier result of `column_values`."""
        return [name for name, value in old.items() if getattr(self, name) != value]

    def bump_version(self) -> None:
        """Increase the resource's version and set its modification time to now, without saving."""
        self.version, self.modified_at = self.version + 1, now()
