"""Play a conversation through Django's test client. README.md has the format."""

import json
import re
from pathlib import Path
from urllib.parse import quote, urlencode

from django.test import Client

MISSING = "<missing>"
RUN = "a1b2c3d4e5"
REQUEST_KEYS = {"method", "path", "query", "headers", "body", "raw", "encoding"}
KEYS = REQUEST_KEYS | {"status", "save", "expect", "expect_set", "absent", "expect_headers"}
#: The files that some test plays.
loaded = set()


def load(pattern):
    files = sorted(Path(__file__).parent.glob(pattern))
    assert files, pattern
    loaded.update(files)
    return [case for file in files for case in json.loads(file.read_text("utf-8"))]


def follow(value, keys):
    if not keys:
        return value
    key, *rest = keys
    if key in ("#", "*") and value in (MISSING, None):
        value = []
    if isinstance(value, dict):
        return follow(value.get(key, MISSING), rest)
    if not isinstance(value, list):
        return MISSING
    if key == "#":
        return len(value)
    if key == "*":
        return [follow(item, rest) for item in value]
    return follow(value[int(key)], rest) if key.isdigit() and int(key) < len(value) else MISSING


def as_text(value):
    """Return the value as canonical JSON, so that 1 and true differ and objects can be sorted."""
    return json.dumps(value, sort_keys=True, ensure_ascii=False)


class Conversation:
    def __init__(self, base, token):
        self.base = base
        self.saved = {"run": RUN, "token": token}

    def play(self, case):
        assert case["steps"]
        for number, step in enumerate(case["steps"], 1):
            print(number, step["method"], step["path"])  # Shown when the case fails.
            assert step.keys() <= KEYS  # A misspelt expectation would never be checked.
            request = {key: step[key] for key in step.keys() & REQUEST_KEYS}
            self.check(step, self.send(self.filled(request)))

    def filled(self, value):
        match value:
            case str():
                return re.sub(r"{{(\w+)}}", lambda found: str(self.saved[found[1]]), value)
            case list():
                return list(map(self.filled, value))
            case dict():
                return {key: self.filled(each) for key, each in value.items()}
        return value

    def send(self, step):
        url = self.base + quote(step["path"], safe="/:@%?=&+")
        if "query" in step:
            url += "?" + urlencode(step["query"])
        text = json.dumps(step["body"], ensure_ascii=False) if "body" in step else step.get("raw", "")
        headers = {
            "Authorization": f"Bearer {self.saved['token']}",
            "Accept": "application/scim+json",
            "Content-Type": "application/scim+json",
            **step.get("headers", {}),
        }
        content_type = headers.pop("Content-Type")
        sent = {name: value for name, value in headers.items() if value is not None}
        body = text.encode(step.get("encoding", "utf-8"))
        return Client().generic(step["method"], url, body, content_type or "", headers=sent)

    def check(self, step, response):
        content = response.getvalue()
        statuses = step["status"] if isinstance(step["status"], list) else [step["status"]]
        assert response.status_code in statuses, content
        reply = json.loads(content or "{}")

        def at(pointer):
            return follow(reply, pointer.split("/"))

        for name, pointer in step.get("save", {}).items():
            assert at(pointer) != MISSING, pointer
            self.saved[name] = at(pointer)
        step = self.filled(step)
        for pointer, value in step.get("expect", {}).items():
            assert as_text(at(pointer)) == as_text(value), pointer
        for pointer, values in step.get("expect_set", {}).items():
            assert sorted(map(as_text, at(pointer))) == sorted(map(as_text, values)), pointer
        for pointer in step.get("absent", []):
            assert at(pointer) in (MISSING, None, [], {}), pointer
        for name, text in step.get("expect_headers", {}).items():
            assert text in response.headers.get(name, ""), name
