"""Training of the models for pan, tilt and roll."""
