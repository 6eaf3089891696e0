//! Work shared among a rank's threads. Results come back in order, so sums repeat bit for bit.

use rayon::prelude::*;

/// Below this many cells, waking a thread costs more than it saves on a pass over the mesh.
const CELLS_PER_THREAD: usize = 1024;

pub fn count() -> usize {
    rayon::current_num_threads()
}

/// Runs `job` on each item, in parallel.
pub fn map<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    job: impl Fn(T) -> R + Sync + Send,
) -> Vec<R> {
    let items: Vec<T> = items.into_iter().collect();
    if items.len() == 1 || count() == 1 {
        items.into_iter().map(job).collect()
    } else {
        items.into_par_iter().with_max_len(1).map(job).collect()
    }
}

/// How many of `lines` each thread takes in a pass over `cells` cells.
pub fn lines_each(lines: usize, cells: usize) -> usize {
    lines.div_ceil(count().min(cells / CELLS_PER_THREAD).max(1)).max(1)
}

/// Runs `job` on each row of `values` with the row's number, in parallel.
pub fn each_row<T: Send>(
    values: &mut [T],
    row_len: usize,
    job: impl Fn(usize, &mut [T]) + Sync + Send,
) {
    if values.is_empty() {
        return;
    }
    let rows = lines_each(values.len() / row_len, values.len());
    map(values.chunks_mut(rows * row_len).enumerate(), |(part, values)| {
        for (row, values) in values.chunks_mut(row_len).enumerate() {
            job(part * rows + row, values);
        }
    });
}
