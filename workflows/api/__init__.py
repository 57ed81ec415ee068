"""The Python calls. The commands are made of them."""
