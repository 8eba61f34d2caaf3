"""The condition that limits a query to the rows of one provider or directory."""

from django.db.models import F, Model, Q
from django.db.models.functions import Coalesce
from django.db.models.lookups import Exact


def owned_by(column: str, owner: Model | int, *, avoid_index: bool = False, in_order: bool = False) -> Q:
    """Return a condition that limits a query to the rows of one provider, directory or group.

    It selects the rows whose `column` equals the primary key of `owner`, which is that object.

    With `avoid_index`, the condition cannot use an index. Use that when the query has a more selective
    indexed condition. The statistics of a large table know nothing of a new tenant, so a planner would
    otherwise pick the index on `column`, and scan all of that tenant's rows on each request of its first
    sync.

    Use `in_order` when such a query reads many rows in batches, in the order of its own index. The condition
    is then wrapped in COALESCE, which the planner expects half of all rows to pass. If it expected few, it
    would read and sort all the remaining rows for each batch.
    """
    pk = owner.pk if isinstance(owner, Model) else owner
    if in_order:
        return Q(Coalesce(Exact(F(column), pk), False))
    return Q(Exact(F(column) + 0, pk)) if avoid_index else Q(**{column: pk})
