"""The evidence: marginal likelihoods for each k, and summed over k."""
