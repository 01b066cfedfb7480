fn main() -> std::process::ExitCode {
    bakehouse::Bakehouse::new(Vec::new()).run()
}
