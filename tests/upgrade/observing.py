"""Look at a site from outside, in the same way before and after the upgrade."""

import re
from contextlib import closing
from urllib.parse import urljoin

import dj_database_url
import requests
from django.db.utils import ConnectionHandler

CORE, IAM = "/scim/v2", "/webservice/scim2/v1"
PAGE_SIZE = 20


def connect(site):
    """Open a connection to the site's database. It spares each look at a table the start of a process."""
    return closing(ConnectionHandler({"default": dj_database_url.parse(site.url)})["default"])


def rows(database, table):
    """Return the rows of a table, by their primary keys."""
    with database.cursor() as cursor:
        cursor.execute(f"SELECT * FROM {database.ops.quote_name(table)}")
        columns = [column[0] for column in cursor.description]
        found = [dict(zip(columns, values, strict=True)) for values in cursor.fetchall()]
        keys = ["id"] if "id" in columns else database.introspection.get_primary_key_columns(cursor, table)
    return {row[keys[0]]: row for row in found}


def tables(database):
    return {table: rows(database, table) for table in database.introspection.table_names()}


def accounts(database):
    """Return each account's columns, groups and permissions, by its login."""
    users, groups, permissions = (rows(database, f"auth_{name}") for name in ("user", "group", "permission"))
    for owner in (*users.values(), *groups.values()):
        owner.update(groups=[], own_permissions=[], group_permissions=[])
    for link in rows(database, "auth_group_permissions").values():
        groups[link["group_id"]]["own_permissions"].append(permissions[link["permission_id"]]["codename"])
    for link in rows(database, "auth_user_user_permissions").values():
        users[link["user_id"]]["own_permissions"].append(permissions[link["permission_id"]]["codename"])
    for link in rows(database, "auth_user_groups").values():
        users[link["user_id"]]["groups"].append(groups[link["group_id"]]["name"])
        users[link["user_id"]]["group_permissions"] += groups[link["group_id"]]["own_permissions"]
    return {
        user["username"]: {
            name: sorted(each) if isinstance(each, list) else each for name, each in user.items()
        }
        for user in users.values()
    }


def stored(database):
    return {"tables": tables(database), "accounts": accounts(database)}


class Browser(requests.Session):
    """A session that keeps its cookies, and follows no redirect."""

    CSRF = "c" * 32

    def __init__(self, server, **cookies):
        super().__init__()
        self.origin, self.trust_env = server.origin, False
        for name, value in {"csrftoken": self.CSRF, **cookies}.items():
            self.cookies.set(name, value, domain="127.0.0.1")

    def request(self, method, url, **options):
        options |= {"timeout": 120, "allow_redirects": False}
        return super().request(method, urljoin(self.origin, url), **options)

    def submit(self, path, **form):
        return self.post(path, {**form, "csrfmiddlewaretoken": self.CSRF})

    def login(self):
        """Return whom the home page names as logged in, or None."""
        said = re.search(r"You are logged in as ([\w.@-]*\w)", self.get("/").text)
        return said and said[1]


def read(server, token, path, **query):
    """GET a path, and return the status and the JSON. The host is fixed, so no URL depends on the port."""
    with Browser(server) as browser:
        reply = browser.get(
            path, params=query, headers={"Host": "localhost", "Authorization": f"Bearer {token}"}
        )
    return reply.status_code, reply.json()


def endpoints(server, token):
    """Return the path of every resource type on both mounts."""
    types = {mount: read(server, token, f"{mount}/ResourceTypes")[1]["Resources"] for mount in (CORE, IAM)}
    return [f"{mount}/{each['endpoint'].rpartition('/')[2]}" for mount in types for each in types[mount]]


def listing(server, token, path):
    """Return the resources on all pages of an endpoint, or the status with which it is refused."""
    resources = []
    while True:
        status, page = read(server, token, path, startIndex=len(resources) + 1, count=PAGE_SIZE)
        if status != 200:
            return status
        resources += page["Resources"]
        if len(page["Resources"]) < PAGE_SIZE:
            assert len(resources) == page["totalResults"]
            return resources


def powers(server, token):
    """Return the statuses of a read, and of a write that changes nothing because it is invalid."""
    return server.call(token, "GET", "/Users?count=0")[0], server.call(token, "POST", "/Users", {})[0]


def served(server, facts, paths):
    return {
        "resources": {
            (slug, path): listing(server, token, path)
            for slug, token in facts["providers"].items()
            for path in paths
        },
        "tokens": {kind: powers(server, token) for kind, token in facts["tokens"].items()},
    }
