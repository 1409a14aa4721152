"""Feeds that are no gauge, turned into one that the core can learn."""
