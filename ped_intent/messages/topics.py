"""The topics this package publishes, live and in results.mcap, as the default instance names them."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Topic:
    name: str
    type: str


def _topic(name: str, package: str, message: str) -> Topic:
    return Topic(f"/ped_intent/{name}", f"{package}/msg/{message}")


SCENE = _topic("scene", "ped_intent", "Scene")
EGO_MOTION = _topic("ego_motion", "ped_intent", "EgoMotion")
SCHEDULE = _topic("schedule", "ped_intent", "Schedule")
SCENE_HEALTH = _topic("scene_health", "ped_intent", "Health")
LEFT = _topic("left/image_rect", "sensor_msgs", "Image")
RIGHT = _topic("right/image_rect", "sensor_msgs", "Image")
DISPARITY = _topic("disparity", "stereo_msgs", "DisparityImage")
SHARED_IMAGES = _topic("shared_images", "ped_intent", "SharedImages")
TRACKS = _topic("tracks", "ped_intent", "TrackArray")
TRACK_STATUS = _topic("track_status", "ped_intent", "TrackStatusArray")
ORIENTATIONS = _topic("orientations", "ped_intent", "OrientationArray")
CURBS = _topic("curbs", "ped_intent", "CurbArray")
PREDICTIONS = _topic("predictions", "ped_intent", "PathPredictionArray")
RISKS = _topic("risks", "ped_intent", "RiskArray")
ANSWER_HEALTH = _topic("answer_health", "ped_intent", "Health")
HEALTH = _topic("health", "ped_intent", "Health")
HEARTBEATS = _topic("heartbeats", "ped_intent", "Heartbeat")
VEHICLE_BODY = _topic("vehicle_body", "ped_intent", "VehicleBody")
MARKERS = _topic("markers", "visualization_msgs", "MarkerArray")
OVERLAY = _topic("overlay", "sensor_msgs", "Image")
OVERLAY_JPEG = _topic("overlay/compressed", "sensor_msgs", "CompressedImage")
OVERLAY_INFO = _topic("camera_info", "sensor_msgs", "CameraInfo")  # where image_transport looks for the overlay's
POINTS = _topic("points", "sensor_msgs", "PointCloud2")
AUTOWARE_OBJECTS = _topic("objects", "autoware_perception_msgs", "PredictedObjects")
VISION_DETECTIONS = _topic("detections_3d", "vision_msgs", "Detection3DArray")

DIAGNOSTICS = Topic("/diagnostics", "diagnostic_msgs/msg/DiagnosticArray")
TF = Topic("/tf", "tf2_msgs/msg/TFMessage")
TF_STATIC = Topic("/tf_static", TF.type)
