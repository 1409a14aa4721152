"""Saved state: its format, and how it reaches the disk."""
