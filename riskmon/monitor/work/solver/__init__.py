"""Choosing the jobs' starts.

The risk that work adds at a moment depends on which modes are out at that moment, and on nothing that went
before. So a plan's cost is a sum over the stretches in which the same jobs are running (`costs`). Every job
has a finite list of starts (`board`). A mixed-integer programme picks one for each, with a variable for each
set of jobs that could be running in each stretch, so that overlaps of any depth are priced exactly
(`programme`). Where that programme would be too large, `search` solves it for a few jobs at a time.
"""
