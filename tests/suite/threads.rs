//! Which types may cross threads. Programs rely on that, though no signature shows it.

use hazedb::{
    Browse, Builder, Cost, Database, Error, Info, Input, JoinQuery, KnnAnswer, KnnQuery,
    MatchQuery, Object, Objects, OpenOptions, Pairs, RangeAnswer, RangeEstimate, RangeIds,
    RangeQuery, RankAnswer, RankQuery, Region, Salvage,
};

const fn shareable<T: Send + Sync + 'static>() {}
const fn sendable<T: Send + 'static>() {}

const _: () = {
    shareable::<(Database, OpenOptions, Info, Error, Cost)>();
    shareable::<(Object, Region, Input, Objects, Browse, Salvage)>();
    shareable::<(RangeQuery, KnnQuery, RankQuery, JoinQuery, MatchQuery)>();
    shareable::<(RangeAnswer, RangeIds, RangeEstimate, KnnAnswer, RankAnswer)>();
    sendable::<(Pairs, Builder<'static>)>();
};
