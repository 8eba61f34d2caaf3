"""The actor to whom a change is attributed in the activity log."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..models import Event
from ..models.accounts import Account


@dataclass
class Actor:
    """Whoever makes a change: a provider, a member of staff, a management command or the site's code."""

    source: str
    name: str
    #: The primary key of the account that acts, if one does.
    account_key: str | None = None
    #: A function that describes the request for the log. It is called only if something is logged.
    request: Callable[[], str] = str
    #: A function that returns the scheme and host at which the request reached the site.
    origin: Callable[[], str] = str
    #: The attribute names in the request that were ignored because no schema has them.
    ignored: list[str] = field(default_factory=list)
    #: Whether an event has been recorded for the request.
    logged: bool = False

    @property
    def is_provider(self) -> bool:
        """Return whether the change is made by an identity provider's request.

        Staff's locks on users, provider options and the limit on removals apply to providers, but not to
        staff.
        """
        return self.source == Event.Source.API

    @classmethod
    def staff(cls, account: Account) -> "Actor":
        return cls(Event.Source.STAFF, account.get_username(), str(account.pk))

    @classmethod
    def command(cls, name: str) -> "Actor":
        return cls(Event.Source.COMMAND, f"manage.py {name}")

    @classmethod
    def site(cls) -> "Actor":
        return cls(Event.Source.SITE, "site")
