"""Shared types, geometry, angles and configuration."""
