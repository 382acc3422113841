"""Calibrations, from messages and files, and the rectified camera that they make."""
