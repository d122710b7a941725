"""Every figure of docs/benchmarks.md. Run `python -m benchmarks`."""
