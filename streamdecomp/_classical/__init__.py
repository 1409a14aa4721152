"""The textbook methods that stand apart from the decomposer, on uneven times."""
