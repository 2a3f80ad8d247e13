"""The screen, which reads each row before any method does, and may import only `geometry`.

It finds the rows that are known to be wrong, which no method then sees: `codes`, `stuck` values,
a counter that runs backwards (`counters`), and the plainest `excursions`. On the other rows it sets
`flags`, which say how much a method needs before it may repair them. `loop` joins these.
"""
