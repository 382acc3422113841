"""Messages to frames, the same live and in replay: topics, calibration, decoding and pairing."""
