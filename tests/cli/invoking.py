from click.testing import CliRunner

from appliance.cli import main


def stetho(*arguments, answer=None):
    """Runs the command in this process, with `answer` as its standard input, and returns click's result."""
    return CliRunner().invoke(main, [str(argument) for argument in arguments], input=answer, catch_exceptions=False)
