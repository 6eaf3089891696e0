"""Labels that carry SI units when the deck has them."""

from apdpic.output import Run


def label(run: Run, name: str, unit: str) -> str:
    return f"{name} ({unit})" if run.si else name
