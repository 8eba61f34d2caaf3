"""A router whose replica refuses every read."""

from contextvars import ContextVar

#: Off for the tests' own queries, and for other packages' views.
replica_in_use = ContextVar("replica_in_use", default=False)


class ReplicaRouter:
    def db_for_read(self, model, **hints):
        """Route reads to the replica while it is in use. It is not configured, so each such read fails."""
        admins_own = model._meta.app_label in ("admin", "contenttypes")
        return "replica" if replica_in_use.get() and not admins_own else "default"

    def db_for_write(self, model, **hints):
        return "default"

    def allow_relation(self, one, other, **hints):
        return True


def using_replica(get_response):
    def middleware(request):
        if request.path.startswith("/admin/"):
            request.user.get_all_permissions()  # Django's own reads of the session and the account.
        token = replica_in_use.set(not request.path.startswith(("/o/", "/accounts/")))
        try:
            return get_response(request)
        finally:
            replica_in_use.reset(token)

    return middleware
