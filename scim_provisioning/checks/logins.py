"""System checks for backends, sessions and tokens that could let a removed user keep access."""

from django.apps import apps
from django.conf import settings
from django.contrib.sessions.backends import signed_cookies
from django.core import checks
from django.utils.module_loading import import_string

from ..access.sessions import session_model, session_store
from .base import Messages, problem


def check_backends() -> Messages:
    """Warn of each AllowAllUsers authentication backend, since those let inactive accounts log in."""
    for backend in settings.AUTHENTICATION_BACKENDS:
        if "AllowAllUsers" in backend:
            hint = "Use a backend that refuses accounts whose is_active is False."
            yield problem(
                "W003", f"The authentication backend {backend} lets deactivated users log in.", hint
            )


def check_refresh_tokens() -> Messages:
    """Warn if Simple JWT is used without its blacklist app, which is needed to revoke refresh tokens."""
    classes = getattr(settings, "REST_FRAMEWORK", {}).get("DEFAULT_AUTHENTICATION_CLASSES", ())
    used = any("rest_framework_simplejwt" in str(each) for each in classes)
    if used and not apps.is_installed("rest_framework_simplejwt.token_blacklist"):
        hint = "Add rest_framework_simplejwt.token_blacklist to INSTALLED_APPS."
        yield problem(
            "W004",
            "Simple JWT's blacklist app is not installed, so the refresh tokens of deactivated users "
            "cannot be revoked.",
            hint,
        )


def check_session_engine() -> Messages:
    """Warn if sessions are stored outside the database, since some could then survive a deactivation."""
    if not any("SessionMiddleware" in name for name in settings.MIDDLEWARE or ()) or session_model():
        return
    if isinstance(session_store(), signed_cookies.SessionStore):
        fault = (
            "Sessions in signed cookies cannot be deleted, so a removed user who has a password keeps "
            "their sessions."
        )
    else:
        fault = (
            "Sessions outside the database can be found only by the session key that was recorded at "
            "login. A removed user therefore keeps any session that began before this app was installed, "
            "or in which they changed their password."
        )
    message = (
        f"{fault} Those sessions work again if the user is reactivated, and never stop working under an "
        "authentication backend that ignores is_active."
    )
    hint = (
        "Set SESSION_ENGINE to django.contrib.sessions.backends.cached_db or "
        "django.contrib.sessions.backends.db, or do not give provisioned accounts passwords."
    )
    yield problem("W007", message, hint)


def check_stateless_tokens() -> Messages:
    """Warn if Simple JWT is set to accept tokens without checking that the account is active."""
    classes = getattr(settings, "REST_FRAMEWORK", {}).get("DEFAULT_AUTHENTICATION_CLASSES", ())
    stateless = any(name in str(each) for each in classes for name in ("JWTStatelessUser", "JWTTokenUser"))
    if stateless or getattr(settings, "SIMPLE_JWT", {}).get("CHECK_USER_IS_ACTIVE") is False:
        message = (
            "A removed user's JWTs keep working until they expire, because Simple JWT is not set to check "
            "that the account is active."
        )
        hint = "Use simplejwt's JWTAuthentication, and leave SIMPLE_JWT['CHECK_USER_IS_ACTIVE'] on."
        yield problem("W008", message, hint)


@checks.register("scim_provisioning")
def check_headless_tokens(**kwargs: object) -> list[checks.CheckMessage]:
    """Warn if allauth's headless API issues JWTs that are not checked against a session."""
    if not _issues_headless_jwts() or getattr(settings, "HEADLESS_JWT_STATEFUL_VALIDATION_ENABLED", False):
        return []
    message = (
        "A removed user's access tokens from allauth's headless API go on working until they expire, "
        "since they are not checked against a session."
    )
    return [problem("W014", message, "Set HEADLESS_JWT_STATEFUL_VALIDATION_ENABLED = True.")]


def _issues_headless_jwts() -> bool:
    """Return whether allauth's headless API uses its JWT token strategy, or a subclass of it."""
    path = getattr(settings, "HEADLESS_TOKEN_STRATEGY", None)
    if not (path and apps.is_installed("allauth.headless")):
        return False
    try:
        bases = import_string(path).__mro__
    except (ImportError, AttributeError):
        return False
    return any(base.__module__.startswith("allauth.headless.tokens.strategies.jwt") for base in bases)
