"""Tables of recorded tracks."""
