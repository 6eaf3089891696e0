fn main() -> std::process::ExitCode {
    apdpic_mpi::run_cli()
}
