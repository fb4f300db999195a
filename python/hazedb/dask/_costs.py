"""What a query cost on each shard."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from .. import _costs
from .._costs import Cost

if TYPE_CHECKING:
    from .._native import ShardCost


@dataclass(frozen=True)
class ShardedCost(Cost):
    """The sum of the work on all shards. Its seconds add up over workers that ran at once."""

    #: The work on each shard that was opened. That on a pair of shards counts for the first.
    by_shard: dict[Path, Cost] = field(default_factory=dict)


def summed(steps: Iterable[Iterable[ShardCost]]) -> ShardedCost:
    total = Cost()
    by_shard: dict[Path, Cost] = {}
    for costs in steps:
        for step in costs:
            cost = _costs.parse(step["line"])
            total += cost
            if step["shard"] is not None:
                by_shard[step["shard"]] = by_shard.get(step["shard"], Cost()) + cost
    return ShardedCost(**vars(total), by_shard=by_shard)
