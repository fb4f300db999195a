"""The same answers from a folder of hazedb files, on a Dask cluster with a shared disk.

`build` writes such a folder, and `open` opens one. Both give `Shards`. The work runs on Dask's
current client, or without one on this process's threads.

>>> import dask.dataframe, hazedb.dask
>>> fixes = {"id": ["otter", "seal"], "x": [0.0, 5.0], "y": [0.0, 0.0], "radius": [1.0, 2.0]}
>>> shards = hazedb.dask.build(dask.dataframe.from_dict(fixes, npartitions=2), "fixes", shards=2)
>>> shards.range(hazedb.box((4, -5), (5, 5)), ids_only=True).compute()["id"].tolist()
['seal']
"""

import importlib.util

if importlib.util.find_spec("dask") is None:
    raise ModuleNotFoundError("hazedb.dask needs Dask; pip install 'hazedb[dask]'", name="dask")

from ._costs import ShardedCost
from ._shards import Shards, build, open

__all__ = ["ShardedCost", "Shards", "build", "open"]
