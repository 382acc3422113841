"""Training of the head and body orientation nets."""
