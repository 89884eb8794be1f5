"""The Open-PSA Model Exchange Format, and XFTA's dialect of it."""
