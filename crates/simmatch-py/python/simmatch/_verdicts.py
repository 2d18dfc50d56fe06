"""A monitor's results for some rows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Verdicts:
    """The results of :meth:`Monitor.check` and :meth:`Monitor.watch`, with an entry for each row.

    ``pandas.DataFrame(vars(verdicts))`` makes a table of them.
    """

    #: Hotelling's T²: how far the row lies from the mean along the components.
    t2: NDArray[np.float64]
    #: Its limit, which is infinite until the monitor has learned enough.
    t2_limit: NDArray[np.float64]
    #: The row's squared distance from its reconstruction by the components.
    q: NDArray[np.float64]
    #: Its limit, which is also infinite until then.
    q_limit: NDArray[np.float64]
    #: Whether either statistic is over its limit.
    exceeds: NDArray[np.bool_]
    #: Whether an alarm is on.
    alarm: NDArray[np.bool_]
    #: The column with the largest contribution, counting from 0, or -1 if the row does not exceed.
    cause: NDArray[np.int64]
