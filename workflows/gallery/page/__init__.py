"""The gallery's page, copied as it stands. Its scripts are not modules, which browsers refuse to load from a disk."""
