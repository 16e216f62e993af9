"""What the fast and the classic sampler share, whose state is a set of components on a line."""
