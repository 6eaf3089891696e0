//! The mover, the deposit and the field solve by themselves, on one thread, with each instruction
//! set that the processor has: `cargo bench --bench kernels`.

use std::time::Duration;

use apdpic_mpi::benchmark::{Simd, with_kernels};
use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};

mod plasmas;

fn kernels(criterion: &mut Criterion) {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    for plasma in plasmas::movers() {
        let mut group = criterion.benchmark_group(plasma.name);
        group.sample_size(10).warm_up_time(Duration::from_millis(300));
        group.measurement_time(Duration::from_secs(1));
        with_kernels("thermal", &plasma.mixed(), |kernels| {
            for simd in Simd::available() {
                kernels.choose(simd);
                let simd = simd.name();
                group.throughput(Throughput::Elements(kernels.particles()));
                group
                    .bench_function(BenchmarkId::new("mover", simd), |b| b.iter(|| kernels.push()));
                group.bench_function(BenchmarkId::new("deposit", simd), |b| {
                    b.iter(|| kernels.deposit())
                });
                group.throughput(Throughput::Elements(kernels.cells()));
                group.bench_function(BenchmarkId::new("field solve", simd), |b| {
                    b.iter(|| kernels.solve())
                });
            }
        });
    }
}

criterion_group!(benches, kernels);
criterion_main!(benches);
