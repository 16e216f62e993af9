"""A run as plain data: driving it to its goal, saving and loading it, handing it to ArviZ."""
