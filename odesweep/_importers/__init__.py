"""Other tools' model files as `.odes` text."""
