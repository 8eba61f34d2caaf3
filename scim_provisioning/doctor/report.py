"""The report that scim_doctor prints."""

from dataclasses import dataclass, field
from textwrap import fill

from .findings import Finding, Fix, code_blocks

_WIDTH = 100


@dataclass
class Report:
    """The result of one scim_doctor run: what it tried, and what it found. str() gives the printed text."""

    #: The steps of the rehearsal that were carried out.
    steps: list[str] = field(default_factory=list)
    faults: list[Finding] = field(default_factory=list)
    #: Findings that may or may not be problems.
    unjudged: list[Finding] = field(default_factory=list)
    #: Findings, faults included, whose ids are in DOCTOR_UNDERSTOOD.
    understood: list[Finding] = field(default_factory=list)

    def __str__(self) -> str:
        lines = [f"Rehearsed: {', '.join(self.steps) or 'nothing'}. Nothing was kept."]
        for heading, findings in (("FAULT", self.faults), ("CANNOT JUDGE", self.unjudged)):
            for finding in findings:
                lines += ["", f"{heading} {finding.id}", _wrapped(finding.message), *_code([finding.fix])]
        if len(fixes := [each.fix for each in self.faults if each.fix != Fix()]) > 1:
            lines += ["", "ALL TOGETHER: the code for all the faults above, merged", *_code(fixes)]
        if self.faults or self.unjudged:
            lines += [
                "",
                'To accept a finding as it is, add its id to SCIM_PROVISIONING["DOCTOR_UNDERSTOOD"].',
            ]
        if self.understood:
            lines += ["", f"Marked as understood: {', '.join(each.id for each in self.understood)}"]
        return "\n".join([*lines, "", self.summary])

    @property
    def summary(self) -> str:
        count = len(self.faults)
        text = f"{count or 'No'} {'faults' if count > 1 else 'fault'} found."
        return text + (f" {len(self.unjudged)} could not be judged." if self.unjudged else "")


def _wrapped(text: str) -> str:
    """Wrap and indent a message, breaking only at spaces so that names stay searchable in the output."""
    return fill(
        text,
        _WIDTH,
        initial_indent="  ",
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _code(fixes: list[Fix]) -> list[str]:
    """Return printable lines for scim_doctor's suggested fixes, each code block headed by where it goes."""
    lines = []
    for place, block in code_blocks(fixes).items():
        lines += [f"  In {place}:", *(f"      {line}".rstrip() for line in block)]
    return lines
