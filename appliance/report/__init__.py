"""Reports on one recording or one patient, as a web page or on paper.

`building` gathers a `content.Report`, which `page` renders as HTML and `paper` as PDF or PNG. The modules that word
findings, grounds and captions also serve the LCD, the terminal and the exported tables. `templates/` also has the
pages of the quiz, of a stick's list of patients and of `stetho evaluate`.
"""
