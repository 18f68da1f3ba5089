"""The daemon's interfaces to other programs: the control socket, the status and the systemd journal."""
