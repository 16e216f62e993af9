"""One module or folder for each public call, and what keeps their runs from being lost."""
