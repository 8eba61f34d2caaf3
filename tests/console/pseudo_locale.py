"""Build a pseudo-language without Latin letters, so that any left on a page show untranslated text."""

import json
import re
import shutil
import string
import subprocess
import sys
from pathlib import Path

import django
import polib
from django.apps import apps
from django.db import models

import scim_provisioning
from scim_provisioning.models import Event

LANGUAGE = "qps"
PACKAGE = Path(scim_provisioning.__file__).parent
_CYRILLIC = "".join(chr(first + n) for first in (0x430, 0x410) for n in range(26))
_LETTERS = str.maketrans(string.ascii_letters, _CYRILLIC)
_KEPT = re.compile(r"(%(?:\(\w+\))?[\d.]*[a-z%]|\{\w*\}|</?\w[^>]*>|&#?\w+;)")
#: Django's tables that hold copies of the source's own names.
_COPIES = {"auth.Permission", "contenttypes.ContentType", "admin.LogEntry", "sessions.Session"}


def pseudo(text: str) -> str:
    """Return the text with Cyrillic letters for Latin ones, leaving placeholders and tags unchanged."""
    return "".join(part if n % 2 else part.translate(_LETTERS) for n, part in enumerate(_KEPT.split(text)))


def build(folder: Path) -> Path:
    """Build the pseudo-language's catalogue in the folder, and return the path for LOCALE_PATHS.

    Django's own strings are translated too, including those in dates.
    """
    copy = shutil.copytree(PACKAGE, folder / PACKAGE.name, ignore=shutil.ignore_patterns("__pycache__"))
    (locale := copy / "locale").mkdir(exist_ok=True)
    command = [sys.executable, "-m", "django", "makemessages", "-l", LANGUAGE]
    environment = {"PATH": str(Path(shutil.which("xgettext")).parent)}
    made = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)
    assert (made.returncode, made.stdout.partition("processing")[0], made.stderr) == (0, "", "")
    source = locale / LANGUAGE / "LC_MESSAGES" / "django.po"
    catalogue = polib.pofile(source, wrapwidth=0)
    known = {(entry.msgctxt, entry.msgid) for entry in catalogue}
    for part in ("conf", "contrib/admin", "contrib/auth"):
        for entry in polib.pofile(Path(django.__file__).parent / part / "locale/en/LC_MESSAGES/django.po"):
            if (key := (entry.msgctxt, entry.msgid)) not in known:
                known.add(key)
                catalogue.append(entry)
    for entry in catalogue:
        if entry.msgid_plural:
            entry.msgstr_plural = {0: pseudo(entry.msgid), 1: pseudo(entry.msgid_plural)}
        else:
            entry.msgstr = pseudo(entry.msgid)
    catalogue.metadata_is_fuzzy = False
    catalogue.metadata["Plural-Forms"] = "nplurals=2; plural=(n != 1);"
    catalogue.save()
    subprocess.run(["msgfmt", "--check-format", "-o", source.with_suffix(".mo"), source], check=True)
    return locale


def strings_in(value: object) -> set[str]:
    """Return every string and boolean in a nested value as text, including dictionary keys."""
    match value:
        case str():
            return {value}
        case bool():
            return {json.dumps(value)}
        case dict():
            return strings_in([*value, *value.values()])
        case list() | tuple():
            return set().union(*map(strings_in, value))
    return set()


def stored() -> set[str]:
    """Return all the free text in the database. Columns with choices are left out: they need labels."""
    found = set()
    for model in apps.get_models():
        names = [
            field.name
            for field in model._meta.concrete_fields
            if isinstance(field, models.CharField | models.TextField | models.JSONField)
            and not field.choices
            and field.name != "search"
            and field != Event.resource_type.field
        ]
        if names and model._meta.managed and model._meta.label not in _COPIES:
            found |= strings_in(list(model._base_manager.values_list(*names)))
    for actor in Event.objects.values_list("actor", flat=True).distinct():  # Its parts are shown apart.
        found |= {part.strip("()") for part in actor.split(" ", 1)}
    return found


def english(text: str, data: set[str]) -> bool:
    """Return whether the text still has Latin letters once URLs and the values in `data` are removed.

    Only a whole value is removed, or one that was cut short with an ellipsis.
    """
    if not re.search("[A-Za-z]", text):
        return False
    text = re.sub(r"\S*/(admin|portal)/\S*", "", text)
    for value in sorted((each for each in data if each[:12] in text), key=len, reverse=True):
        start = text.find(value[:12])
        cut = text[start:].partition("…")
        if start >= 0 and cut[1] and value.startswith(cut[0]):
            text = text[:start] + cut[2]
        text = re.sub(rf"(?<![A-Za-z]){re.escape(value)}(?![A-Za-z])", " ", text)
    return bool(re.search("[A-Za-z]", re.sub(r"https?://\S+|(?<!\S)/\S+", "", text)))
