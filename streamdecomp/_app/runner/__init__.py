"""A model on a feed: its sources, its output, and restarts that lose nothing."""
