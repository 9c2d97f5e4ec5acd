"""The flags that `run` and `resume` share."""

from typing import Annotated

from pimdse.commands.flags import flag

Generations = Annotated[int | None, flag("N", "The run's total; 100 if nothing else ends it.")]
Evaluations = Annotated[int | None, flag("N", "Stop at this many unique designs.")]
Time = Annotated[str | None, flag("8h", "Stop after this long, as in 90s or 1h30m.")]
Stall = Annotated[int | None, flag("N", "Stop when N generations add no hypervolume.")]
Jobs = Annotated[int | None, flag("N", "Evaluations at once; one a core by default.")]
Scheduler = Annotated[str | None, flag("ADDRESS", "Evaluate on the Dask cluster at this address.")]
