"""What the benchmarks of the daemon share."""
