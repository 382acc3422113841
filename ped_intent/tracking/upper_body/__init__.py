"""The 3-D upper-body appearance model of Weinrich et al."""
