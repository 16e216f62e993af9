"""The allocation sampler for conjugate families, with weights and parameters summed out."""
