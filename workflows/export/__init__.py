"""A store's outputs as image files. docs/export.md is the manual."""

from texloom.export.exporting import check_settings, export_store
from texloom.export.settings import Settings, parse_settings

__all__ = ["Settings", "check_settings", "export_store", "parse_settings"]
