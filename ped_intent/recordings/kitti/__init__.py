"""KITTI's drives and benchmarks."""
