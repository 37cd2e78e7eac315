"""The machine around a job: memory, processors, temporary files and progress."""


class Monitor:
    """Hears about a run and stays silent. The command line supplies one that speaks."""

    def stage(self, text: str) -> None:
        """A new step of the work begins."""

    def detected(self, text: str) -> None:
        """Something about the input was worked out."""
