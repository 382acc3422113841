"""Training of the net that tells a look at the car."""
