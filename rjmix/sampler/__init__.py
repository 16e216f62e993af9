"""The compiled kernels, one move a file, and the running of chains."""
