"""The pages of the user interface. Each module holds one page, with its state, its keys and its view."""
