"""Measured against expected, as tables that read well on a terminal and as Markdown."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum


class Verdict(Enum):
    MET = "ok"
    MISSED = "MISS"
    KNOWN_LIMIT = "KNOWN LIMIT"
    NOTED = ""


@dataclass(frozen=True)
class Finding:
    quantity: str
    measured: str
    expected: str
    verdict: Verdict


@dataclass
class Report:
    """What one case has found. A NaN misses every expectation."""

    findings: list[Finding] = field(default_factory=list)
    tables: list[str] = field(default_factory=list)

    def close(
        self,
        quantity: str,
        measured: float,
        expected: float,
        tolerance: float,
        error: float | None = None,
    ) -> None:
        """`tolerance` is relative. The error bar is shown, and does not widen it."""
        deviation = measured / expected - 1
        bar = "" if error is None else f" ± {error:.2g}"
        self.holds(
            quantity,
            f"{measured:.4g}{bar} ({deviation:+.1%})",
            f"{expected:.4g} within {100 * tolerance:g}%",
            abs(deviation) <= tolerance,
        )

    def at_most(self, quantity: str, measured: float, limit: float) -> None:
        self.holds(quantity, f"{measured:.3g}", f"≤ {limit:g}", measured <= limit)

    def at_least(self, quantity: str, measured: float, limit: float) -> None:
        self.holds(quantity, f"{measured:.3g}", f"≥ {limit:g}", measured >= limit)

    def between(self, quantity: str, measured: float, low: float, high: float) -> None:
        self.holds(quantity, f"{measured:.4g}", f"{low:g} to {high:g}", low <= measured <= high)

    def holds(self, quantity: str, measured: str, expected: str, passed: bool) -> None:
        verdict = Verdict.MET if passed else Verdict.MISSED
        self.findings.append(Finding(quantity, measured, expected, verdict))

    def known_limit(self, quantity: str, measured: float, limit: float) -> None:
        """A bound that the method is documented to miss: it is shown, and fails nothing."""
        verdict = Verdict.MET if measured <= limit else Verdict.KNOWN_LIMIT
        self.findings.append(Finding(quantity, f"{measured:.3g}", f"≤ {limit:g}", verdict))

    def note(self, quantity: str, measured: str, expected: str = "") -> None:
        self.findings.append(Finding(quantity, measured, expected, Verdict.NOTED))

    def table(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.tables.append(format_table(header, rows))

    def quantities(self, verdict: Verdict) -> list[str]:
        return [finding.quantity for finding in self.findings if finding.verdict is verdict]

    def __str__(self) -> str:
        rows = [[f.quantity, f.measured, f.expected, f.verdict.value] for f in self.findings]
        findings = format_table(["quantity", "measured", "expected", "result"], rows)
        return "\n\n".join([*self.tables, findings])


def format_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)
