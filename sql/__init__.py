"""Every score, one relation a file. This package holds data only."""
