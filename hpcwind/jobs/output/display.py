"""How a job tells its user what is going on. This one tells nothing."""

from hpcwind.race.board import Board


class Display:
    """The base of `Terminal`."""

    def notice(self, text: str) -> None:
        """A step of the work."""

    def warning(self, text: str) -> None:
        """Something that the user should look into."""

    def progress(self, seconds: float, board: Board) -> None:
        """Called many times a second."""
