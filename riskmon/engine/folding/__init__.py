"""Folding a long history away, so that a plant costs the same after years. Nothing here approximates.

Old events leave their tracks in *chunks*, and what they have made of each timeline is kept as a `Fold`
(`folder`). Old pieces leave their source in blocks, each replaced by one *folded row* that holds the block's
bounds and its key (`blocks`). Both go to the `archive`, whose records never change, so that forks and old
snapshots can share them.

The few questions about the past (since when a danger has lasted, what a memory gate holds) are answered from
the bounds where those suffice, and otherwise by opening just the blocks that matter (`lookback`). The answers
are kept until the past itself changes.
"""
