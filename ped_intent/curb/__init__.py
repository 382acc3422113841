"""Curb detection and filtering."""
