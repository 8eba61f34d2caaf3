"""What the doctor finds, and the lines that mend it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from django.conf import settings

from ..conf import Settings, get_settings


@dataclass(frozen=True)
class AdapterCode:
    """A part of one method of the site's adapter. The parts that several findings ask for are merged."""

    #: The `def` line, without the keyword.
    signature: str
    #: Statements of its body.
    statements: tuple[str, ...] = ()
    #: Expressions, of which it returns whether any holds.
    conditions: tuple[str, ...] = ()
    #: The call of the stock method, which comes first unless another part leaves it out.
    super_call: str = ""
    imports: tuple[str, ...] = ()


@dataclass(frozen=True)
class Fix:
    """Lines to add to the site, by where they go."""

    #: Keys of SCIM_PROVISIONING.
    scim_settings: Mapping[str, object] = field(default_factory=dict)
    settings: tuple[str, ...] = ()
    urls: tuple[str, ...] = ()
    adapter: tuple[AdapterCode, ...] = ()
    #: Lines for the site's own code, by a description of their place.
    edits: Mapping[str, tuple[str, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class Finding:
    #: A kind, a colon, and the middleware, route, backend, model or field.
    id: str
    message: str
    fix: Fix = field(default_factory=Fix)
    #: False for something that the doctor cannot judge.
    is_fault: bool = True


class RehearsalStopped(Exception):
    """A step has failed, and those after it depend on it."""

    def __init__(self, finding: Finding) -> None:
        super().__init__(finding.message)
        self.finding = finding


def code_blocks(fixes: Iterable[Fix]) -> dict[str, list[str]]:
    """Merge mends into one block of code for each place."""
    fixes = list(fixes)
    scim_settings = {key: value for fix in fixes for key, value in fix.scim_settings.items()}
    blocks = {place: list(lines) for fix in fixes for place, lines in fix.edits.items()}
    if parts := [part for fix in fixes for part in fix.adapter]:
        imports, methods = sorted({line for part in parts for line in part.imports}), _methods(parts)
        if (adapter := get_settings().adapter) != Settings.adapter:
            blocks[f"your adapter, {adapter}, merged with any methods of the same name"] = [
                *imports,
                *methods,
            ]
        else:
            module = ".".join([*str(settings.ROOT_URLCONF).split(".")[:-1], "scim_adapter"])
            scim_settings["ADAPTER"] = f"{module}.SiteAdapter"
            head = ["from scim_provisioning.adapter import Adapter", "", "class SiteAdapter(Adapter):"]
            blocks[f"a new module, {module}"] = [*imports, *head, *methods]
    lines = _distinct(line for fix in fixes for line in fix.settings)
    if scim_settings:
        operator = "|=" if hasattr(settings, "SCIM_PROVISIONING") else "="
        lines.append(f"SCIM_PROVISIONING {operator} {scim_settings!r}")
    blocks["your settings, at the end"] = lines
    urls = _distinct(line for fix in fixes for line in fix.urls)
    blocks[f"your URLconf, {getattr(settings, 'ROOT_URLCONF', '')}, at the end"] = urls
    return {place: lines for place, lines in blocks.items() if lines}


def _methods(parts: list[AdapterCode]) -> list[str]:
    lines: list[str] = []
    for signature in _distinct(part.signature for part in parts):
        own = [part for part in parts if part.signature == signature]
        super_call = [own[0].super_call] if all(part.super_call for part in own) else []
        if conditions := _distinct(each for part in own for each in part.conditions):
            body = ["return " + " or ".join([*super_call, *conditions])]
        else:
            body = [*super_call, *(line for part in own for line in part.statements)]
        lines += ["", f"    def {signature}:", *(f"        {line}" for line in body)]
    return lines[1:]


def _distinct(lines: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(lines))
