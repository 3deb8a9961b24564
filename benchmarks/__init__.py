"""Speed and accuracy against fair baselines, measured in the same run. See docs/benchmarks.md."""
