"""The simulated device as a page in a web browser, with a patient to examine and a stick to plug in."""
