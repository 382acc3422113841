"""Labelling streets, and training the person detector on them."""
