"""Decides which frames of a fast camera need all stages, and answers the others from the last that had them."""
