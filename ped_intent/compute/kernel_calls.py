"""The arguments of each compiled kernel, member for member as in kernels/arguments.h."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

from numpy import float32, float64, int16, int32, ndarray, uint8

from .kernel_binding import KernelCall, Reads, Writes


@dataclass(kw_only=True)
class Match(KernelCall):
    function = "match"

    height: int
    width: int
    left: Annotated[ndarray, Reads(uint8, "height", "width")]
    right: Annotated[ndarray, Reads(uint8, "height", "width")]
    disparities: int
    block: int  # px: 3 or 5
    small_step: int  # the penalty for a change of one pixel
    big_step: int  # and of more
    uniqueness: int  # percent by which a match must beat its rivals
    sixteenths: Annotated[ndarray, Writes(int16, "height", "width")]


@dataclass(kw_only=True)
class Shrink(KernelCall):
    function = "shrink"

    height: int
    width: int
    image: Annotated[ndarray, Reads(uint8, "height", "width")]
    down: int  # px averaged
    across: int
    rows: int  # of blocks, from the image's bottom left corner
    columns: int
    small: Annotated[ndarray, Writes(uint8, "rows", "columns")]


@dataclass(kw_only=True)
class GreyThumbnail(KernelCall):
    function = "grey_thumbnail"

    height: int
    width: int
    channels: int
    image: Annotated[ndarray, Reads(uint8, "height", "width", "channels")]
    rows: int
    columns: int
    small: Annotated[ndarray, Writes(uint8, "rows", "columns")]


@dataclass(kw_only=True)
class CellDetails(KernelCall):
    function = "cell_details"

    height: int
    width: int
    band: Annotated[ndarray, Reads(uint8, "height", "width")]
    rows: int  # of cells
    columns: int
    details: Annotated[ndarray, Writes(float32, 3, 2, "rows", "columns")]  # by scale, then across and down
    levels: Annotated[ndarray, Writes(float32, "rows", "columns")]


@dataclass(kw_only=True)
class ShearRoad(KernelCall):
    function = "shear_road"

    height: int
    width: int
    right: Annotated[ndarray, Reads(uint8, "height", "width")]
    per_column: float  # the plane of disparities by which pixels are moved
    per_row: float
    at_origin: float
    rows: int  # the lowest of the image
    sheared: Annotated[ndarray, Writes(uint8, "rows", "width")]


@dataclass(kw_only=True)
class MergeRoad(KernelCall):
    function = "merge_road"

    height: int
    width: int
    rows: int
    merged: int  # image rows in each of them
    residual: Annotated[ndarray, Reads(int16, "rows", "width")]  # the fine match, in sixteenths
    least: int  # it is usable between these
    most: int
    per_column: float  # the road's plane of disparities
    per_row: float
    at_origin: float
    below: float  # px of the search that lie below the plane
    band: float  # share of a disparity by which it may be off the plane
    tolerance: float  # px between the coarse and the fine match
    disparity: Annotated[ndarray, Writes(float32, "height", "width")]  # changed in place


@dataclass(kw_only=True)
class CutPatches(KernelCall):
    function = "cut_patches"

    height: int
    width: int
    channels: int  # 1 or 3
    image: Annotated[ndarray, Reads(uint8, "height", "width", "channels")]
    count: int
    centres: Annotated[ndarray, Reads(float64, "count", 2)]
    steps: Annotated[ndarray, Reads(float64, "count")]  # image pixels to one of the patch
    samples: Annotated[ndarray, Reads(int32, "count")]  # averaged along each side of a patch's pixel
    rows: int
    columns: int
    patches: Annotated[ndarray, Writes(uint8, "count", "rows", "columns", "channels")]


@dataclass(kw_only=True)
class PersonDisparities(KernelCall):
    function = "person_disparities"

    height: int
    width: int
    channels: int  # 1, or 3 for BGR
    left: Annotated[ndarray, Reads(uint8, "height", "width", "channels")]
    right: Annotated[ndarray | None, Reads(uint8, "height", "width", optional=True)]
    disparity: Annotated[ndarray, Reads(float32, "height", "width")]
    count: int
    regions: Annotated[ndarray, Reads(int32, "count", 4)]  # boxes around the upper bodies
    row_steps: Annotated[ndarray, Reads(int32, "count")]  # between the image rows used
    least: Annotated[ndarray, Reads(float64, "count")]  # disparity of a person in each box
    most: Annotated[ndarray, Reads(float64, "count")]
    usual: Annotated[ndarray, Reads(float64, "count")]
    disparities: Annotated[ndarray, Writes(float64, "count")]
    possible: Annotated[ndarray, Writes(uint8, "count")]


@dataclass(kw_only=True)
class MergeOverlaps(KernelCall):
    """Returns how many boxes are kept."""

    function = "merge_overlaps"

    count: int
    boxes: Annotated[ndarray, Reads(float64, "count", 4)]  # best first
    scores: Annotated[ndarray, Reads(float64, "count")]
    limit: float  # the overlap above which the worse box goes
    voting_overlap: float
    merged: Annotated[ndarray, Writes(float64, "count", 4)]
    merged_scores: Annotated[ndarray, Writes(float64, "count")]


@dataclass(kw_only=True)
class BestSums(KernelCall):
    function = "best_sums"

    rows: int
    columns: int
    reach: int  # columns by which a path may shift from row to row
    score: Annotated[ndarray, Reads(float64, "rows", "columns")]
    bend: Annotated[ndarray, Reads(float64, "shifts")]  # the cost of each shift
    best: Annotated[ndarray, Writes(float64, "padded_rows", "padded_columns")]  # comes zeroed

    @property
    def shifts(self) -> int:
        return 2 * self.reach + 1

    @property
    def padded_rows(self) -> int:
        return self.rows + 1

    @property
    def padded_columns(self) -> int:
        return self.columns + 2 * self.reach


@dataclass(kw_only=True)
class RunMeans(KernelCall):
    function = "run_means"

    rows: int
    columns: int
    counts: Annotated[ndarray, Reads(float32, "rows", "columns")]
    heights: Annotated[ndarray, Reads(float32, "rows", "columns")]
    edges: Annotated[ndarray, Reads(float32, "rows", "columns")]
    obstacles: Annotated[ndarray, Reads(float32, "rows", "columns")]
    runs: Annotated[
        ndarray, Reads(int32, 6, 2)
    ]  # first and last column: four of heights, one of edges, one of obstacles
    run_rows: int
    obstacle_rows: int
    least_pixels: int
    found: Annotated[ndarray, Writes(float32, 6, "rows", "columns")]


@dataclass(kw_only=True)
class FillGrid(KernelCall):
    """The names are those of curb/elevation.py. The four grids come zeroed."""

    function = "fill_grid"

    rows: int
    columns: int
    depth: Annotated[ndarray, Reads(float32, "rows", "columns")]
    edge: Annotated[ndarray, Reads(float32, "rows", "columns")]
    right: Annotated[ndarray, Reads(float32, "columns")]
    down: Annotated[ndarray, Reads(float32, "rows")]
    footprint: Annotated[ndarray, Reads(float32, "rows")]
    axes: Annotated[ndarray, Reads(float64, 3, 3)]
    camera_height: float
    near: float
    sideways: float
    along: float
    across: float
    low: float
    high: float
    overhead: float
    grid_rows: int
    grid_columns: int
    counts: Annotated[ndarray, Writes(float32, "grid_rows", "grid_columns")]
    heights: Annotated[ndarray, Writes(float32, "grid_rows", "grid_columns")]
    edges: Annotated[ndarray, Writes(float32, "grid_rows", "grid_columns")]
    obstacles: Annotated[ndarray, Writes(float32, "grid_rows", "grid_columns")]


@dataclass(kw_only=True)
class RollOut(KernelCall):
    """The names are those of `Belief` and `Step` in prediction/."""

    function = "roll_out"

    people: int
    modes: int
    steps: int
    dt: float
    joint: Annotated[ndarray, Reads(float64, "people", "modes", 12)]
    means: Annotated[ndarray, Reads(float64, "people", "modes", 4)]
    covariances: Annotated[ndarray, Reads(float64, "people", "modes", 4, 4)]
    motion: Annotated[ndarray, Reads(float64, "modes", 4, 4)]
    drive: Annotated[ndarray, Reads(float64, "modes", 4, 2)]
    noise: Annotated[ndarray, Reads(float64, "modes", 4, 4)]
    context: Annotated[ndarray, Reads(float64, 12, 12)]
    switching: Annotated[ndarray, Reads(float64, "modes", "modes", 12)]
    aims: Annotated[ndarray, Reads(float64, "people", "modes", 2)]
    curbs: Annotated[ndarray, Reads(float64, "people", 4)]
    curb_normals: Annotated[ndarray, Reads(float64, 2, 2)]  # mean and sigma of the distance: elsewhere, and at the curb
    curb_reach: float
    largest_log_ratio: float
    cue_weight: float  # independent readings of the curb in one step
    future_weights: Annotated[ndarray, Writes(float64, "people", "steps", "modes")]
    future_means: Annotated[ndarray, Writes(float64, "people", "steps", "modes", 2)]
    future_covariances: Annotated[ndarray, Writes(float64, "people", "steps", "modes", 2, 2)]


@dataclass(kw_only=True)
class FindContacts(KernelCall):
    """The names are those of risk/drawn_paths.py."""

    function = "find_contacts"

    people: int
    steps: int
    modes: int
    paths: int
    weights: Annotated[ndarray, Reads(float64, "people", "steps", "modes")]
    means: Annotated[ndarray, Reads(float64, "people", "steps", "modes", 2)]
    covariances: Annotated[ndarray, Reads(float64, "people", "steps", "modes", 2, 2)]
    extents: Annotated[ndarray, Reads(float64, "people", 2)]
    draws: Annotated[ndarray, Reads(float32, 3, "paths")]
    times: Annotated[ndarray, Reads(float64, "steps")]
    cars: Annotated[ndarray, Reads(float64, "people", 6)]  # the front's place and velocity, the yaw and its rate
    reversing: Annotated[ndarray, Reads(uint8, "people")]
    horizons: Annotated[ndarray, Reads(float64, "people")]
    braked_times: Annotated[ndarray, Reads(float64, "people", "steps")]
    harmful: Annotated[ndarray, Reads(uint8, "people", "steps")]  # a braking car is still too fast then
    speed_sigma: float
    yaw_rate_sigma: float
    length: float
    width: float
    margin: float
    reach: float
    contact_times: Annotated[ndarray, Writes(float64, "people", "paths")]
    avertable: Annotated[ndarray, Writes(uint8, "people", "paths")]
