"""Whatever users give as arrays, tables, quantities and settings, as checked numbers."""
