"""Times, durations and result types. Nothing here imports from the rest of the package."""
