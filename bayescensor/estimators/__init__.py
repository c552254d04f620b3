"""The nine methods, a file each, listed in `methods.py`. Each takes a `Problem` and gives an `Answer`."""
