"""The rows of `make bench`. Each is a generator that sets up its input, yields one `Race` and cleans up."""
