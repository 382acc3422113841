"""Bags, KITTI drives, image folders and track tables in."""
