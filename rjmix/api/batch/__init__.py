"""`batch`: many data sets, fitted on the local cores or on a cluster."""
