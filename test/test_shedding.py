"""What each level does without, and whom it never touches."""

from dataclasses import replace

import numpy as np
import pytest
from support import SMALL, config, scene_at, small_frames, track_at

from ped_intent.core.geometry import Camera, Ego, Ground, Scene
from ped_intent.core.shedding import Shed
from ped_intent.core.sweeps import SweepClock
from ped_intent.core.types import Detections, RawDetections, StereoView
from ped_intent.detection import stage as detection
from ped_intent.detection.compact import TUNING
from ped_intent.detection.search import Detector
from ped_intent.orientation.stage import OrientationStage
from ped_intent.pipeline import Pipeline
from ped_intent.simulation.walker import Walker
from ped_intent.stereo.stage import StereoStage
from ped_intent.tracking.stage import TrackingStage
from ped_intent.tracking.upper_body.model import UpperBodyModel
from ped_intent.vehicle.braking import braking_lead
from ped_intent.vehicle.urgency import near_the_path

KITTI = Camera(721.0, 721.0, 620.0, 173.0, 1242, 375, 0.54)
DRIVING = Ego(vx=6.0, measured=True)


@pytest.mark.parametrize(
    ("place", "velocity", "near"),
    [
        ((20, 0), (0, 0), True),
        ((20, -4), (0, 0), True),
        ((20, -7), (0, 0), False),
        ((20, -7), (0, 1.4), True),
        ((20, -7), (0, -1.4), False),
        ((20, 15), (0, -6), True),
        ((40, 0), (0, 0), False),
        ((40, 0), (-6, 0), True),
    ],
    ids=["in it", "at the curb", "aside", "coming", "leaving", "a cyclist", "beyond reach", "oncoming"],
)
def test_who_is_near_the_path(place, velocity, near):
    assert near_the_path(DRIVING, config(), np.array([place], float), np.array([velocity], float)).tolist() == [near]


def test_in_a_bend_the_path_is_not_straight_ahead():
    places = np.array([[15.0, 7.0], [20.0, -1.0]])
    assert near_the_path(replace(DRIVING, yaw_rate=0.35), config(), places, 0 * places).tolist() == [True, False]


def test_everyone_is_near_a_path_that_is_not_known():
    assert near_the_path(Ego(), config(), np.array([[30.0, 20.0]]), np.zeros((1, 2))).all()


def who_is_read(shed):
    """For three frames. Two stand by the path, and three far from it."""
    stage, image = OrientationStage(config()), small_frames()[0].left
    tracks = [track_at((12, aside), number=number) for number, aside in enumerate((9, 0, -10, -3, 11))]
    views = (StereoView(scene_at(index / 16, 6.0, shed=shed), image, None, None) for index in range(3))
    return [{each.track_id for each in stage.step(view, tracks) if each.measured} for view in views]


def test_people_by_the_path_are_always_read_and_the_others_in_turn():
    assert who_is_read(Shed.ORIENTATION) == [{1, 3, 0}, {1, 3, 2}, {1, 3, 4}]


def test_everyone_is_read_until_orientation_is_shed():
    assert who_is_read(Shed.FAR_BANDS) == [set(range(5))] * 3


@pytest.mark.parametrize(("shed", "learned"), [(Shed.DRAWING, {0, 7}), (Shed.APPEARANCE, {0})])
def test_appearance_is_shed_only_away_from_the_path(monkeypatch, shed, learned):
    stage, asides = TrackingStage(config(upper_body__enabled=True)), set()
    monkeypatch.setattr(UpperBodyModel, "learn", lambda _, image, box, stamp: asides.add(7 * (box[0] < 400)))
    scene = Scene(0, KITTI, Ground(1.65, source="stereo"), Ego(measured=True), shed=shed)
    feet = KITTI.project(scene.to_optical(np.array([[10.0, 0], [10.0, 7]])))
    seen = Detections(np.hstack([feet - [22, 123], feet + [22, 0]]), np.full(2, 0.9), np.full(2, 39.0))
    for index in range(4):
        view = StereoView(replace(scene, stamp_ns=index * 10**8), np.zeros((375, 1242), np.uint8), None, None)
        tracks = stage.step(view, seen)
    assert len(tracks) == 2 and asides == learned


@pytest.mark.parametrize(("shed", "surveys"), [(Shed.APPEARANCE, [0, 2, 4, 6]), (Shed.FINE_ROAD, [0, 5])])
def test_the_road_is_surveyed_less_often(shed, surveys):
    stage = StereoStage(config())
    views = [stage.step(replace(frame, shed=shed)) for frame in small_frames()]
    assert [index for index, view in enumerate(views) if view.scene.survey_road] == surveys


class Columns(Detector):
    """Notes which columns each pass is shown, from an image that holds their numbers."""

    levels = TUNING.levels

    def __init__(self):
        self.shown = []

    def detect(self, image, scale, min_score):
        self.shown.append((image[0, 0], image[0, -1]))
        return RawDetections(np.zeros((0, 4)), np.zeros(0), np.zeros(0))


def searched(monkeypatch, ego=DRIVING, followed=(), shed=Shed.FAR_BANDS, frames=4, survey_every=1):
    """Frames x passes x first and last column, at 10 Hz."""
    detector, image = Columns(), np.tile(np.arange(1242), (375, 1))
    monkeypatch.setattr(detection, "make_detector", lambda _: detector)
    stage = detection.DetectionStage(config())
    for index in range(frames):
        scene = Scene(10**9 + index * 10**8, KITTI, Ground(1.65, source="stereo"), ego, shed=shed)
        scene = replace(scene, survey_road=index % survey_every == 0)
        stage.step(StereoView(scene, image, None, None), followed=np.reshape(followed, (-1, 4)))
    return np.reshape(detector.shown, (frames, -1, 2))


def test_the_far_band_is_narrowed_to_the_path_between_sweeps(monkeypatch):
    far = searched(monkeypatch)[:, 0]
    assert far[[0, 3]].tolist() == [[0, 1241]] * 2 and far[1] == pytest.approx([620 - 331, 620 + 331], abs=5)


def test_sweeps_get_out_of_step_with_the_roads_surveys(monkeypatch):
    far = searched(monkeypatch, frames=10, survey_every=3)[:, 0]
    assert np.flatnonzero(far[:, 0] == 0).tolist() == [0, 2, 5, 8]


def test_near_people_are_looked_for_everywhere(monkeypatch):
    assert (searched(monkeypatch)[:, 1:] == [0, 1241]).all()


def test_someone_already_followed_stays_in_the_search(monkeypatch):
    assert 1150 < searched(monkeypatch, followed=[1100, 160, 1120, 210])[1, 0, 1] < 1241


@pytest.mark.parametrize(
    "case",
    [{"ego": Ego()}, {"ego": Ego(vx=-3.0, measured=True)}, {"shed": Shed.FINE_ROAD}],
    ids=["unknown", "reversing", "less"],
)
def test_the_search_stays_whole_without_a_path_in_view_or_a_need(monkeypatch, case):
    assert (searched(monkeypatch, **case) == [0, 1241]).all()


@pytest.fixture(scope="module")
def risks():
    """A crosser's on each frame, at each level."""
    frames = [*map(replace(SMALL, walkers=(Walker((9.0, -2.4), np.pi / 2),)).frame, range(24))]
    pipelines = {shed: Pipeline(config(runtime__shed=shed.label)) for shed in Shed}
    return {shed: [risk for frame in frames for risk in each.step(frame).risks] for shed, each in pipelines.items()}


@pytest.mark.parametrize("shed", list(Shed), ids=lambda each: each.label)
def test_a_crosser_is_warned_of_in_time_at_every_level(risks, shed):
    first = next(risk for risk in risks[shed] if risk.warning)
    assert first.time_to_conflict >= braking_lead(3.0, config().warning) and risks[shed][-1].warning


@pytest.mark.parametrize(("less", "more"), [(Shed.NOTHING, Shed.APPEARANCE), (Shed.FINE_ROAD, Shed.ORIENTATION)])
def test_only_the_curbs_can_change_when_a_crosser_is_warned_of(risks, less, more):
    assert [risk.warning for risk in risks[less]] == [risk.warning for risk in risks[more]]


def sweeps_at_16_hz(shed, surveys=()):
    clock = SweepClock(config().detection)
    scenes = [scene_at(index / 16, shed=shed, survey_road=index in surveys) for index in range(8)]
    return [index for index, scene in enumerate(scenes) if (clock.is_due(scene), clock.is_due(scene)) == (True, True)]


def test_a_slow_camera_gets_frames_between_its_sweeps_only_at_the_last_level():
    assert sweeps_at_16_hz(Shed.ORIENTATION) == list(range(8)) and sweeps_at_16_hz(Shed.SWEEPS) == [0, 2, 4, 6]


def test_a_sweep_makes_way_for_the_roads_survey_but_only_once():
    assert sweeps_at_16_hz(Shed.SWEEPS, surveys=(2, 3)) == [0, 3, 5, 7]


@pytest.mark.parametrize(("shed", "sought"), [(Shed.ORIENTATION, 2), (Shed.SWEEPS, 1)])
def test_between_sweeps_a_bystander_is_not_sought_and_stays_in_sight(shed, sought):
    stage, image = TrackingStage(config()), np.zeros((375, 1242), np.uint8)
    scene = Scene(0, KITTI, Ground(1.65, source="stereo"), Ego(measured=True), shed=shed)
    feet = KITTI.project(scene.to_optical(np.array([[10.0, 0], [10.0, 7]])))
    boxes = np.hstack([feet - [22, 123], feet + [22, 0]])
    for index, count in enumerate([2] * 6 + [1]):
        scene = replace(scene, stamp_ns=index * 62_500_000, sweep=count == 2)
        wanted, seen = stage.sought_in(scene), Detections(boxes[:count], np.full(count, 0.7), np.full(count, 39.0))
        tracks = stage.step(StereoView(scene, image, None, None), seen)
    assert wanted == pytest.approx(boxes[:sought], abs=2)
    assert [(track.measured, track.hidden) for track in tracks] == [(True, False), (False, False)]
