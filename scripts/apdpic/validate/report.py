"""Measured against expected, as tables that read well on a terminal and as Markdown."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Finding:
    """`passed` is None for a figure that is only reported."""

    quantity: str
    measured: str
    expected: str
    passed: bool | None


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
        self.findings.append(Finding(quantity, measured, expected, bool(passed)))

    def note(self, quantity: str, measured: str, expected: str = "") -> None:
        self.findings.append(Finding(quantity, measured, expected, None))

    def table(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.tables.append(format_table(header, rows))

    @property
    def misses(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.passed is False]

    def __str__(self) -> str:
        verdicts = {True: "ok", False: "MISS", None: ""}
        rows = [[f.quantity, f.measured, f.expected, verdicts[f.passed]] for f in self.findings]
        findings = format_table(["quantity", "measured", "expected", "result"], rows)
        return "\n\n".join([*self.tables, findings])


def format_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)
