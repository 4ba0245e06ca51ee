//! Compiles the Dafny grammar.

fn main() {
    let folder = "src/lang/syntax/grammar/src";
    println!("cargo::rerun-if-changed={folder}");
    let files = ["parser.c", "scanner.c"].map(|file| format!("{folder}/{file}"));
    cc::Build::new().std("c11").include(folder).files(files).compile("dafny-grammar");
}
