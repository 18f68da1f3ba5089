"""`python -m appliance` is the `stetho` command, for a computer on which pip's scripts are not on the PATH."""

from appliance.cli import main

main(prog_name="stetho")
