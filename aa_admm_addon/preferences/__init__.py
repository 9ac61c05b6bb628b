"""What belongs to the machine and not to a file: the threads, and where kernels are kept."""
