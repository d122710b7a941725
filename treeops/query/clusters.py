"""The result of a cut, as pandas wants it where the leaves stand for numbered rows."""

import sys
from collections.abc import KeysView
from itertools import islice
from traceback import walk_stack

_FRAMES_OF_A_SERIES = 3  # from pandas' reading of a dictionary up to whoever asked for the Series


class ClustersOfRows(dict[str, int]):
    """Its keys are names such as "0", as in any cut. A Series made of it has the numbers instead.

    A DataFrame's index has numbers, so text would line up with no row and give a column of NaN.
    pandas has no hook for this but `keys`, which must stay text for every other caller.
    """

    def keys(self) -> KeysView[str] | KeysView[int]:  # type: ignore[override]
        frames = islice(walk_stack(sys._getframe(1)), _FRAMES_OF_A_SERIES)
        callers = [frame.f_code.co_name for frame, _ in frames]
        # `Series.map` makes a Series too, and must still find the names as text.
        if callers[0] == "_init_dict" and "map_array" not in callers:
            return dict.fromkeys(map(int, self)).keys()
        return super().keys()
