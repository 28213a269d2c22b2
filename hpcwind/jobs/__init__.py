"""The work behind the commands and the public functions, such as a race together with its output folder."""
