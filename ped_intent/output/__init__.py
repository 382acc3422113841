"""JSON Lines, MCAP, markers, overlays and reports out."""
