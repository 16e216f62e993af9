"""The entry points that join the readers to the rest."""
