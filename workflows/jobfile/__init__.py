"""Reading and checking a job, from a TOML file or a dict."""
