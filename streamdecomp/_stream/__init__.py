"""The stateful decomposer."""
