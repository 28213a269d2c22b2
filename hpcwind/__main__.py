"""`python -m hpcwind` is the same as `hpcwind`."""

from hpcwind.cli.main import main

main()
