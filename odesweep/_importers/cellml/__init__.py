"""CellML."""
