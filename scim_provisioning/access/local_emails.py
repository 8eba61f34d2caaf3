"""Keep `LocalEmail` current, so that a create can find a local account of the same person at once."""

from functools import partial

from ..db.database import in_batches
from ..db.transactions import atomically
from ..models import LocalEmail
from ..models.account_records import email_key
from ..models.accounts import Account, accounts


def index(account: Account, *, is_new: bool = False) -> None:
    if address := email_key(account):
        LocalEmail.objects.update_or_create(account_id=account.pk, defaults={"value": address})
    elif not is_new:
        LocalEmail.objects.filter(account_id=account.pk).delete()


def index_all() -> None:
    """Catch up with writes that sent no signal, such as `bulk_create`."""
    for batch in in_batches(accounts().filter(scim_identity=None)):
        known = dict(LocalEmail.objects.filter(account__in=batch).values_list("account_id", "value"))
        for account in batch:
            if known.get(account.pk, "") != email_key(account):
                atomically(partial(index, account))
