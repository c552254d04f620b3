"""From a file, a workbook or a frame to a table of text cells."""
