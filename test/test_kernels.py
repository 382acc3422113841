"""Each compiled kernel against its twin, and against input that must not crash it."""

import ctypes
import re
import shutil
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, SMALL, config, small_frames

from ped_intent.compute import kernel_calls, kernels
from ped_intent.compute.kernel_binding import KernelCall, Writes
from ped_intent.compute.patches import cut_patches, grey_thumbnail
from ped_intent.compute.suppression import merge_overlaps
from ped_intent.core.mixture import Mixture
from ped_intent.curb.best_path import best_sums
from ped_intent.curb.elevation import elevation_grid
from ped_intent.curb.height_steps import run_means
from ped_intent.detection.depth import person_disparities
from ped_intent.health.detail import cell_details
from ped_intent.pipeline import Pipeline
from ped_intent.prediction.dbn import ContextDbn
from ped_intent.prediction.evidence import Evidence
from ped_intent.prediction.parameters import load_parameters
from ped_intent.risk.drawn_paths import contacts
from ped_intent.stereo.matching import match, shrink
from ped_intent.stereo.road import refine_road, shear
from ped_intent.stereo.stage import StereoStage
from ped_intent.vehicle.car_path import CarPath

SEEDS = st.integers(0, 2**32 - 1)


def both(action):
    """The kernel's result and the twin's."""
    assert kernels.library, "the kernels are not built: run make setup"
    compiled = action()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kernels, "library", None)
        return compiled, action()


def shifted_pair(height, width, shift, seed=0):
    noise = np.random.default_rng(seed).uniform(0, 255, (height, width + 300))
    scene = cv2.GaussianBlur(noise, (3, 3), 0).astype(np.uint8)
    return scene[:, :width], cv2.warpAffine(scene, np.array([[1.0, 0, -shift], [0, 1, 0]]), (width, height))


@pytest.fixture(scope="module")
def view():
    return StereoStage(config()).step(small_frames()[0])


# Heights on both sides of a block of lanes and of a band; widths on both sides of a chunk.
@pytest.mark.parametrize(
    ("height", "width", "disparities", "shift"),
    [
        (1, 90, 16, 5),
        (26, 99, 16, 7.5),
        (27, 300, 48, 40.25),
        (154, 128, 32, 11),
        (155, 97, 16, 3),
        (400, 700, 256, 201),
    ],
)
def test_a_known_shift_is_matched_everywhere(height, width, disparities, shift):
    compiled = match(*shifted_pair(height, width, shift), disparities)
    right = abs(compiled[:, int(shift) + 8 :] / 16 - shift) < 0.5
    assert right.mean(1).min() > 0.9 and right.mean(0).min() > 0.7


def test_matching_a_street_is_as_good_as_opencv():
    frame, truth = small_frames()[0], 135 / SMALL.render(0).depth
    found = both(lambda: match(cv2.cvtColor(frame.left, cv2.COLOR_BGR2GRAY), frame.right, 48))
    compiled, twin = ((abs(each / 16 - truth) < 1).mean() for each in found)
    assert compiled > twin - 0.01 and twin > 0.7 and (abs(found[0] - found[1]) <= 4).mean() > 0.85


def test_a_hidden_strip_is_left_unknown():
    left, right = (image.copy() for image in shifted_pair(40, 200, 2))
    left[:, 120:160] = right[:, 100:140] = shifted_pair(40, 40, 0, seed=1)[0]
    found = match(left, right, 32)
    assert np.median(found[:, 125:155]) == 20 * 16 and (found[:, 104:118] < 0).mean() > 0.5


@given(st.integers(1, 200), st.integers(1, 200), st.sampled_from([16, 48, 256]), SEEDS)
def test_a_match_of_any_size_is_in_range_and_owes_nothing_to_the_one_before(height, width, disparities, seed):
    left, right = np.random.default_rng(seed).choice(np.array([0, 255], np.uint8), (2, height, width))
    first = match(left, right, disparities)
    match(*shifted_pair(77, 311, 9), 32)
    assert (match(left, right, disparities) == first).all() and first.max() <= 16 * (disparities - 1)


@pytest.mark.parametrize("rig", ["colour", "grey", "own disparity"])
def test_a_persons_disparity(view, rig):
    person = Pipeline().step(small_frames()[0]).tracks[0].box
    boxes = np.array([person, person + [2, -3, 1, 2], [0, 60, 12, 130], [300, 150, 320, 170], [100, 50, 101, 52]])
    if rig == "grey":
        view = replace(view, left=cv2.cvtColor(view.left, cv2.COLOR_BGR2GRAY))
    if rig == "own disparity":
        view = replace(view, right=None)
    compiled, twin = both(lambda: person_disparities(view, boxes))
    assert compiled[0] == pytest.approx(twin[0], abs=0.1, nan_ok=True)
    assert 135 / compiled[0][0] == pytest.approx(10.8, abs=0.4)
    assert compiled[1].tolist() == twin[1].tolist() == [True, True, True, False, True]


@given(SEEDS)
def test_no_box_or_disparity_crashes_a_kernel(view, seed):
    rng = np.random.default_rng(seed)

    def spoiled(values):
        unkind = rng.choice([np.nan, np.inf, -np.inf, 1e30, -1e30, 0], values.shape)
        return np.where(rng.random(values.shape) < 0.1, unkind, values).astype(values.dtype)

    corners = rng.uniform(-100, 500, (30, 2))
    boxes, disparity = spoiled(np.hstack([corners, corners + rng.uniform(-5, 300, (30, 2))])), spoiled(view.disparity)
    with np.errstate(all="ignore"):
        found, _ = person_disparities(replace(view, disparity=disparity), boxes)
        assert not (found <= 0).any() and len(merge_overlaps(boxes, spoiled(rng.random(30)), 0.5)[0]) <= 30
        assert np.isfinite(elevation_grid(view, disparity, 24).height).all()


@given(SEEDS)
def test_no_place_size_or_plane_crashes_a_resampling_kernel(view, seed):
    rng = np.random.default_rng(seed)
    values = rng.choice([np.inf, -np.inf, 1e30, -1e30, 0, -3.5, 0.3, 90, 479.9], (3, 4))
    places = np.where(rng.random((3, 2)) < 0.2, np.nan, values[:, :2])
    with np.errstate(all="ignore"):
        assert (cut_patches(np.full_like(view.left, 77), places, values[:, 2], (8, 12)) == 77).all()
        assert (shear(np.full_like(view.right, 77), values[:, 3], 50) == 77).all()


@given(st.booleans(), SEEDS)
def test_patches(view, colour, seed):
    rng, image = np.random.default_rng(seed), view.left if colour else view.right
    centres, heights = rng.uniform(-20, [500, 240], (6, 2)), rng.uniform(5, 200, 6)
    compiled, twin = both(lambda: cut_patches(image, centres, heights, (16, 24)).astype(int))
    assert compiled.shape == twin.shape and abs(compiled - twin).max() <= 3 and abs(compiled - twin).mean() < 0.3


@given(st.booleans(), st.integers(1, 600), st.integers(1, 300))
def test_a_grey_thumbnail_of_any_size(view, colour, width, height):
    compiled, twin = both(lambda: grey_thumbnail(view.left if colour else view.right, width, height).astype(int))
    assert compiled.shape == twin.shape == (height, width) and abs(compiled - twin).max() <= 2


@given(st.integers(20, 120), st.integers(80, 320), st.integers(1, 5))
def test_the_detail_of_cells(view, height, width, rows):
    compiled, twin = both(lambda: cell_details(view.right[-height:, :width], rows, 20))
    assert compiled[0] == pytest.approx(twin[0], abs=0.02) and compiled[1] == pytest.approx(twin[1], abs=0.05)


@given(st.integers(1, 9), st.integers(1, 25))
def test_a_plain_band_with_fewer_pixels_than_cells_has_no_detail(height, width):
    details, levels = cell_details(np.full((height, width), 77, np.uint8), 5, 20)
    assert not details.any() and levels == pytest.approx(77)


@given(st.integers(1, 6), st.integers(1, 7))
def test_shrinking(view, down, across):
    compiled, twin = both(lambda: shrink(view.right, 30, down, across).astype(int))
    assert compiled.shape == (30, 480 // across) and abs(compiled - twin).max() <= 1


@given(st.floats(-0.05, 0.05), st.floats(0, 0.4), st.floats(-60, 10))
def test_shearing(view, per_column, per_row, at_origin):
    compiled, twin = both(lambda: shear(view.right, np.array([per_column, per_row, at_origin]), 100).astype(int))
    assert abs(compiled - twin).max() <= 4 and abs(compiled - twin).mean() < 0.3


def test_the_fine_road_match(view, monkeypatch):
    scene, left = view.scene, cv2.cvtColor(view.left, cv2.COLOR_BGR2GRAY)
    coarse = StereoStage(config(stereo__refine_road=False)).step(small_frames()[0]).disparity
    residual = np.random.default_rng(0).integers(-16, 256, (216, 480), np.int16)
    monkeypatch.setattr("ped_intent.stereo.road.match", lambda thin, *_: residual[: len(thin)])

    def refined():
        refine_road(disparity := coarse.copy(), left, view.right, scene.camera, scene.ground)
        return disparity

    compiled, twin = both(refined)
    assert (abs(compiled - twin) < 1e-4).mean() > 0.9999 and (compiled != coarse).mean() > 0.05


def test_images_of_two_sizes_are_stopped_before_a_kernel(view):
    with pytest.raises(ValueError, match="shape"):
        match(np.zeros((40, 50), np.uint8), np.zeros((40, 49), np.uint8), 16)
    with pytest.raises(ValueError, match="shape"):
        person_disparities(replace(view, right=view.right[:100]), np.array([[200.0, 60, 230, 150]]))


def declared_in_cpp():
    """Each structure's members, as name and type."""
    structures = {}
    for name, body in re.findall(r"struct (\w+) \{(.*?)\};", (ROOT / "kernels/arguments.h").read_text(), re.DOTALL):
        structures[name] = [
            (member.strip(" *"), kind + ("*" if "*" in member else ""))
            for kind, members in re.findall(r"((?:const )?\w+)([^;]+);", body)
            for member in members.split(",")
        ]
    return structures


def declared_in_python(call):
    structure, arrays = call.layout()
    names = {ctypes.c_int: "int", ctypes.c_double: "double", np.float32: "float", np.float64: "double"}

    def pointer(array):
        return f"{'' if isinstance(array, Writes) else 'const '}{names.get(array.kind, f'{array.kind.__name__}_t')}*"

    return [(name, pointer(arrays[name]) if name in arrays else names[kind]) for name, kind in structure._fields_]


def test_python_and_cpp_declare_the_same_arguments():
    assert {call.__name__: declared_in_python(call) for call in KernelCall.__subclasses__()} == declared_in_cpp()


@pytest.mark.parametrize("best", [np.zeros((3, 5), np.float32), np.zeros((5, 3)).T, np.zeros((2, 5))])
def test_an_output_of_the_wrong_type_order_or_size_is_stopped_before_a_kernel(best):
    call = kernel_calls.BestSums(rows=2, columns=3, reach=1, score=np.ones((2, 3)), bend=np.zeros(3), best=best)
    with pytest.raises(ValueError, match=r"dense|shape"):
        call.run()


@given(st.integers(0, 80), SEEDS)
def test_merging_boxes(count, seed):
    rng = np.random.default_rng(seed)
    corners, scores = rng.uniform(0, 60, (count, 2)), rng.random(count)
    boxes = np.hstack([corners, corners + rng.uniform(25, 40, (count, 2))])
    compiled, twin = both(lambda: merge_overlaps(boxes, scores, 0.5))
    assert compiled[0] == pytest.approx(twin[0]) and compiled[1].tolist() == twin[1].tolist()


@given(st.integers(1, 50), st.integers(1, 100), SEEDS)
def test_the_best_sums(rows, columns, seed):
    score = np.random.default_rng(seed).normal(-0.3, 0.5, (rows, columns))
    assert np.array_equal(*both(lambda: best_sums(score)))


@pytest.mark.parametrize("side", [1, -1])
def test_the_means_over_runs_of_cells(view, side):
    grid = elevation_grid(view, view.disparity, 24)
    compiled, twin = both(lambda: run_means(grid, side))
    assert compiled == pytest.approx(twin, abs=1e-5, nan_ok=True) and 0 < np.isnan(twin[0]).mean() < 0.9


def test_the_elevation_grid(view):
    compiled, twin = both(lambda: elevation_grid(view, view.disparity, 24))
    for name, plane in vars(twin).items():  # a pixel on a cell's border may fall either way
        assert abs(getattr(compiled, name) - plane).sum() < 0.002 * abs(plane).sum(), name


@pytest.mark.parametrize("parameters", ["", "paper"])
def test_the_roll_out(parameters):
    dbn, curb = ContextDbn(load_parameters(parameters)), np.array([[1e5, 2, 0, 1.0]] * 2 + [[np.nan] * 4])
    cues = {"curb": curb, "vehicle": np.tile([1e5 - 20, 3, 8, 0], (3, 1)), "body": np.tile([0.5, 0.5], (3, 1))}
    steps = [Evidence.of([t] * 3, [[1e5, 1.3 * t], [1e5 + t, -9], [1e5, 0]], **cues) for t in np.arange(10) / 10]
    belief = dbn.start(steps[0])
    for evidence in steps[1:]:
        belief = dbn.update(belief, evidence, np.full(3, 0.1))
    compiled, twin = both(lambda: dbn.roll_out(belief, steps[-1], 0.1, 20))
    for name, values in vars(twin).items():
        assert getattr(compiled, name) == pytest.approx(values, rel=0, abs=1e-8), name


@pytest.mark.parametrize("speed", [9.0, 0.0, -3.0])
def test_the_contacts_of_drawn_paths(speed):
    rng, count, times = np.random.default_rng(0), 60, np.arange(25) / 10
    starts, paces = rng.uniform([-8, -4], [14, 4], (count, 1, 1, 2)), rng.normal(0, 1.2, (count, 1, 3, 2))
    roots = rng.normal(0, 0.15, (count, 1, 3, 2, 2)) * (1 + times)[:, None, None, None]
    means = starts + paces * times[:, None, None]
    future = Mixture(rng.dirichlet(np.ones(3), (count, len(times))), means, roots @ roots.swapaxes(-1, -2))
    turns, extents = rng.normal(0, 0.2, count) * rng.integers(2, size=count), rng.uniform(0, 0.8, (count, 2))
    path = CarPath(np.zeros((count, 2)), np.tile([speed, 0.2], (count, 1)), rng.normal(0, 0.1, count), turns)
    path.front[0] = np.nan
    compiled, twin = both(lambda: contacts(future, extents, times, path, (0.3, 0.05), config()))
    hit = np.isfinite(twin.times)
    assert twin.avertable.sum() > 100 and (hit & ~twin.avertable).sum() > 100 and not hit[0].any()
    assert np.isclose(compiled.times, twin.times, atol=1e-3, equal_nan=True).mean() > 0.999
    assert (compiled.avertable == twin.avertable).mean() > 0.999


def test_the_pipeline_says_the_same_without_kernels():
    def last():
        pipeline = Pipeline()
        return [pipeline.step(frame) for frame in small_frames(24)][-1]

    compiled, twin = both(last)
    assert compiled.predictions[0].mean[9] == pytest.approx(twin.predictions[0].mean[9], abs=0.15)
    assert {curb.side for curb in compiled.curbs} == {curb.side for curb in twin.curbs} == {1, -1}


def test_a_broken_or_outdated_library_is_not_loaded(tmp_path, monkeypatch):
    (tmp_path / "_kernels.broken.so").write_text("not a library")
    assert kernels.load(tmp_path) is None
    shutil.copy(Path(kernels.library._name), tmp_path / "_kernels.so")
    assert kernels.load(tmp_path)
    monkeypatch.setattr(kernels, "INTERFACE", kernels.INTERFACE + 1)
    assert kernels.load(tmp_path) is None
