"""Read what an earlier release stored in today's terms. The file itself stays as it is."""

from typing import Any


def upgrade(meta: dict[str, Any]) -> None:
    """Rename the model in a run of pimdse 0.2, whose "full" is now called "0.2".

    Such a run is known by its chip, which has no ports.
    """
    facts = meta["description"]["facts"]
    if facts.get("model") == "full" and "ports" not in facts["chip"]:
        facts["model"] = meta["study"]["tables"]["problem"]["model"] = "0.2"
