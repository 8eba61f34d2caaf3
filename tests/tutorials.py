"""Read the code of a page in docs/tutorials. It needs no Django, so settings and CI scripts can use it."""

import re
import shlex
from pathlib import Path


class Tutorial:
    def __init__(self, name):
        self.text = (Path(__file__).parent.parent / "docs/tutorials" / f"{name}.md").read_text()

    def blocks(self, language):
        return re.findall(rf"```{language}\n(.*?)```", self.text, re.S)

    def file(self, name):
        """Return the Python block that starts with this file's name."""
        [code] = [block for block in self.blocks("python") if block.startswith(f"# {name}\n")]
        return code

    def commands(self):
        """Return the arguments of each `manage.py` command, in order."""
        lines = [shlex.split(line) for block in self.blocks("sh") for line in block.splitlines()]
        return [words[2:] for words in lines if words[:2] == ["python", "manage.py"]]
