"""A store's outputs as image files. docs/export.md is the manual."""
