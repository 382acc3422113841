"""The car's motion, from its own signals."""
