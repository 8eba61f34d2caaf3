"""Start a site on a throwaway database, and time requests to it. Loopback only."""

import json
import os
import secrets
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import psycopg

ROOT = Path(__file__).resolve().parent.parent
POSTGRES = os.environ.get("BENCH_POSTGRES", "postgres://postgres@127.0.0.1")
#: The settings modules of the two sites that can be served.
EXAMPLE_SITE, PLAIN_SITE = "example_project.settings", "benchmarks.plain_site.settings"


@contextmanager
def database(name: str) -> Iterator[str]:
    """Yield the URL of an empty PostgreSQL database, and drop it afterwards."""
    name = f"scim_bench_{name}_{secrets.token_hex(4)}".replace("-", "_")
    with psycopg.connect(f"{POSTGRES}/postgres", autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        try:
            yield f"{POSTGRES}/{name}"
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


def environment(url: str, **more: str) -> dict[str, str]:
    return {**os.environ, "DATABASE_URL": url, "DJANGO_SETTINGS_MODULE": EXAMPLE_SITE, **more}


def python(url: str, *arguments: str, root: Path = ROOT, **env: str) -> str:
    """Run Python with the example site's settings, and return the last line that it prints."""
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=root,
        env=environment(url, **env),
        check=True,
        stdout=subprocess.PIPE,
        text=True,
    )
    return done.stdout.strip().rpartition("\n")[2]


def stop(process: subprocess.Popen[Any]) -> None:
    process.terminate()
    process.wait(60)


@dataclass
class Site:
    url: str
    port: int
    token: str
    server: subprocess.Popen[Any]

    @property
    def target(self) -> str:
        return f"http://127.0.0.1:{self.port}/scim/v2,{self.token}"

    def send(
        self, method: str, path: str, body: bytes | None, headers: dict[str, str]
    ) -> tuple[bytes, float]:
        """Send a request, and return the reply's body and the milliseconds that it took."""
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=300)) as connection:
            start = time.perf_counter()
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            raw = response.read()
            elapsed = (time.perf_counter() - start) * 1000
        if response.status >= 300:
            raise RuntimeError(f"{method} {path}: {response.status} {raw[:200]!r}")
        return raw, elapsed

    def call(self, method: str, path: str, body: Any = None, **query: Any) -> tuple[Any, float]:
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/scim+json"}
        data = None if body is None else json.dumps(body).encode()
        raw, elapsed = self.send(method, f"/scim/v2{path}?{urlencode(query)}", data, headers)
        return json.loads(raw) if raw else None, elapsed

    def peak_megabytes(self) -> float:
        """Return the worker's peak memory in megabytes, as Linux counts it."""
        [worker] = Path(f"/proc/{self.server.pid}/task/{self.server.pid}/children").read_text().split()
        lines = Path(f"/proc/{worker}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024


def vacuum(url: str) -> None:
    """Vacuum and analyse the database, as autovacuum would after a sync, and turn autovacuum on."""
    _set_autovacuum(url, "true")
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("VACUUM ANALYZE")
        connection.execute("CHECKPOINT")  # So that no timed request pays for the writes before it.


def _set_autovacuum(url: str, value: str) -> None:
    with psycopg.connect(url, autocommit=True) as connection:
        for (table,) in connection.execute(
            "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"
        ).fetchall():
            connection.execute(f'ALTER TABLE "{table}" SET (autovacuum_enabled = {value})')


def serve(stack: ExitStack, url: str, token: str, root: Path = ROOT, **env: str) -> Site:
    """Start a server with one sync worker, real authentication and the event log, and return its site."""
    listener = stack.enter_context(socket.create_server(("127.0.0.1", 0), backlog=2048))
    command = (
        f"-m gunicorn example_project.wsgi --bind fd://{listener.fileno()} --timeout 300 --log-level warning"
    )
    server = subprocess.Popen(
        [sys.executable, *command.split()],
        cwd=root,
        env=environment(url, **env),
        pass_fds=[listener.fileno()],
    )
    stack.callback(stop, server)
    return Site(url, listener.getsockname()[1], token, server)


def start_site(
    stack: ExitStack,
    users: int,
    *,
    fresh: bool = False,
    root: Path = ROOT,
    settings: str = EXAMPLE_SITE,
    **env: str,
) -> Site:
    """Serve a directory of `users` with the code in `root`. If `fresh`, its tables are left unvacuumed."""
    url = stack.enter_context(database(f"ours_{users}"))
    run = partial(python, url, root=root, DJANGO_SETTINGS_MODULE=settings)
    run("manage.py", "migrate", "-v0")
    token = run("manage.py", "scim_provider", "create", "bench")
    _set_autovacuum(url, "false")
    run("-m", "benchmarks.seed", "bench", str(users))
    if not fresh:
        vacuum(url)
    return serve(stack, url, token, root, DJANGO_SETTINGS_MODULE=settings, **env)
