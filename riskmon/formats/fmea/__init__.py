"""FMEA worksheets to and from models: sheets → tables → rows → a graph of modes → a document."""
