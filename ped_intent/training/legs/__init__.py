"""Trains the net that completes the boxes of people who are cut off below."""
