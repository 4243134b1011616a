"""What the work runs on: compiled kernels and their cache, threads, and the limits of the machine."""
