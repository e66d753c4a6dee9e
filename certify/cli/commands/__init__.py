"""One module for each group of commands. `application.py` lists them."""
