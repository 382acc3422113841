"""Rendered drives and simulated tracks with exact truth."""
