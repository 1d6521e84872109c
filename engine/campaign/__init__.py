"""Methods over many runs: their order in time, long-term fatigue and control limits."""
