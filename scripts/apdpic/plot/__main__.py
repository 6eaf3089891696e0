"""Draws an output folder: histories, meshes, phase space, orbits and an animation."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from apdpic import Error
from apdpic.dump import Dump
from apdpic.figure import save
from apdpic.output import Run
from apdpic.plot.history import history_figure, tracks_figure
from apdpic.plot.maps import animation_frames, meshes_figure, overview_figure, spread
from apdpic.plot.phase_space import phase_space_figure

FRAME_MILLISECONDS = 150


def figures(run: Run, step: int | None) -> Iterator[tuple[str, Figure | None]]:
    """Every figure by name; None where the folder holds nothing for it."""
    yield "history", history_figure(run)
    yield "tracks", tracks_figure(run)
    with_meshes = [dump for dump in run.dumps if dump.meshes]
    yield "overview", overview_figure(run, with_meshes) if with_meshes else None
    dump = nearest(with_meshes, step)
    yield "fields", meshes_figure(run, dump, "meshes at") if dump else None
    dump = nearest(run.averages, step)
    yield "averages", meshes_figure(run, dump, "means over the window up to") if dump else None
    dump = nearest([dump for dump in run.dumps if dump.species], step)
    yield "phase_space", phase_space_figure(run, dump) if dump else None


def nearest(dumps: Sequence[Dump], step: int | None) -> Dump | None:
    if not dumps:
        return None
    return dumps[-1] if step is None else min(dumps, key=lambda dump: abs(dump.step - step))


def plot(run: Run, folder: Path, step: int | None, most_frames: int) -> None:
    """Also removes the figures of an earlier run that this one has nothing for."""
    for name, figure in figures(run, step):
        path = folder / f"{name}.png"
        path.unlink(missing_ok=True)
        if figure:
            save(figure, path)
            print(path)
    path = folder / "animation.gif"
    path.unlink(missing_ok=True)
    dumps = spread([dump for dump in run.dumps if dump.meshes], most_frames)
    if len(dumps) > 1:
        first, *others = animation_frames(run, dumps)
        first.save(path, save_all=True, append_images=others, duration=FRAME_MILLISECONDS, loop=0)
        print(path)


def main(words: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="scripts/plot", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="the output folder of a run, finished or not")
    add("--output", type=Path, metavar="DIR", help="where figures go (default: FOLDER/plots)")
    add("--step", type=int, help="draw the dumps nearest to this step (default: the last)")
    add("--frames", type=int, default=60, help="most frames in the animation (default: 60)")
    arguments = parser.parse_args(words)
    if arguments.frames < 0:
        parser.error("--frames cannot be negative")
    try:
        run = Run(arguments.folder)
        plot(run, arguments.output or run.folder / "plots", arguments.step, arguments.frames)
    except (Error, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
