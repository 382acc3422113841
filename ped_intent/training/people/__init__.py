"""The crops and portraits of people that several nets learn from."""
