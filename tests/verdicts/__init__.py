"""From the text of a problem to its verdict: random files, held against a simulator of our own."""
