"""Results as a title, tables and paragraphs, for the terminal and notebooks; and a study's text files."""
