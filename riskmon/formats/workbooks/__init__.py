"""Spreadsheet files to and from grids of text. Nothing here knows what an FMEA is."""
