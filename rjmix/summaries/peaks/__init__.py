"""The separate peaks of each draw, as far as the data bear them out."""
