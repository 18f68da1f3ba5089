"""Imitates Windows. With this folder on PYTHONPATH, Python and its child processes lose their Unix-only features."""

import os
import signal
import socket
import sys

UNIX_ONLY = {
    os: "O_CLOEXEC O_DIRECTORY O_NOFOLLOW O_NONBLOCK EX_TEMPFAIL ST_RDONLY chown fdatasync fork geteuid getuid killpg "
    "mkfifo nice posix_fadvise pread pwrite sched_getaffinity setpriority statvfs sync",
    signal: "SIGALRM SIGHUP SIGPIPE SIGUSR1 alarm",
    socket: "AF_UNIX",
}

sys.modules.update(dict.fromkeys(["fcntl", "grp", "pty", "pwd", "resource", "syslog", "termios", "tty"]))
for module, names in UNIX_ONLY.items():
    for name in names.split():
        delattr(module, name)
sys.stdout.reconfigure(encoding="cp1252", newline="\r\n")  # as redirected output is on Windows
