"""The small racers that start from a layout of the user's."""
