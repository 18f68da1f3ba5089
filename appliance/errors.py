"""The exception for errors that are shown to the user."""


class StethoError(Exception):
    """An error that the user can put right. The message says what happened and what to do."""
