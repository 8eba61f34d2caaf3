"""Maintain `LocalEmail`, the index of local accounts' case-folded email addresses and login names.

With it, creating a user finds a local account of the same person without reading the site's whole table.
"""

from functools import partial

from django.db.models import Exists, OuterRef, QuerySet, Value
from django.db.models.functions import Coalesce, Lower

from ..db.database import in_batches
from ..db.transactions import atomically
from ..models import LocalEmail
from ..models.account_records import folded_email, folded_login
from ..models.accounts import Account, account_field, accounts
from .tenancy import has_tenant_roles


def _needs_index_row(account: Account) -> bool:
    """Return whether an account needs a `LocalEmail` index row: it has an email, or the site has tenants."""
    return bool(folded_email(account)) or has_tenant_roles()


def index(account: Account, *, is_new: bool = False) -> None:
    """Create, update or delete the account's `LocalEmail` row to match its email address and login name."""
    if _needs_index_row(account):
        folded = {"value": folded_email(account), "login": folded_login(account)}
        LocalEmail.objects.update_or_create(account_id=account.pk, defaults=folded)
    elif not is_new:
        LocalEmail.objects.filter(account_id=account.pk).delete()


def index_all() -> int:
    """Update the `LocalEmail` rows of all local accounts, and return how many rows were written.

    This catches up with writes that sent no signal, such as `bulk_create`.
    """
    return sum(atomically(partial(_index_batch, batch)) for batch in in_batches(_possibly_stale_accounts()))


def _possibly_stale_accounts() -> QuerySet[Account]:
    """Return the accounts that no provider manages and whose `LocalEmail` index row may be missing or stale.

    It may return too many, because the database's lower-casing agrees with this app's case-folding only for
    plain letters.
    """
    rows = accounts().filter(scim_identity=None)
    email, login = account_field(rows.model.get_email_field_name()), rows.model.USERNAME_FIELD
    if not all(hasattr(field, "db_collation") for field in (account_field(login), email) if field):
        return rows  # The fields are not text, so SQL cannot compare them.
    same = {"login": Lower(OuterRef(login))}
    same |= {"value": Lower(Coalesce(OuterRef(email.name), Value("")))} if email else {}
    return rows.filter(~Exists(LocalEmail.objects.filter(account=OuterRef("pk"), **same)))


def _index_batch(batch: list[Account]) -> int:
    """Replace these accounts' missing or outdated `LocalEmail` rows, and return how many were written."""
    rows = LocalEmail.objects.filter(account__in=batch).values_list("account_id", "value", "login")
    known = set(rows)
    wanted = {(each.pk, folded_email(each), folded_login(each)) for each in batch if _needs_index_row(each)}
    if stale := [pk for pk, _value, _login in known - wanted]:
        LocalEmail.objects.filter(account__in=stale).delete()
    new = [LocalEmail(account_id=pk, value=value, login=login) for pk, value, login in sorted(wanted - known)]
    LocalEmail.objects.bulk_create(new, ignore_conflicts=True)  # The site may have saved one meanwhile.
    return len(new)
