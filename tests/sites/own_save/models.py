import uuid

from django.contrib.auth.models import AbstractUser
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models.functions import Upper


class TextUUIDField(models.UUIDField):
    """A UUID field stored as text on MariaDB, as on a site that used it before Django 5.0."""

    def db_type(self, connection):
        return "char(32)" if connection.vendor == "mysql" else super().db_type(connection)

    def get_db_prep_value(self, value, connection, prepared=False):
        value = super().get_db_prep_value(value, connection, prepared)
        return value.hex if value is not None and connection.vendor == "mysql" else value


class User(AbstractUser):
    id = TextUUIDField(primary_key=True, default=uuid.uuid4)
    shouted = models.GeneratedField(
        expression=Upper("last_name"), output_field=models.CharField(max_length=150), db_persist=True
    )
    plan = models.CharField(max_length=10, db_default="free")
    sort_name = models.CharField(max_length=310, blank=True)
    reference = models.CharField(max_length=8, blank=True)
    saved_at = models.DateTimeField(auto_now=True)

    def save(self, *args, **kwargs):
        if any(character.isdigit() for character in self.last_name):
            raise ValidationError({"last_name": "A name has no digits."})
        self.username, self.email = self.username.lower(), self.email.lower()
        self.sort_name = f"{self.last_name}, {self.first_name}"
        super().save(*args, **kwargs)
        if not self.reference:
            self.reference = self.pk.hex[:8]
            super().save(*args, **kwargs)


class Desk(models.Model):
    user = models.OneToOneField(User, models.CASCADE)
    title = models.CharField(max_length=50)

    def __str__(self):
        return self.title

    def save(self, *args, **kwargs):
        if self.title == "Emperor":
            raise ValidationError("There is no such post.")
        self.title = self.title.upper()
        super().save(*args, **kwargs)
