"""What the nodes run on: receiving, synchronising, parameters, diagnostics, and starting and ending processes."""
