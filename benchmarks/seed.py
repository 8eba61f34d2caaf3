"""Fill a provider with the rows that a first sync leaves, in bulk: python -m benchmarks.seed SLUG COUNT."""

import sys

import django
from django.db import connection

from .people import person

#: The number of the user whose rows are copied.
_PATTERN = 9_876_543


def add_users(slug: str, count: int | list[int], prefix: str = "Seed") -> None:
    from django.contrib.auth.models import User
    from django.db import transaction

    from scim_provisioning.db.bulk import insert_objects
    from scim_provisioning.db.database import batches
    from scim_provisioning.models import Event, IdentityProvider, ProvisionedUser, UserEmail
    from scim_provisioning.provisioning import user_store

    provider = IdentityProvider.objects.get(slug=slug)
    for numbers in batches(range(count) if isinstance(count, int) else count):
        with transaction.atomic():
            people, accounts = [ProvisionedUser(provider=provider) for _ in numbers], []
            for user, number in zip(people, numbers, strict=True):
                user.set_document(person(number, prefix))
                user.login, (first, last) = user.user_name, user.display.split()
                names = {
                    "username": user.login,
                    "email": user.name_key,
                    "first_name": first,
                    "last_name": last,
                }
                accounts.append(User(password="!", **names))
            insert_objects(accounts)
            for user, account in zip(people, accounts, strict=True):
                user.account_id = account.pk
            insert_objects(people)
            UserEmail.objects.index(people, replace=False)
            about = {
                "provider": provider,
                "source": "api",
                "actor": slug,
                "action": "create",
                "resource_type": "User",
            }
            insert_objects(
                [
                    Event(**about, resource_pk=str(u.pk), label=u.login, after=user_store.snapshot(u))
                    for u in people
                ]
            )


def add_many_users(slug: str, count: int, prefix: str = "Seed") -> None:
    """Add the same rows as `add_users`, by having PostgreSQL copy one user's.

    Python would take ten minutes for a million.
    """
    from django.contrib.auth.models import User

    from scim_provisioning.models import Event, ProvisionedUser, UserEmail

    add_users(slug, [_PATTERN], prefix)
    user = ProvisionedUser.objects.latest("pk")
    rows = [User.objects.filter(pk=user.account_id), ProvisionedUser.objects.filter(pk=user.pk)]
    rows += [UserEmail.objects.filter(user=user), Event.objects.about("User", user)]
    digits = "LPAD(n::text, 7, '0')"
    swaps = {
        str(_PATTERN): digits,
        user.external_id: f"MD5('{prefix}.User' || {digits} || '@example.com')::uuid::text",
        user.scim_id: f"MD5('{slug}' || n)::uuid::text",
    }
    keys = {"account_id": user.account_id, "user_id": user.pk, "resource_pk": user.pk}
    with connection.cursor() as cursor:
        for model, pattern in ((each.model, each.get().pk) for each in rows):
            values = []
            for field in model._meta.concrete_fields:
                value, kind = f'"{field.column}"', field.cast_db_type(connection)
                if field.primary_key or field.column in keys:
                    value = f"({keys.get(field.column, pattern)} + 1 + n)::{kind}"
                elif field.name == "created_at":  # Each user is created a millisecond after the one before.
                    value += f" - ({count} - n) * INTERVAL '1 millisecond'"
                elif kind.startswith(("varchar", "text", "jsonb")):
                    value += "::text"
                    for old, new in swaps.items():
                        value = f"REPLACE({value}, '{old}', {new})"
                    value += f"::{kind}"
                values.append(value)
            table, names = (
                model._meta.db_table,
                ",".join(f'"{f.column}"' for f in model._meta.concrete_fields),
            )
            source = f"{table}, GENERATE_SERIES(0, {count - 1}) n WHERE id = {pattern}"
            cursor.execute(
                f"INSERT INTO {table} ({names}) SELECT {','.join(values)} FROM {source} ORDER BY n"
            )
            cursor.execute(f"SELECT SETVAL(PG_GET_SERIAL_SEQUENCE('{table}', 'id'), {pattern + count})")
    for each in reversed(rows):
        each.delete()


def analyse() -> None:
    statements = {"postgresql": "VACUUM ANALYZE", "sqlite": "ANALYZE"}
    tables = ", ".join(connection.introspection.table_names())
    connection.cursor().execute(statements.get(connection.vendor, f"ANALYZE TABLE {tables}"))


if __name__ == "__main__":
    django.setup()
    add_many_users(sys.argv[1], int(sys.argv[2]))
