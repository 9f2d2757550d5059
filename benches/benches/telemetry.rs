//! Parsing and printing the telemetry workload with each contender.

use bx_benches::telemetry::{CONTENDERS, FRAMES, Workload};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use std::hint::black_box;

fn parse(criterion: &mut Criterion) {
    let bytes = Workload::new(FRAMES).bytes();
    let mut group = criterion.benchmark_group("telemetry/parse");
    group.throughput(Throughput::Elements(FRAMES as u64));
    for contender in CONTENDERS {
        group.bench_function(contender.name, |bencher| {
            bencher.iter(|| (contender.parse)(black_box(&bytes)).expect("the log is valid"));
        });
    }
}

fn print(criterion: &mut Criterion) {
    let workload = Workload::new(FRAMES);
    let mut out = workload.bytes();
    let mut group = criterion.benchmark_group("telemetry/print");
    group.throughput(Throughput::Elements(FRAMES as u64));
    for contender in CONTENDERS {
        let Some(printer) = contender.printer else { continue };
        let print = printer(workload.frames());
        group.bench_function(contender.name, |bencher| {
            bencher.iter(|| {
                out.clear();
                assert!(print(black_box(&mut out)));
            });
        });
    }
}

criterion_group!(benches, parse, print);
criterion_main!(benches);
