"""Fail unless the installed Django is the newest that pyproject.toml allows, on any Python."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import django

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
[requirement] = [each for each in project["dependencies"] if re.match(r"Django[<>=]", each)]
bound = re.search(r"<(\d+)$", requirement)
assert bound, f"{requirement} must end with the first major version that it does not allow."
installed = f"Django {django.__version__} on Python {sys.version.split()[0]}"
if django.VERSION[0] != int(bound[1]) - 1:
    sys.exit(f"{installed} is not of the last major version that {requirement} allows.")

# An old Python, or another package's bound, could also hold back the minor version.
options = "--quiet --disable-pip-version-check --dry-run --upgrade --no-deps --ignore-requires-python"
command = [sys.executable, "-m", "pip", "install", *options.split(), "--report", "-", requirement]
for newer in json.loads(subprocess.check_output(command))["install"]:
    sys.exit(f"{installed} is not the newest: {requirement} allows {newer['metadata']['version']}.")
print(f"{installed} is the newest that {requirement} allows.")
