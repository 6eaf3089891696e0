//! Options, bad decks and exit statuses.

mod common;

use common::Case;
use common::decks::{DEVICE, PLASMA};

#[test]
fn help_examples_and_checks_print_once_and_write_nothing() {
    let case = Case::new(PLASMA);
    case.command().ranks(3).arg("--help").succeed().says_once("Usage:");
    case.command().ranks(3).arg("--example").succeed().says_once("modified_two_stream");
    case.command().ranks(3).args(["deck.toml", "--check"]).succeed().says_once("is valid");
    let example = case.command().ranks(2).args(["--example", "diocotron"]).succeed();
    assert_eq!(example.stdout, include_str!("../decks/diocotron.toml"));
    assert_eq!(case.files(""), ["deck.toml"]);
}

#[test]
fn bad_usage_is_refused_once() {
    let case = Case::new(PLASMA);
    case.launch("out").ranks(3).arg("--overwite").fail(2, &["--overwite", "--overwrite"]);
    case.launch("out").args(["--threads", "0"]).fail(2, &["--threads"]);
    case.launch("out").args(["--simd", "neon"]).fail(2, &["neon", "avx2"]);
    case.launch("out").args(["--max-wall-time", "soon"]).fail(2, &["soon", "1h30m"]);
    case.command().arg("--check").fail(2, &["no deck"]);
    case.command().args(["--example", "diocotorn"]).fail(2, &["diocotron"]);
    case.command().ranks(2).arg("missing.toml").fail(2, &["missing.toml"]);
    assert_eq!(case.files(""), ["deck.toml"]);
}

#[test]
fn progress_is_a_bar_on_a_terminal_and_lines_in_a_log() {
    let case = Case::new(PLASMA);
    for ranks in [1, 2] {
        let launch = case.launch("out").ranks(ranks).arg("--overwrite").env("TERM", "xterm");
        let (terminal, log) = (launch.clone().on_terminal().succeed(), launch.succeed());
        assert!(terminal.count("░") > 0 && terminal.count(" left") > 0, "{terminal}");
        assert_eq!(log.count("░") + log.count("\x1b") + log.count("\r"), 0, "{log}");
        log.says_once("step 20/20");
    }
}

#[test]
fn each_simd_choice_is_used_or_refused() {
    let case = Case::new(PLASMA);
    for simd in ["avx512", "avx2", "off"] {
        let ended = case.launch(simd).args(["--simd", simd]).set("time.steps=1").run();
        if ended.status == Some(2) && simd != "off" {
            ended.says_once("a processor of this job lacks it");
        } else {
            ended.expect_success();
            assert_eq!(case.summary(simd)["simd"], simd);
        }
    }
}

#[test]
fn restart_may_come_before_the_deck() {
    let case = Case::new(PLASMA);
    case.command().args(["--restart", "deck.toml"]).succeed();
    assert_eq!(case.summary("output/deck")["status"], "finished");
}

#[test]
fn the_thread_count_comes_from_the_option_then_the_environment_then_the_cores() {
    let case = Case::new(PLASMA);
    let threads = |launch: common::Launch| {
        launch.set("time.steps=1").arg("--overwrite").succeed();
        case.summary("out")["threads"].as_u64().unwrap() as usize
    };
    let with_variable = |value| case.launch("out").env("RAYON_NUM_THREADS", value);
    let cores = std::thread::available_parallelism().unwrap().get();
    assert_eq!(threads(with_variable("3").args(["--threads", "2"])), 2);
    assert_eq!(threads(with_variable("3")), 3);
    assert_eq!(threads(with_variable("")), cores);
    assert_eq!(threads(with_variable("").ranks(2)), (cores / 2).max(1));
}

#[test]
fn a_misspelt_key_or_word_is_refused_with_its_line_and_the_nearest_name() {
    let slips = [
        ("balance_every", "balance_evry"),
        ("seed", "sead"),
        ("normalized", "normalised"),
        ("cells", "cels"),
        ("periodic", "perodic"),
        ("potential", "potental"),
        ("steps", "stepz"),
        ("magnetic", "magnetc"),
        ("drift", "drfit"),
        ("rate", "ratte"),
        ("probes", "probs"),
    ];
    for (index, (right, wrong)) in slips.into_iter().enumerate() {
        let line = 1 + DEVICE.lines().position(|line| line.contains(right)).unwrap();
        let case = Case::new(DEVICE.replacen(right, wrong, 1));
        let launch = case.launch("out").ranks(if index == 0 { 3 } else { 1 });
        launch.fail(2, &[&format!("deck.toml:{line}:"), wrong, right]);
        assert_eq!(case.files(""), ["deck.toml"]);
    }
}

#[test]
fn a_deck_saved_on_windows_gives_the_same_run() {
    let history = |deck: &[u8], ranks| {
        let case = Case::new(deck);
        case.launch("out").ranks(ranks).set("time.steps=2").succeed();
        case.history("out")
    };
    let windows = format!("\u{feff}# 5 µm{PLASMA}").replace('\n', "\r\n");
    let utf16 = |bytes: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(bytes).collect();
    let latin1 = [b"# 5 \xb5m", PLASMA.as_bytes()].concat();
    let clean = history(PLASMA.as_bytes(), 1);
    for deck in [windows.clone().into_bytes(), utf16(u16::to_be_bytes), latin1] {
        assert_eq!(history(&deck, 1), clean);
    }
    let utf16: Vec<u8> = utf16(u16::to_le_bytes);
    assert_eq!(history(&utf16, 2), history(PLASMA.as_bytes(), 2));
}

#[test]
fn a_run_that_cannot_fit_is_counted_and_refused_before_allocating() {
    let case = Case::bundled("diocotron");
    let launch = |per_cell: u32| {
        let launch =
            case.launch("out").set("grid.cells=[2048,2048]").set("species.electrons.density=1");
        launch.set(&format!("species.electrons.particles_per_cell={per_cell}"))
    };
    assert!(launch(1024).arg("--check").succeed().count("4,294,967,296") > 0);
    // Tens of terabytes, as the largest nodes do hold four billion particles.
    launch(1 << 16).ranks(2).fail(1, &["memory", "TB"]);
    assert_eq!(case.files(""), ["deck.toml"]);
}
