"""The synthesis methods, one folder each, and their registry."""
