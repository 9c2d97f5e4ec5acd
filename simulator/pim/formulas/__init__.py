"""The cost model's formulas, compiled. "The cost" in docs/model.md gives each one in words.

Each module prices one part of many designs. A `batch` is the mean of a group of like batches, and
`kinds` are a design's kinds of tile. Sums keep their order of operations, since the numbers of the
released models must not change in the last bit.
"""
