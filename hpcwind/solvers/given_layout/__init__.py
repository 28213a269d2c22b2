"""The two small racers that begin with a layout of the user's: for `route`, and for `solve --start`."""
