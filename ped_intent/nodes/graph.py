"""The ROS graph as one table. The launch files read it, and the tests start real processes from it."""

from __future__ import annotations

from dataclasses import dataclass

from ..messages.topics import (
    ANSWER_HEALTH,
    CURBS,
    DISPARITY,
    EGO_MOTION,
    HEALTH,
    LEFT,
    MARKERS,
    ORIENTATIONS,
    OVERLAY,
    POINTS,
    PREDICTIONS,
    RIGHT,
    RISKS,
    SCENE,
    SCENE_HEALTH,
    SCHEDULE,
    SHARED_IMAGES,
    TRACK_STATUS,
    TRACKS,
    Topic,
)

NAMESPACE = "ped_intent"
SUPERVISOR = "supervisor"
RESPAWN_DELAY = 1.0  # s, so that a node that dies at once does not take a core
BAD_SETUP = 2  # the exit code of a node whose parameters or installation must be mended
# Of /dev/shm, for a process's DDS segment. The graph and a player then fit a container's 64 MB, with room for RViz.
IMAGE_SENDER_SHARE = 1 / 4
PICTURE_SENDER_SHARE = 1 / 16
RESULT_SENDER_SHARE = 1 / 64


@dataclass(frozen=True)
class NodeSpec:
    name: str  # also its module in this package
    subscribes: tuple[Topic, ...]
    publishes: tuple[Topic, ...]
    companions: tuple[Topic, ...] = ()  # add to what it subscribes to; a replay or a node of one's own may lack them
    shared_memory_share: float = RESULT_SENDER_SHARE


GRAPH = {
    spec.name: spec
    for spec in (
        # It finds its inputs at run time, and paces itself by RISKS.
        NodeSpec(
            "stereo",
            (),
            (SCENE, SCHEDULE, EGO_MOTION, SCENE_HEALTH, LEFT, RIGHT, DISPARITY, SHARED_IMAGES),
            (),
            IMAGE_SENDER_SHARE,
        ),
        NodeSpec(
            "tracker", (SCENE, LEFT, RIGHT, DISPARITY), (TRACK_STATUS, TRACKS), (EGO_MOTION, SCHEDULE, SCENE_HEALTH)
        ),
        NodeSpec("orientation", (TRACKS, SCENE, LEFT, DISPARITY), (ORIENTATIONS,), (TRACK_STATUS, SCHEDULE)),
        NodeSpec("curb", (SCENE, LEFT, DISPARITY), (CURBS,)),
        NodeSpec(
            "predictor",
            (TRACKS, ORIENTATIONS, CURBS),
            (RISKS, PREDICTIONS, ANSWER_HEALTH),
            (TRACK_STATUS, SCENE_HEALTH),
        ),
        NodeSpec(
            "visualizer",
            (PREDICTIONS, TRACKS, ORIENTATIONS, CURBS),
            (MARKERS, OVERLAY, POINTS),
            (TRACK_STATUS, RISKS, SCHEDULE, ANSWER_HEALTH),
            PICTURE_SENDER_SHARE,
        ),
        NodeSpec(SUPERVISOR, (ANSWER_HEALTH,), (HEALTH,)),
    )
}


def process_groups(single_process: bool) -> dict[str, list[str]]:
    """The nodes of each process, by its label. The supervisor has its own in any case, so as to outlive the rest."""
    if not single_process:
        return {name: [name] for name in GRAPH}
    return {"all": [name for name in GRAPH if name != SUPERVISOR], SUPERVISOR: [SUPERVISOR]}
