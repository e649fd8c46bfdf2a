"""Management procedure evaluation for New Zealand rock lobster."""

__version__ = "0.1.0"
