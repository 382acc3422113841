"""Trains the net that gives each of the detector's doubtful boxes a closer look."""
