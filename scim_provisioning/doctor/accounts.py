"""Check whether the site's code can re-enable a deactivated account, or misses provisioning's saves."""

import inspect
import re
from collections.abc import Callable, Iterator
from functools import partial

from django.apps import apps
from django.contrib.auth import get_user_model
from django.db.models import Model
from django.db.models.signals import ModelSignal, post_save, pre_save

from ..adapter import get_adapter
from ..api.mounts import all_patterns
from ..models.accounts import Account
from .findings import Finding, Fix
from .person import Person
from .sandbox import attempt, rolled_back
from .site_code import checks_for_managed_accounts, dotted_name, is_site_code, source_of, view_of

_ENABLES_BY_UPDATE = re.compile(r"\.a?update\([^)]*\bis_active=True")
_REACTIVATION_METHODS = ("reactivate", "activate")


def check_reactivation(person: Person) -> Iterator[Finding]:
    """Yield a scim_doctor fault for each user model method that can re-enable a deactivated user's account.

    `save()`, `activate()` and `reactivate()` are each tried and rolled back.
    """
    model = get_user_model()
    methods = [
        getattr(model, name)
        for name in _REACTIVATION_METHODS
        if inspect.isfunction(getattr(model, name, None))
    ]
    ways: list[tuple[object, Callable[[Account], object]]] = [(model.save, _enable_and_save)]
    for method, enable in (*ways, *zip(methods, methods, strict=True)):
        with rolled_back():
            attempt(partial(enable, person.account()))
            is_enabled = person.account().is_active
        if is_enabled:
            name = dotted_name(method)
            message = (
                f"{name}() enables a deactivated user's account without calling Django's save(), so the "
                "account stays enabled until scim_maintain next runs. Change the method so that it does "
                "not enable accounts that a provider manages."
            )
            lines = ("from scim_provisioning.helpers import is_managed", "if is_managed(self):", "    return")
            edits = {} if method is model.save else {f"{name}(), as its first lines": lines}
            yield Finding(f"reactivation:{name}", message, Fix(edits=edits))


def _enable_and_save(account: Account) -> None:
    get_adapter().set_active(account, True)
    account.save()


def check_enabling_views() -> Iterator[Finding]:
    """Yield a scim_doctor finding for each view whose source sets is_active=True with `update()`.

    That sends no signal, so it could re-enable a deactivated user unnoticed. Views that check for managed
    accounts are skipped.
    """
    views = {dotted_name(view): view for view in (view_of(each.callback) for _prefix, each in all_patterns())}
    for name, view in views.items():
        source = source_of(view)
        if _ENABLES_BY_UPDATE.search(source) and not checks_for_managed_accounts(source):
            message = (
                f"The view {name} sets is_active with update(). If a deactivated user can reach the view, "
                "their account is enabled until scim_maintain next runs, although login() still refuses "
                "them. Use save() instead, or exclude managed accounts with .filter(scim_identity=None)."
            )
            yield Finding(f"reactivation:{name}", message, is_fault=False)


def check_proxy_receivers() -> Iterator[Finding]:
    """Yield a scim_doctor finding for each save receiver connected only to a proxy of the user model.

    Such a receiver does not run when provisioning saves an account.
    """
    user_model = get_user_model()
    concrete = user_model._meta.concrete_model
    for model in apps.get_models():
        if model._meta.concrete_model is concrete and model is not user_model:
            for name, signal in (("pre_save", pre_save), ("post_save", post_save)):
                user_model_receivers = _receivers(signal, user_model)
                for receiver in (
                    each for each in _receivers(signal, model) if each not in user_model_receivers
                ):
                    yield _proxy_receiver_finding(dotted_name(receiver), name, model)


def _receivers(signal: ModelSignal, sender: type[Model]) -> list[object]:
    """Return the site's own receivers that a model signal would call for this sender."""
    # Django has no public way to list a signal's receivers.
    return [each for own in signal._live_receivers(sender) for each in own if is_site_code(each)]


def _proxy_receiver_finding(receiver: str, signal: str, proxy: type[Model]) -> Finding:
    """Return scim_doctor's finding for a signal receiver connected only to a proxy of the user model."""
    message = (
        f"{receiver} receives {signal} only for {proxy._meta.label}, a proxy of the user model. "
        f"Provisioning saves {get_user_model()._meta.label}, so the receiver does not run for provisioned "
        "accounts. If they need it, connect it to both models."
    )
    line = f"{signal}.connect({receiver.rpartition('.')[2]}, sender=settings.AUTH_USER_MODEL)"
    edits = {f"{receiver.rpartition('.')[0]}, at the end": ("from django.conf import settings", line)}
    return Finding(f"receiver:{receiver}", message, Fix(edits=edits), is_fault=False)
