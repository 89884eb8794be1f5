"""Conditioning on what has been observed: P(mode at t | each observation at its own time), exactly.

The work goes in four steps, and each is kept until its inputs change.

1. `standing` picks the observations that count, and `holds` says how long a symptom keeps its mode
present. 2. `clauses` turns each into the smallest independent statements about sources at fixed times.
Most good news comes down to *pins*, such as "this pump worked at 10:00", which need no diagram at all. 3.
`building` gathers the other clauses into *components* that share no source. What a source may have done
at the times at which they read it is a short list of *outcomes* (`outcomes`). Given its outcome, a source
is an ordinary process again, a *branch*, independent of every other. 4. `conditioning` compiles a mode
together with the components that share a source with it. Only the shape of the evidence is compiled, so
the same observations at other times compile nothing.

`causes` then reads off what is probably wrong.
"""
