fn main() -> std::process::ExitCode {
    bakehouse::run(Vec::new())
}
