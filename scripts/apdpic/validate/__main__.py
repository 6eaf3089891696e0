"""Runs the validation cases, prints measured against expected, and exits with 1 on a miss."""

import argparse
import difflib
import shlex
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from apdpic import Error
from apdpic.launch import ROOT, Launcher, find_program
from apdpic.validate.case import Case, Lab
from apdpic.validate.cases import CASES
from apdpic.validate.report import Verdict, format_table


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def case_named(name: str) -> Case:
    cases = {case.name: case for case in CASES}
    if name not in cases:
        nearest = difflib.get_close_matches(name, cases, n=1, cutoff=0)[0]
        raise argparse.ArgumentTypeError(f"unknown case `{name}`; did you mean `{nearest}`?")
    return cases[name]


def parse(words: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/validate", description=__doc__)
    add = parser.add_argument
    add("cases", nargs="*", type=case_named, metavar="CASE", help="default: all but the long ones")
    add("--list", action="store_true", help="list the cases")
    add("--quick", action="store_true", help="only the quick cases, without their costly runs")
    add("--ranks", type=count, default=1, metavar="N", help="MPI ranks (default: 1)")
    add("--threads", type=count, default=1, metavar="N", help="threads per rank (default: 1)")
    add("--binary", metavar="FILE", help="the program (default: $APDPIC_MPI, else a release build)")
    add(
        "--mpirun",
        default=shlex.join(Launcher.mpirun),
        metavar="COMMAND",
        help="starts the ranks, given -n N (default: %(default)s)",
    )
    add(
        "--output",
        type=Path,
        default=ROOT / "output/validation",
        metavar="DIR",
        help="for the runs, the figures and report.md (default: output/validation)",
    )
    add("--reuse", action="store_true", help="analyse finished runs again, and run only the rest")
    return parser.parse_args(words)


def validate(cases: Sequence[Case], arguments: argparse.Namespace) -> bool:
    program, output = find_program(arguments.binary), arguments.output
    launcher = Launcher(program, arguments.ranks, arguments.threads, shlex.split(arguments.mpirun))
    output.mkdir(parents=True, exist_ok=True)
    sections, missed, limits = [], [], []
    for case in cases:
        start = time.monotonic()
        folder, figures = output / case.name, output / "figures"
        report = case.perform(Lab(launcher, folder, figures, arguments.quick, arguments.reuse))
        heading = f"## {case.name}: {case.description} ({time.monotonic() - start:.0f} s)"
        sections.append(f"{heading}\n\n{report}\n")
        print(f"\n{sections[-1]}", flush=True)
        (output / "report.md").write_text("\n".join(sections), encoding="utf-8")
        missed += [f"MISS {case.name}: {q}" for q in report.quantities(Verdict.MISSED)]
        limits += [f"KNOWN LIMIT {case.name}: {q}" for q in report.quantities(Verdict.KNOWN_LIMIT)]
    all_met = f"Every {'other ' if limits else ''}expectation is met."
    print("\n".join(limits + (missed or [all_met])))
    print(f"The report, the figures and the runs are in {output}")
    return not missed


def main(words: Sequence[str] | None = None) -> int:
    arguments = parse(words)
    if arguments.list:
        rows = [[case.name, case.length, case.description] for case in CASES]
        print(format_table(["case", "length", "checks"], rows))
        return 0
    lengths = ["quick"] if arguments.quick else ["quick", "standard"]
    cases = arguments.cases or [case for case in CASES if case.length in lengths]
    try:
        return 0 if validate(cases, arguments) else 1
    except (Error, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted; --reuse keeps the runs that have finished", file=sys.stderr)
        return 130


if __name__ == "__main__":
    sys.exit(main())
