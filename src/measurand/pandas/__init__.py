"""The pandas dtype "uncertain", which importing this module registers.

>>> import pandas as pd
>>> import measurand.pandas
>>> pd.Series(["2.0 ± 0.3", "6.0 ± 0.4"]).astype("uncertain").mean()
4.00 ± 0.25
"""

from .extension import UncertainDtype, UncertainExtensionArray
from .series import from_columns

__all__ = ["UncertainDtype", "UncertainExtensionArray", "from_columns"]
