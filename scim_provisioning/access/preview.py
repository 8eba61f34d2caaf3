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
    """The changes to accounts and their rights that a preview (dry run) keeps in memory instead of saving."""

    #: The accounts that would have been saved.
    accounts: ChainMap[AccountPk, Account] = field(default_factory=ChainMap)
    #: For each account, whether it would now have each right that was given or taken.
    rights: ChainMap[AccountPk, dict[int, bool]] = field(default_factory=ChainMap)

    def branch(self) -> "Preview":
        """Return a child of this preview's in-memory state, so that one operation's changes can be discarded.

        They reach the parent only if `merge` is called.
        """
        return Preview(self.accounts.new_child(), self.rights.new_child())

    def merge(self, branch: "Preview") -> None:
        """Copy the in-memory account and rights changes of a child preview into this one."""
        self.accounts.update(branch.accounts.maps[0])
        self.rights.update(branch.rights.maps[0])

    def set_right(self, account_pks: Iterable[AccountPk], right: int, *, present: bool) -> None:
        """Note, for a preview only, that these accounts gain or lose a Django group or staff status."""
        for pk in account_pks:
            self.rights[pk] = {**self.rights.get(pk, {}), right: present}


def current_preview() -> Preview | None:
    """Return the in-memory state of the preview (dry run) in progress, or None outside one."""
    return ambient.current().preview


def with_previewed_changes(account: Account) -> Account:
    """Return a copy of the account with the running preview's unsaved changes, or else the account itself."""
    preview = current_preview()
    return copy(preview.accounts[account.pk]) if preview and account.pk in preview.accounts else account


def previewed_rights(account_pks: Collection[AccountPk]) -> dict[tuple[AccountPk, int], bool]:
    """Return {(account, right): whether it is granted} for the rights that the running preview changed."""
    if (preview := current_preview()) is None:
        return {}
    return {
        (pk, right): present for pk in account_pks for right, present in preview.rights.get(pk, {}).items()
    }


def run_as_preview(writes: Callable[[], T]) -> T:
    """Call `writes` as a preview (dry run) in a transaction that is rolled back, and return its result."""

    def run() -> T:
        with ambient.entered(ambient.current()._replace(work=None, preview=Preview(), attempt=None)):
            result = writes()
        transaction.set_rollback(True, using=database())
        return result

    return atomically(run)
