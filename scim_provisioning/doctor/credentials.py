"""Give the made-up user sample credentials in the site's tables, and check that deactivation revokes them."""

import secrets
from collections.abc import Iterator
from dataclasses import dataclass, field

from django.db import models

from ..access.permissions import foreign_keys_to
from ..access.tokens import accounts_with_tokens
from ..models.accounts import Account, accounts
from .findings import AdapterCode, Finding, Fix
from .rows import ForeignKeyField, foreign_keys_to_accounts, is_history, make_row, query_code, words_of
from .sandbox import attempt
from .site_code import package_of

_SECRET_WORDS = {"token", "key", "apikey", "secret"}
#: Words in a field's name that also suggest a secret, if its model is named after one.
_STORED_SECRET_WORDS = {
    "digest",
    "hash",
    "hashed",
    "code",
    "value",
    "password",
    "checksum",
    "jti",
    "plaintext",
}
#: Words in the names of secrets that are not used to log in.
_NON_LOGIN_WORDS = {
    *("push", "device", "fcm", "apn", "invite", "invitation", "unsubscribe", "verification", "confirmation"),
    *("public", "pair", "gpg", "pgp", "totp", "otp", "webauthn", "cache", "idempotency", "sort"),
}
#: Packages whose tokens `Adapter.revoke_access` revokes. Their other rows do not log an account in.
TOKEN_PACKAGES = {"rest_framework", "rest_framework_simplejwt", "knox", "oauth2_provider", "allauth"}
_SECOND_FACTORS = {"django_otp", "two_factor"}


@dataclass
class CredentialTable:
    """A model that appears to store accounts' credentials, and the rows of scim_doctor's test user in it."""

    model: type[models.Model]
    #: The foreign keys from the model to the account: one, or two if the model refers to a profile.
    foreign_keys: tuple[ForeignKeyField, ...]
    secret_fields: "list[models.Field[object, object]]"
    #: Whether the names leave no doubt that a row is a credential.
    is_certain: bool
    #: The values of the made-up user's rows before the deactivation. Empty if no row could be created.
    rows: list[dict[str, object]] = field(default_factory=list)

    def rows_of(self, account: Account) -> models.QuerySet[models.Model]:
        return self.model._base_manager.filter(
            **{"__".join(foreign_key.name for foreign_key in self.foreign_keys): account}
        )


def _credential_tables() -> Iterator[CredentialTable]:
    """Yield each model that refers to an account or its profile, and whose name or fields suggest secrets."""
    paths: list[tuple[ForeignKeyField, ...]] = [(foreign_key,) for foreign_key in foreign_keys_to_accounts()]
    paths += [
        (foreign_key, own)
        for own in foreign_keys_to_accounts()
        if own.one_to_one
        for foreign_key in foreign_keys_to(own.model)
    ]
    for foreign_keys in paths:
        model, named = foreign_keys[0].model, words_of(foreign_keys[0].model.__name__)
        texts = [each for each in model._meta.concrete_fields if _stores_text(each)]
        is_named = bool(named & {*_SECRET_WORDS, "credential", "password"})
        fields = [each for each in texts if _names_secret(words_of(each.name), in_secret_table=is_named)]
        is_record = model._meta.auto_created or is_history(model)
        if is_record or package_of(model) in _SECOND_FACTORS or not (fields or is_named):
            continue
        # The word "key" alone is not enough: it may mean a licence key, or anything else.
        names = [named, *(words_of(each.name) for each in fields if is_named)]
        is_certain = any(_names_secret(words, in_secret_table=False) for words in names)
        yield CredentialTable(
            model, foreign_keys, fields, is_certain and bool(fields) and not named & _NON_LOGIN_WORDS
        )


def create_sample_credentials(account: Account) -> list[CredentialTable]:
    """Give scim_doctor's test account a row in each table that seems to store credentials. Return the tables.

    Also create the related rows that would protect such a row from deletion, as a real site may have them.
    """
    tables = list(_credential_tables())
    for each in tables:
        owner: models.Model | None = account
        for foreign_key in reversed(each.foreign_keys):
            rows = foreign_key.model._base_manager.filter(**{foreign_key.name: owner}) if owner else None
            owner = (
                None
                if rows is None
                else rows.first() or make_row(foreign_key.model, **{foreign_key.name: owner})
            )
        for foreign_key in _protecting_foreign_keys(each.model) if owner else ():
            make_row(foreign_key.model, **{foreign_key.name: owner})
        each.rows = list(each.rows_of(account).values())
    return tables


def _protecting_foreign_keys(model: type[models.Model]) -> list[ForeignKeyField]:
    """Return the foreign keys to the model that prevent deletion, by PROTECT or RESTRICT."""
    return [
        foreign_key
        for foreign_key in foreign_keys_to(model)
        if foreign_key.remote_field.on_delete in (models.PROTECT, models.RESTRICT)
    ]


def _names_secret(words: set[str], *, in_secret_table: bool) -> bool:
    """Return whether the words of a field's or model's name suggest that it stores a secret."""
    if in_secret_table:
        return bool(words & (_SECRET_WORDS | _STORED_SECRET_WORDS))
    return bool(
        words & (_SECRET_WORDS - {"key"})
        or ("key" in words and words & {"api", "access", "auth", "login", "ssh", "personal"})
    )


def _stores_text(column: "models.Field[object, object]") -> bool:
    return isinstance(column, models.CharField | models.TextField | models.UUIDField | models.BinaryField)


def check_credentials(
    tables: list[CredentialTable], deactivated_account: Account, confirmed: list[CredentialTable]
) -> Iterator[Finding]:
    """Yield a scim_doctor finding for each table where deactivating the test user left a credential intact.

    It is a fault if the table certainly stores credentials, or is in `confirmed`: the tables whose rows
    authenticated the user to the site's API. Tables that could not be tested, and unrevoked tokens of
    well-known packages, are reported too.
    """
    for each in tables:
        label = each.model._meta.label
        if package_of(each.model) in TOKEN_PACKAGES:
            continue
        if each.rows and not any(row in each.rows for row in each.rows_of(deactivated_account).values()):
            continue
        names = ", ".join(secret.name for secret in each.secret_fields)
        fields = f" ({names})" if names else ""
        if each.rows and (each.is_certain or each in confirmed):
            message = (
                f"A deactivated user's credentials in {label}{fields} are not revoked, and would work again "
                "after a reactivation. Revoke them in Adapter.revoke_access(). If these rows do not let "
                "anybody log in, add this finding's id to DOCTOR_UNDERSTOOD."
            )
            yield Finding(f"credential:{label}", message, _revocation_fix(each))
        else:
            fate = (
                "They are not changed when the user is deactivated"
                if each.rows
                else "They were not tested, because scim_doctor could not create one"
            )
            message = (
                f"Rows in {label}{fields} belong to an account and look like credentials. {fate}. If they "
                "let somebody log in, clear or delete them in Adapter.revoke_access()."
            )
            yield Finding(f"credential:{label}", message, is_fault=False)
    if accounts_with_tokens([deactivated_account.pk]):
        message = (
            "A deactivated user keeps tokens that the default Adapter.revoke_access() revokes, such as "
            "Django REST framework's, because your adapter does not revoke them."
        )
        edit = {"your adapter's revoke_access(), as its first line": ("super().revoke_access(account)",)}
        yield Finding("credential:Adapter.revoke_access", message, Fix(edits=edit))


def _revocation_fix(table: CredentialTable) -> Fix:
    """Return the `revoke_access()` code that scim_doctor suggests to delete an account's rows in a table.

    If other rows protect them from deletion, the code replaces their secrets instead. The fix is empty if
    that is not possible either.
    """
    code, imports = query_code(*table.foreign_keys)
    rows = code if imports else f"{code}.all()"
    statements = [f"{rows}.delete()"]
    if _protecting_foreign_keys(table.model):
        texts = [
            each for each in table.secret_fields if isinstance(each, models.CharField | models.TextField)
        ]
        if not texts or any(each.primary_key for each in texts):
            return Fix()
        statements = [
            f"for row in {rows}:  # Other rows protect these from deletion.",
            *(f"    row.{f.name} = secrets.token_hex({min(f.max_length or 64, 64) // 2})" for f in texts),
            f"    row.save(update_fields={[each.name for each in texts]!r})",
        ]
        imports = (*imports, "import secrets")
    super_call = "super().revoke_access(account)"
    method = AdapterCode(
        "revoke_access(self, account)", tuple(statements), super_call=super_call, imports=imports
    )
    return Fix(adapter=(method,))


def fill_account_secrets(account: Account) -> dict[str, object]:
    """Save random values in the empty fields of scim_doctor's test account that look like credentials.

    Return the values of all such fields by name, to check later that deactivation changes them.
    """
    texts = [
        each
        for each in account._meta.concrete_fields
        if isinstance(each, models.CharField | models.TextField)
    ]
    values: dict[str, object] = {
        each.name: getattr(account, each.name) or secrets.token_hex(20)[: each.max_length]
        for each in texts
        if _names_secret(words := words_of(each.name), in_secret_table=False) and not words & _NON_LOGIN_WORDS
    }
    changed = attempt(lambda: accounts().filter(pk=account.pk).update(**values)) if values else 0
    return values if changed else {}


def check_account_secrets(values: dict[str, object], deactivated_account: Account) -> Iterator[Finding]:
    """Yield a scim_doctor finding for each token-like account field that deactivation left unchanged."""
    for name in (name for name, value in values.items() if getattr(deactivated_account, name) == value):
        label = f"{deactivated_account._meta.label}.{name}"
        message = (
            f"{label} looks like a credential, and is not changed when the user is deactivated. If it lets "
            "somebody log in, replace its value in Adapter.revoke_access()."
        )
        yield Finding(f"credential:{label}", message, is_fault=False)
