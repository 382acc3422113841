"""Disparity and the ground plane."""
