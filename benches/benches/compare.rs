//! Every comparison under criterion, for work on one path at a time.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};

fn compare(criterion: &mut Criterion) {
    for comparison in bx_benches::comparisons::all() {
        let mut group = criterion.benchmark_group(&comparison.name);
        group.throughput(Throughput::Elements(comparison.count as u64));
        for (name, mut work) in comparison.jobs {
            group.bench_function(name, |bencher| bencher.iter(&mut work));
        }
    }
}

criterion_group!(benches, compare);
criterion_main!(benches);
