"""The car's path and body, the chance of a conflict, and the warning."""
