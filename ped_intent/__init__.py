"""Pedestrian path and intent prediction from a car's stereo camera. Research software, not a safety function."""

__version__ = "0.1.0"
