"""The error whose message is fit to show to a person as it is."""


class EpigraphError(Exception):
    """Something that the user can put right. The message names the cause."""
