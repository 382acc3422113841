"""Video files, and the folders of them that dashcams write."""

from .files import is_video, list_videos
from .opencv_reader import open_capture
from .recording import Video

__all__ = ["Video", "is_video", "list_videos", "open_capture"]
