"""What exists only for programs that were written against an earlier release.

Nothing else uses it. ``irs`` and ``irs.report`` install it when they are imported, and ``irs run`` asks it
for the hashes of release 1.1.0.
"""

from irs import results
from irs._compat import moved, xarray_hook
from irs.model.states import States
from irs.results.labelled import Labelled, LabelledSet


def install() -> None:
    """Give the science its old names, and hook into ``xr.concat``."""
    moved.install()
    xarray_hook.install()
    vars(results).update(Labelled=Labelled, LabelledSet=LabelledSet)  # as pickled results name them
    States.outline = property(lambda states: states.polygon)  # type: ignore[attr-defined]
