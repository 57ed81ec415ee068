"""One module for each subcommand: `declare(parser)` adds its arguments, and `main(args)` returns its exit code.

They import the rest of texloom inside `main`, so that `--help` answers at once.
"""
