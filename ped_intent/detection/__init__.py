"""Person detectors and the stereo gate."""
