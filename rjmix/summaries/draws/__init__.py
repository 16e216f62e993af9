"""The drawn mixtures, and how they are evaluated at rows and over strips."""
