"""The set-ups of Klinger, Rottensteiner and Heipke, in which a track's image position is not the detector's box."""
