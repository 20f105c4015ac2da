"""XPPAUT."""
