"""Runs the `stetho` command as `python -m appliance`, for computers on which pip's scripts are not on the PATH."""

from appliance.cli import main

main(prog_name="stetho")
