from django.contrib.auth.models import AbstractUser
from django.db import models
from django.db.models.signals import post_save
from django.dispatch import receiver


class User(AbstractUser):
    api_key = models.CharField(max_length=40, blank=True)
    access_key = models.CharField(max_length=40, blank=True)


class Person(User):
    class Meta:
        proxy = True


class LicenceKey(models.Model):
    buyer = models.ForeignKey(User, models.CASCADE)
    key = models.CharField(max_length=40)

    def __str__(self):
        return self.key


class ProjectRole(models.Model):
    user = models.ForeignKey(User, models.CASCADE)
    role = models.CharField(max_length=40)

    def __str__(self):
        return self.role


@receiver(post_save, sender=Person)
def make_inbox(instance, **kwargs):
    instance.has_inbox = True
