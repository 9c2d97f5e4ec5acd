"""Wording that the messages of every package share."""


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, such as `1 row` or `1,200 rows`."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
