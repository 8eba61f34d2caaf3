"""Run writes as a preview, which decides access and is rolled back without changing the site's tables.

What would have been saved to an account is kept in memory, so that a later write of the same preview sees it.
No `save()` of the site's models runs, and no hook that writes.
"""

from collections import ChainMap
from collections.abc import Callable, Collection, Iterable
from copy import copy
from dataclasses import dataclass, field
from typing import TypeVar

from django.db import transaction

from ..db import ambient
from ..db.database import database
from ..db.transactions import atomically
from ..models.accounts import Account, AccountPk

T = TypeVar("T")


@dataclass
class Preview:
    """The changes to accounts and their rights that a preview keeps in memory instead of saving."""

    #: The accounts that would have been saved.
    accounts: ChainMap[AccountPk, Account] = field(default_factory=ChainMap)
    #: For each account, whether it would now have each right that was given or taken.
    rights: ChainMap[AccountPk, dict[int, bool]] = field(default_factory=ChainMap)

    def branch(self) -> "Preview":
        """Return a child preview for one write, whose changes reach this preview only through `merge`."""
        return Preview(self.accounts.new_child(), self.rights.new_child())

    def merge(self, branch: "Preview") -> None:
        """Copy the changes made in a child preview into this one."""
        self.accounts.update(branch.accounts.maps[0])
        self.rights.update(branch.rights.maps[0])

    def set_right(self, account_pks: Iterable[AccountPk], right: int, *, present: bool) -> None:
        """Note in memory that these accounts would now have, or no longer have, a right."""
        for pk in account_pks:
            self.rights[pk] = {**self.rights.get(pk, {}), right: present}


def current_preview() -> Preview | None:
    """Return the preview that is running, or None if writes are real."""
    return ambient.current().preview


def with_previewed_changes(account: Account) -> Account:
    """Return a copy of the account as the current preview changed it, or else the account itself."""
    preview = current_preview()
    return copy(preview.accounts[account.pk]) if preview and account.pk in preview.accounts else account


def previewed_rights(account_pks: Collection[AccountPk]) -> dict[tuple[AccountPk, int], bool]:
    """Return whether each (account, right) that the current preview changed is now granted."""
    if (preview := current_preview()) is None:
        return {}
    return {
        (pk, right): present for pk in account_pks for right, present in preview.rights.get(pk, {}).items()
    }


def run_as_preview(writes: Callable[[], T]) -> T:
    """Call `writes` as a preview, in one transaction that is then rolled back, and return its result."""

    def run() -> T:
        with ambient.entered(ambient.current()._replace(work=None, preview=Preview(), attempt=None)):
            result = writes()
        transaction.set_rollback(True, using=database())
        return result

    return atomically(run)
