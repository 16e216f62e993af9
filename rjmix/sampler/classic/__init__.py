"""Richardson and Green's (1997) sampler, with the moves as published."""
