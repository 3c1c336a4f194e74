"""What runs the kernel: its build, a worker's memory, batches of histories, traces and faults."""
