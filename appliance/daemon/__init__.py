"""The program behind `stetho run`: its start-up, its main loop, and a subpackage for each of its jobs.

docs/architecture.md lists the daemon's processes and threads.
"""
