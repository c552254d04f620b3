"""Self-contained HTML pages, from the templates beside them."""
