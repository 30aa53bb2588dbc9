"""How this process uses its processor, threads and memory, and how it is stopped."""
