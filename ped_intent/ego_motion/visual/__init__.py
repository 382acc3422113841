"""The car's motion and the camera's mount, from the pictures."""
