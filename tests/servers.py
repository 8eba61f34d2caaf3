"""Real gunicorn servers on loopback, over a throwaway database of the kind that DATABASE_URL names."""

import json
import os
import resource
import socket
import subprocess
import sys
import uuid
from contextlib import ExitStack, closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

ROOT = Path(__file__).parent.parent
SERVER_URL = urlsplit(os.environ.get("DATABASE_URL") or "sqlite:")
VENDOR = {"postgres": "postgresql", "postgresql": "postgresql", "mysql": "mysql"}.get(
    SERVER_URL.scheme, "sqlite"
)


def administer(statement):
    """Run SQL on the database server, outside any of the test's databases."""
    if VENDOR == "postgresql":
        import psycopg

        connection = psycopg.connect(SERVER_URL._replace(path="/postgres").geturl(), autocommit=True)
    else:
        import MySQLdb

        login = {"user": SERVER_URL.username, "password": SERVER_URL.password or ""}
        connection = MySQLdb.connect(SERVER_URL.hostname, port=SERVER_URL.port or 3306, **login)
    with closing(connection), connection.cursor() as cursor:
        cursor.execute(statement)
        return cursor.fetchall() if cursor.description else None


@contextmanager
def throwaway_database(directory):
    name = f"scim_{uuid.uuid4().hex[:12]}"
    if VENDOR == "sqlite":
        yield f"sqlite:///{directory}/{name}.sqlite3"
        return
    administer(f"CREATE DATABASE {name}")
    try:
        yield SERVER_URL._replace(path=f"/{name}").geturl()
    finally:
        administer(f"DROP DATABASE {name}" + (" WITH (FORCE)" if VENDOR == "postgresql" else ""))


class Site(ExitStack):
    """The example site on a migrated database. Its servers stop when it is closed.

    Commands and new servers run the code in `root`.
    """

    def __init__(self, directory, settings="example_project.settings", root=ROOT):
        super().__init__()
        self.root = root
        self.url = self.enter_context(throwaway_database(directory))
        self.env = {**os.environ, "DATABASE_URL": self.url, "DJANGO_SETTINGS_MODULE": settings}
        self.manage("migrate")

    def manage(self, *arguments):
        command = [sys.executable, "manage.py", *arguments]
        done = subprocess.run(
            command, cwd=self.root, env=self.env, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    def provider(self, slug, *arguments):
        return self.manage("scim_provider", "create", slug, *arguments).splitlines()[-1]

    def serve(self, workers=1, memory_cap=None, **env):
        listener = self.enter_context(socket.create_server(("127.0.0.1", 0)))
        options = f"--bind fd://{listener.fileno()} --workers {workers} --timeout 120 --log-level critical"
        process = subprocess.Popen(
            [sys.executable, "-m", "gunicorn", "example_project.wsgi", *options.split()],
            cwd=self.root,
            env=self.env | env,
            pass_fds=[listener.fileno()],
            preexec_fn=memory_cap
            and (lambda: resource.setrlimit(resource.RLIMIT_DATA, (memory_cap, memory_cap))),
        )
        self.callback(process.wait, 60)
        self.callback(process.terminate)
        return Server(process, listener.getsockname()[1])


class Server:
    def __init__(self, process, port):
        self.process, self.port, self.origin = process, port, f"http://127.0.0.1:{port}"

    def workers(self):
        children = Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children")
        return [int(pid) for pid in children.read_text().split()]

    def call(self, token, method, path, body=None):
        """Send a request, and return the status, the reply and its headers. A dictionary is sent as JSON."""
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=120)) as connection:
            data = json.dumps(body).encode() if isinstance(body, dict) else body
            connection.request(method, f"/scim/v2{path}", data, {"Authorization": f"Bearer {token}"})
            response = connection.getresponse()
            raw = response.read()
        return response.status, json.loads(raw) if raw else None, response.headers
