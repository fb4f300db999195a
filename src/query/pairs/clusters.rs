//! k-means over an object's samples, as in section 4.2.1 of Kriegel et al.

const MAX_ROUNDS: usize = 10;

/// Orders the points by cluster, and returns the sizes of the clusters that are not empty.
pub(super) fn k_means(points: &mut [&[f64]], count: usize, axes: usize) -> Vec<usize> {
    let squared =
        |a: &[f64], b: &[f64]| (0..axes).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>();
    // Each centre starts at the point that is farthest from those before, which needs no chance.
    let (mut centres, mut gaps) = (Vec::<Vec<f64>>::new(), vec![f64::INFINITY; points.len()]);
    while centres.len() < count
        && let Some(farthest) = (0..points.len())
            .max_by(|&a, &b| gaps[a].total_cmp(&gaps[b]))
            .filter(|&at| gaps[at] > 0.0)
    {
        gaps.iter_mut()
            .zip(&*points)
            .for_each(|(gap, point)| *gap = gap.min(squared(point, points[farthest])));
        centres.push(points[farthest][..axes].to_vec());
    }
    let mut members: Vec<(usize, &[f64])> =
        points.iter().map(|&point| (usize::MAX, point)).collect();
    for _ in 0..MAX_ROUNDS {
        let (mut sums, mut sizes, mut moved) =
            (vec![vec![0.0; axes]; centres.len()], vec![0.0; centres.len()], false);
        for (cluster, point) in &mut members {
            let gaps = centres.iter().map(|centre| squared(point, centre)).enumerate();
            let nearest = gaps.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index);
            moved |= std::mem::replace(cluster, nearest) != nearest;
            sums[nearest].iter_mut().zip(*point).for_each(|(sum, value)| *sum += value);
            sizes[nearest] += 1.0;
        }
        if !moved {
            break;
        }
        for ((centre, sums), size) in
            centres.iter_mut().zip(sums).zip(sizes).filter(|(_, size)| *size > 0.0)
        {
            *centre = sums.into_iter().map(|sum| sum / size).collect();
        }
    }
    members.sort_by_key(|member| member.0);
    points.iter_mut().zip(&members).for_each(|(point, member)| *point = member.1);
    members.chunk_by(|a, b| a.0 == b.0).map(<[_]>::len).collect()
}
