"""Times, durations, zones and the calendar."""
