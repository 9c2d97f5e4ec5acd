"""A second opinion on the chip's times, which shares no code with either timing model.

`case` says what is audited, and `jobs` reads a timeline. `occupancy`, `durations` and `replay`
check that timeline, and `bounds` needs none. Plain loops are preferred to speed throughout.
"""
