"""Memory after 1 million rows and after 10 million: `python benchmarks/memory.py`.

The feed has a row a minute or so, a daily period, spikes, steps and outages.
"""

import resource
import sys

import numpy as np

import streamdecomp as sd

CHUNK = 10_000

if __name__ == "__main__":
    model, rng, now, level = sd.Decomposer("1d"), np.random.default_rng(0), 1.7e9, 0.0
    for rows in range(CHUNK, 10_000_001, CHUNK):
        times = now + np.cumsum(rng.uniform(30, 90, CHUNK))
        values = level + np.sin(2 * np.pi * times / 86_400) + rng.normal(0, 0.1, CHUNK)
        result = model.update_many(times, values + 5 * (rng.random(CHUNK) < 0.001))
        now, level = times[-1] + rng.choice([0, 0, 0, 20_000]), level + rng.choice([0, 0, -2, 2])
        if rows in (1_000_000, 10_000_000):
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            print(
                f"{rows:>10,} rows: state {len(model.to_bytes()):,} bytes, "
                f"process peak {peak / (1e6 if sys.platform == 'darwin' else 1e3):.0f} MB, "
                f"next-row error {np.abs(result.expected - values).mean():.4f}"
            )
