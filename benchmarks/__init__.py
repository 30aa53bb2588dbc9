"""Measurements for the manual. Run a script from the checkout, as in `python -m benchmarks.speed.bench`.

Each has a tiny size, which tests/benchmarks runs. A tiny run changes no result file and no page.
"""
