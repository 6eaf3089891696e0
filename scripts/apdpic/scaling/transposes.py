"""What one spectral solve sends, from the geometry of its boxes and pencils.

This follows `Decomposition` in src/mesh and `Spectral` in src/field. The tests hold it against
the program's own counts.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

REAL_BYTES, COMPLEX_BYTES = 8, 16
# Of more ranks than this, an even sample is searched for the one that sends the most.
SAMPLED_RANKS = 257

# Indexed [lower or upper, axis, rank].
Regions = NDArray[np.int64]


@dataclass(frozen=True)
class Solve:
    """Of the busiest rank. `crowding` is the largest pencil over the mean one."""

    messages: int
    bytes: int
    crowding: float


def most_compact(cells: Sequence[int], ranks: int) -> list[int]:
    """The ranks per axis that the program chooses."""

    def splits(ranks: int, axes: int) -> Iterator[list[int]]:
        for first in range(1, ranks + 1) if axes > 1 else [ranks]:
            if ranks % first == 0:
                rests = splits(ranks // first, axes - 1) if axes > 1 else [[]]
                yield from ([first, *rest] for rest in rests)

    def guarded_size(slices: list[int]) -> int:
        return math.prod(-(-n // parts) + 4 for n, parts in zip(cells, slices, strict=True))

    return min(splits(ranks, len(cells)), key=guarded_size)


def spectral_solve(
    cells: Sequence[int], slices: Sequence[int], periodic: Sequence[bool], direct: bool = False
) -> Solve:
    """With `direct`, data always goes from pencils to pencils, and never by way of the boxes."""
    padding = [1] * (3 - len(cells))
    size, parts = np.array([*cells, *padding])[:, None], np.array([*slices, *padding])[:, None]
    ranks = np.arange(math.prod(slices))
    place = np.array(np.unravel_index(ranks, parts.ravel(), order="F"))
    boxes = np.array([size * place // parts, size * (place + 1) // parts])

    legs: list[tuple[Regions, Regions, int]] = []
    held, last_slices, value_bytes, crowding = boxes, 1, REAL_BYTES, 1.0
    for axis in sorted(range(len(cells)), key=periodic.__getitem__):
        lines = pencils(boxes, place[axis], axis, cells[axis], slices[axis])
        by_boxes = not direct and last_slices * slices[axis] > 2 * (last_slices + slices[axis])
        for source, target in pairwise([held, boxes, lines] if by_boxes else [held, lines]):
            legs += [(source, target, value_bytes), (target, source, value_bytes)]
        held, last_slices = lines, slices[axis]
        if periodic[axis]:
            value_bytes = COMPLEX_BYTES
        largest = np.prod(lines[1] - lines[0], axis=0).max()
        crowding = max(crowding, float(largest) * len(ranks) / math.prod(cells))

    messages = sent_bytes = 0
    for rank in np.unique(np.linspace(0, ranks[-1], SAMPLED_RANKS).astype(int)):
        sent = np.array([each * overlaps(source, target, rank) for source, target, each in legs])
        messages = max(messages, int(np.count_nonzero(sent)))
        sent_bytes = max(sent_bytes, int(sent.sum()))
    return Solve(messages, sent_bytes, crowding)


def pencils(
    boxes: Regions, share: NDArray[np.int64], axis: int, length: int, slices: int
) -> Regions:
    """The ranks of a row along `axis` share out its whole lines, across its wider side."""
    regions, ranks = boxes.copy(), np.arange(len(share))
    regions[0, axis], regions[1, axis] = 0, length
    shape, (b, c) = boxes[1] - boxes[0], ((axis + 1) % 3, (axis + 2) % 3)
    wider = np.where(shape[b] > shape[c], b, c)
    for end in (0, 1):
        offset = shape[wider, ranks] * (share + end) // slices
        regions[end, wider, ranks] = boxes[0, wider, ranks] + offset
    return regions


def overlaps(sources: Regions, targets: Regions, rank: int) -> NDArray[np.int64]:
    """The cells that `rank` sends to each other rank."""
    lower, upper = sources[:, :, rank, None]
    widths = np.minimum(upper, targets[1]) - np.maximum(lower, targets[0])
    cells: NDArray[np.int64] = np.prod(np.maximum(widths, 0), axis=0)
    cells[rank] = 0
    return cells
