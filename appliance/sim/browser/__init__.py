"""Shows the simulated kit as a web page, with a patient to examine and a stick to plug in.

`server` serves the files in page/ and passes the page's requests to `front`, which operates the simulated board.
"""
