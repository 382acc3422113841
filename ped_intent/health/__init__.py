"""The list of faults, the monitors that raise them, and `valid`."""
