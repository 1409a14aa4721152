"""All that is needed to open what earlier releases saved, and nothing else."""
