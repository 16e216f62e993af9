"""Users' files in, observations or traces out."""
