"""Install the package into a new `startproject` site, provision a user and open the console.

It runs once for the wheel and once for a git URL, each in a virtual environment of its own.
"""

import os
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parent.parent
TRY_IT = """
import sys
from django.contrib.auth.models import User
from django.contrib.staticfiles import finders
from django.db import connection
from django.test import Client

client = Client(headers={"Host": "localhost", "Authorization": "Bearer " + TOKEN})
assert client.post("/scim/v2/Users", {"userName": "kim"}, "application/scim+json").status_code == 201
assert User.objects.get().username == "kim"
client.force_login(User.objects.create_superuser("admin"))
assert "1</strong> Active" in client.get("/admin/scim_provisioning/overview/").text
assert finders.find("scim_provisioning/console.css")
assert not [table for table in connection.introspection.table_names() if "iam" in table or "otp" in table]
assert not [name for name in sys.modules if "contrib.iam" in name]
"""


class NewSite:
    def __init__(self, directory: Path, *requirements: str) -> None:
        self.directory, self.python = directory, directory / "venv/bin/python"
        subprocess.run([sys.executable, "-m", "venv", directory / "venv"], check=True)
        self.install(*requirements)
        self.run("-m", "django", "startproject", "mysite", ".")

    def run(self, *arguments: str) -> str:
        # No variable of this repository's may reach the new site.
        kept = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "DJANGO_SETTINGS_MODULE")}
        options = {"cwd": self.directory, "env": kept, "stdout": subprocess.PIPE, "text": True}
        return subprocess.run([self.python, *arguments], check=True, **options).stdout.strip()

    def install(self, *requirements: str) -> None:
        self.run("-m", "pip", "install", "--quiet", "--disable-pip-version-check", *requirements)

    def append(self, name: str, text: str) -> None:
        path = self.directory / name
        path.parent.mkdir(exist_ok=True)
        with path.open("a") as file:
            file.write(f"\n{text}\n")

    def shell(self, code: str, **values: object) -> str:
        names = "".join(f"{name} = {value!r}\n" for name, value in values.items())
        return self.run("manage.py", "shell", "--no-imports", "-c", names + code)

    def add_provisioning(self) -> str:
        """Do all that the README asks of a site, and return a provider's token."""
        block = (ROOT / "README.md").read_text().partition("```python\n")[2].partition("```")[0]
        for name, code in zip(("settings", "urls"), block.split("\n\n"), strict=True):
            self.append(f"mysite/{name}.py", code)
        self.run("manage.py", "check", "--fail-level", "WARNING")
        self.run("manage.py", "migrate")
        assert self.run("manage.py", "scim_doctor").endswith("No fault found.")
        return self.run("manage.py", "scim_provider", "create", "entra").splitlines()[-1]


def check_contents(names: list[str]) -> None:
    pages = (
        "overview.html",
        "record.html",
        "console.css",
        "scim_portal/base.html",
        "portal.css",
        "refused.html",
    )
    for needed in ("py.typed", "0001_initial.py", "LICENSE", *pages):
        assert any(name.endswith(needed) for name in names), needed
    assert not [name for name in names if "example_project" in name or "tests/" in name], names


def main() -> None:
    with TemporaryDirectory() as built:
        subprocess.run(
            [sys.executable, "-m", "build", "--outdir", built, ROOT], check=True, capture_output=True
        )
        [wheel], [sdist] = Path(built).glob("*.whl"), Path(built).glob("*.tar.gz")
        with zipfile.ZipFile(wheel) as zipped, tarfile.open(sdist) as tarred:
            check_contents(zipped.namelist())
            check_contents(tarred.getnames())
        for requirement in (str(wheel), f"git+{ROOT.as_uri()}"):
            with TemporaryDirectory() as directory:
                site = NewSite(Path(directory), requirement)
                site.shell(TRY_IT, TOKEN=site.add_provisioning())
                assert "django-otp" not in site.run("-m", "pip", "freeze").replace("_", "-")
            print(f"A new site works with {requirement}")


if __name__ == "__main__":
    main()
