"""The command line. It parses the options and prints; the work is done in `jobs` and `campaign`."""
