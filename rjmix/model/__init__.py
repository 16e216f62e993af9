"""What is fitted: the prior and the observations, validated once."""
