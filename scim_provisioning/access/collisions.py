"""The error for a name that another account or Django group already has, which only staff can resolve."""

from django.contrib.auth.models import Group

from ..models.accounts import Account
from ..protocol.errors import Uniqueness


class LocalCollision(Uniqueness):
    """A SCIM uniqueness error that carries the account or Django group which already has the value."""

    cause = "collision"

    def __init__(self, detail: str, local: Account | Group, field: str = "name") -> None:
        super().__init__(detail)
        self.local, self.field = local, field

    @property
    def local_name(self) -> str:
        """Return the login name or name of the account or Django group that is in the way."""
        return self.local.name if isinstance(self.local, Group) else self.local.get_username()
