import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from textwrap import dedent, indent

import pytest

from tests.servers import ROOT

PRODUCTS = Path(__file__).parent / "products"
#: Create the tables and run a command, in one process.
MANAGE = """
import sys, django
from django.core.management import call_command, execute_from_command_line
django.setup()
call_command("migrate", run_syncdb=True, verbosity=0, skip_checks=True)
execute_from_command_line(["manage.py", *sys.argv[1:]])
"""


class Product:
    """A copy of a stand-in site, which a test can edit as its developer would."""

    def __init__(self, name, folder):
        self.package = folder / "product"
        shutil.copytree(PRODUCTS / name, self.package, ignore=shutil.ignore_patterns("__pycache__"))
        for shared in ("base.py", "urls.py"):
            if not (self.package / shared).exists():
                shutil.copy(PRODUCTS / shared, self.package)
        self.env = os.environ | {
            "DJANGO_SETTINGS_MODULE": "product.settings",
            "PRODUCT_DATABASE": str(folder / "db.sqlite3"),
            "PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)]),
        }

    def manage(self, *arguments, status=0):
        command = [sys.executable, "-B", "-c", MANAGE, *arguments]
        done = subprocess.run(command, env=self.env, capture_output=True, text=True, timeout=120)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    def faults(self):
        """Run the doctor, which must find faults, and return their ids."""
        self.report = self.manage("scim_doctor", status=1)
        return re.findall(r"^FAULT (\S+)", self.report, re.M)

    def is_clean(self):
        return self.manage("scim_doctor").endswith(
            "deactivate the user, delete and re-create the user. Nothing was kept.\n\nNo fault found.\n"
        )

    def follow_advice(self):
        """Put each block of code in the last report where it says."""
        text = self.report.rpartition("ALL TOGETHER")[2].partition("CANNOT JUDGE")[0]
        blocks = re.findall(r"^  In (.*):\n((?:(?: {6}.*)?\n)+)", text, re.M)
        assert blocks
        for place, code in blocks:
            self._put(place, dedent(code).strip() + "\n")

    def append(self, module, code):
        with (self.package / f"{module}.py").open("a") as file:
            file.write(f"\n{code}")

    def _put(self, place, code):
        if place.startswith("your settings"):
            return self.append("settings", code)
        module = re.search(r"product\.(\w+)", place)[1]
        if place.startswith("a new module") or place.endswith("at the end"):
            return self.append(module, code)
        method, file = re.search(r"(\w+)\(\)", place)[1], self.package / f"{module}.py"
        head = rf"(    def {method}\(.*?\n)"
        pattern = head if place.endswith("first lines") else head[:-1] + r".*?) {8}return user\n"
        edited = re.sub(
            pattern, lambda m: m[1] + indent(code, " " * 8), file.read_text(), count=1, flags=re.S
        )
        return file.write_text(edited)


@pytest.fixture
def product(tmp_path):
    return lambda name: Product(name, tmp_path)
