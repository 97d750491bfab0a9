"""Benchmarks. Each sets kdgp beside a reference in one run; see docs/performance.md."""
