"""What the benchmarks share: made-up networks, a live deployment, baselines, and the way that figures are shown."""
