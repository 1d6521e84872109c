"""Rows of cells, from delimited text or a spreadsheet, and finding the headings and numbers in them."""
