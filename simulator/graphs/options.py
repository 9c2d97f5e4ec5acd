"""What a user can say about a graph file that the file leaves open."""

from pydantic import Field

from pimdse_base.table import TableOptions


class GraphOptions(TableOptions):
    """A study's `[problem.read]` table, and the reading flags of the commands."""

    format: str | None = None
    source_column: str | int | None = None
    target_column: str | int | None = None
    directed: bool = False
    bipartite: bool | None = None
    top_module: str | None = None
    max_fanout: int = Field(32, ge=1)
