import secrets
from dataclasses import dataclass

from django.contrib.auth.models import AbstractUser
from django.db import models


@dataclass(frozen=True, order=True)
class Key:
    """A primary key that no database driver knows, like the ids of hashid, ULID and TypeID fields."""

    number: int

    def __str__(self):
        return f"user_{self.number}"


def new_key():
    return Key(secrets.randbelow(2**62))


class KeyField(models.Field):
    def get_internal_type(self):
        return "BigIntegerField"

    def to_python(self, value):
        return (
            value if value is None or isinstance(value, Key) else Key(int(str(value).removeprefix("user_")))
        )

    def from_db_value(self, value, expression, connection):
        return self.to_python(value)

    def get_prep_value(self, value):
        return None if value is None else self.to_python(value).number


class User(AbstractUser):
    id = KeyField(primary_key=True, default=new_key, editable=False)
