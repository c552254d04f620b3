"""How results are shown. `views.py` says which function shows which result."""
