"""The car's path, body, corridor and braking."""
