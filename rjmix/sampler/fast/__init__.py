"""The default sampler: moves judged by the mixture likelihood, allocations summed out."""
