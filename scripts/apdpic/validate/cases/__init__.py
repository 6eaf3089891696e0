"""The cases, in the order in which they run. A new one is a module here and a line in CASES."""

from apdpic.validate.case import Case
from apdpic.validate.cases import diocotron

CASES: list[Case] = [
    diocotron.CASE,
]
