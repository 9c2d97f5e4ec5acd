"""What a reader must know to trust a run whose results did not all come about in one way."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

Amendment = dict[str, Any]
"""Its `kind` (accepted, retried, carried or reused), its `time`, and a sentence of `text`.

`first_design` is the first that came after it, and `designs` are those whose result it replaced.
"""


def amendment(kind: str, first_design: int, text: str, **more: object) -> Amendment:
    time = datetime.now(UTC).isoformat(timespec="seconds")
    return {"kind": kind, "time": time, "first_design": first_design, "text": text, **more}


def amendments(meta: Mapping[str, Any]) -> list[Amendment]:
    return list(meta.get("amendments", ()))


def amendment_words(meta: Mapping[str, Any]) -> list[str]:
    return [f"{each['time'][:10]}: {each['text']}" for each in amendments(meta)]
