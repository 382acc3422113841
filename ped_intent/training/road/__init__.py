"""Training of the net that tells road, curb and pavement in one picture."""
