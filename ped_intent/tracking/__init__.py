"""Pedestrian tracks in the odometry frame."""
