"""Figures of the meshes: curves in 1D, maps in 2D, and the three middle planes in 3D."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image
from scipy.constants import elementary_charge

from apdpic.dump import AXES, Dump, Mesh
from apdpic.figure import DPI, panels, render
from apdpic.output import Run
from apdpic.plot.history import draw_growth
from apdpic.plot.units import label

MOST_SPECIES = 4
SNAPSHOTS = 5


@dataclass(frozen=True)
class Quantity:
    title: str
    unit: str
    mesh: str
    component: str | None = None
    signed: bool = True


@dataclass(frozen=True)
class View:
    """A mesh of one or two dimensions, along the box's `axes`."""

    mesh: Mesh
    axes: str


POTENTIAL = Quantity("φ", "V", "phi")


def moments(run: Run, dumps: Sequence[Dump], moment: str, unit: str) -> list[Quantity]:
    """In the deck's order, without the species that weigh nothing in all of `dumps`."""
    present = (
        name
        for name in run.columns("particles_")
        if any(dump.mesh(f"{name}_density").values.any() for dump in dumps)
    )
    return [
        Quantity(f"{moment} of {name}", unit, f"{name}_{moment}", signed=False)
        for name in islice(present, MOST_SPECIES)
    ]


def views(run: Run, dump: Dump, quantity: Quantity) -> list[View]:
    """The first is the x-y plane, in 3D."""
    mesh = dump.mesh(quantity.mesh, quantity.component)
    if run.si and quantity.unit == "eV":
        mesh = replace(mesh, values=mesh.values / elementary_charge)
    if mesh.values.ndim < 3:
        return [View(mesh, AXES[: mesh.values.ndim])]
    return [middle_plane(mesh, normal) for normal in (2, 1, 0)]


def middle_plane(mesh: Mesh, normal: int) -> View:
    kept = [a for a in range(3) if a != normal]
    plane = Mesh(
        mesh.values.take(mesh.values.shape[normal] // 2, axis=normal),
        tuple(mesh.points[a] for a in kept),
        tuple(mesh.spacing[a] for a in kept),
    )
    return View(plane, "".join(AXES[a] for a in kept))


def limits(shown: Sequence[View]) -> tuple[float, float]:
    low = min(float(view.mesh.values.min()) for view in shown)
    high = max(float(view.mesh.values.max()) for view in shown)
    # Keeps round-off in a uniform mesh from filling the scale.
    margin = 1e-6 * max(abs(low), abs(high)) or 1.0
    return (low, high) if high - low > margin else (low - margin, high + margin)


def draw(axes: Axes, run: Run, quantity: Quantity, view: View, span: tuple[float, float]) -> None:
    mesh, (low, high) = view.mesh, span
    axes.set_title(label(run, quantity.title, quantity.unit))
    axes.set_xlabel(label(run, view.axes[0], "m"))
    if mesh.values.ndim == 1:
        axes.plot(mesh.points[0], mesh.values)
        axes.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
        return
    colours = "viridis" if quantity.signed else "magma"
    if quantity.signed and min(-low, high) > 0.1 * (high - low):
        high = max(-low, high)
        low, colours = -high, "RdBu_r"
    (left, right), (bottom, top) = (mesh.edges(a)[[0, -1]] for a in (0, 1))
    axes.imshow(
        mesh.values.T,
        cmap=colours,
        vmin=low,
        vmax=high,
        origin="lower",
        extent=(left, right, bottom, top),
        aspect="equal" if 1 / 3 < (right - left) / (top - bottom) < 3 else "auto",
        interpolation="bilinear",
    )
    axes.set_ylabel(label(run, view.axes[1], "m"))


def add_scale(*row: Axes) -> None:
    """One colour bar for maps that share their limits."""
    if row[0].images:
        row[0].figure.colorbar(row[0].images[0], ax=row)


def meshes_figure(run: Run, dump: Dump, title: str) -> Figure:
    dimensions = dump.mesh("phi").values.ndim
    quantities = [POTENTIAL, Quantity("ρ", "C/m³", "rho")]
    if dimensions < 3:
        quantities += [Quantity(f"$E_{a}$", "V/m", "E", a) for a in AXES[:dimensions]]
    quantities += moments(run, [dump], "density", "m⁻³")
    quantities += moments(run, [dump], "temperature", "eV")
    shown = [(quantity, views(run, dump, quantity)) for quantity in quantities]
    cells = [(quantity, view, limits(planes)) for quantity, planes in shown for view in planes]
    figure, all_axes = panels(len(cells), columns=4 if dimensions == 2 else 3, size=(4, 3.2))
    for axes, cell in zip(all_axes, cells, strict=True):
        draw(axes, run, *cell)
        add_scale(axes)
    figure.suptitle(f"{title} {moment_of(run, dump)}")
    return figure


def overview_figure(run: Run, dumps: Sequence[Dump]) -> Figure:
    """Snapshots of the first species' density, over the growth curve."""
    # Instabilities take a while to show, so all but the first are from the second half.
    chosen = dumps[:SNAPSHOTS]
    if len(dumps) > SNAPSHOTS:
        chosen = [dumps[0], *spread(dumps[len(dumps) // 2 :], SNAPSHOTS)[1 - SNAPSHOTS :]]
    figure = Figure(figsize=(14, 6), dpi=DPI, layout="constrained")
    rows = figure.add_gridspec(2, 1)
    top, bottom = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    quantity = [*moments(run, chosen, "density", "m⁻³"), POTENTIAL][0]
    shown = [views(run, dump, quantity)[0] for dump in chosen]
    for k, (dump, view) in enumerate(zip(chosen, shown, strict=True)):
        axes = top.add_subplot(1, len(chosen), k + 1)
        draw(axes, run, quantity, view, limits(shown))
        axes.set_title(moment_of(run, dump))
    add_scale(*top.axes)
    top.suptitle(label(run, quantity.title, quantity.unit))
    draw_growth(bottom.add_subplot(), run)
    return figure


def animation_frames(run: Run, dumps: Sequence[Dump]) -> list[Image.Image]:
    """φ and the densities, each on one scale throughout."""
    quantities = [POTENTIAL, *moments(run, dumps, "density", "m⁻³")[:2]]
    series = [[views(run, dump, quantity)[0] for dump in dumps] for quantity in quantities]
    figure, all_axes = panels(len(quantities), columns=3, size=(4, 3.4))
    for axes, quantity, shown in zip(all_axes, quantities, series, strict=True):
        draw(axes, run, quantity, shown[0], limits(shown))
        add_scale(axes)
    frames = []
    for k, dump in enumerate(dumps):
        for axes, shown in zip(all_axes, series, strict=True):
            if axes.images:
                axes.images[0].set_data(shown[k].mesh.values.T)
            else:
                axes.lines[0].set_ydata(shown[k].mesh.values)
        figure.suptitle(moment_of(run, dump))
        frames.append(render(figure))
        # Laying out once is quicker, and keeps the panels still.
        figure.set_layout_engine("none")
    return frames


def moment_of(run: Run, dump: Dump) -> str:
    return f"t = {dump.time:.4g}" + " s" * run.si


def spread(dumps: Sequence[Dump], most: int) -> list[Dump]:
    """Evenly chosen, with the first and the last."""
    return [dumps[round(k)] for k in np.linspace(0, len(dumps) - 1, min(most, len(dumps)))]
