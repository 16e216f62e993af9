"""Running chains of any sampler on threads, within the limits of the machine."""
