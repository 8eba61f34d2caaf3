"""The doctor's findings, and the code that it suggests to fix them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from django.conf import settings

from ..conf import Settings, get_settings


@dataclass(frozen=True)
class AdapterCode:
    """Code that scim_doctor suggests for one method of the site's adapter.

    Suggestions for the same method are merged.
    """

    #: The `def` line, without the keyword.
    signature: str
    #: Statements for the method's body.
    statements: tuple[str, ...] = ()
    #: Boolean expressions. The method returns whether any of them is true.
    conditions: tuple[str, ...] = ()
    #: The call to super(). It comes first, unless another suggestion for the same method omits it.
    super_call: str = ""
    imports: tuple[str, ...] = ()


@dataclass(frozen=True)
class Fix:
    """The lines of code that scim_doctor suggests to fix a problem, grouped by where in the site they go."""

    #: Entries to add to the SCIM_PROVISIONING setting.
    scim_settings: Mapping[str, object] = field(default_factory=dict)
    settings: tuple[str, ...] = ()
    urls: tuple[str, ...] = ()
    adapter: tuple[AdapterCode, ...] = ()
    #: Lines for the site's own code, by a description of where they go.
    edits: Mapping[str, tuple[str, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class Finding:
    """One problem, or possible problem, that scim_doctor reports, with any code that fixes it."""

    #: The id for DOCTOR_UNDERSTOOD: a kind, a colon, and the middleware, route, backend, model or field.
    id: str
    message: str
    fix: Fix = field(default_factory=Fix)
    #: Whether it is certainly a problem. Other findings are listed as CANNOT JUDGE.
    is_fault: bool = True


class RehearsalStopped(Exception):
    """The exception that ends scim_doctor's rehearsal early, when a failure makes the rest impossible."""

    def __init__(self, finding: Finding) -> None:
        super().__init__(finding.message)
        self.finding = finding


def code_blocks(fixes: Iterable[Fix]) -> dict[str, list[str]]:
    """Merge scim_doctor's suggested fixes, and return {description of where to paste: lines of code}."""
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
    """Merge the adapter code that scim_doctor suggests into whole methods, and return their source lines."""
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
