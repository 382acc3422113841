"""Compiled kernels, ONNX sessions, threads and processes."""
