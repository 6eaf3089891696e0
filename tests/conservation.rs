//! Energy and charge are conserved on every step, whatever drives the plasma.

mod common;

use common::Case;

#[test]
fn the_papers_decks_and_a_walled_box_run_to_their_ends() {
    // The drift wave's 2000 steps are part of the validation.
    for (deck, steps) in [
        ("diocotron", None),
        ("modified_two_stream", None),
        ("oblique_box", None),
        ("drift_wave", Some(60)),
    ] {
        let case = Case::bundled(deck);
        let launch = case.launch("out");
        steps
            .into_iter()
            .fold(launch, |launch, steps| launch.set(&format!("time.steps={steps}")))
            .succeed();
        case.assert_conserves("out");
        assert_eq!(case.summary("out")["halved_steps"], 0, "{deck}");
    }
}

/// Every kind of wall, an applied field, and sources of pairs and of net charge.
fn device(dimensions: usize) -> Case {
    let list = |entries: [&str; 3]| entries[..dimensions].join(", ");
    let walls = [
        "x_lower = { particles = \"absorbing\", potential = \"3*sin(t)\" }\nx_upper = { particles = \"reflecting\", potential = -2 }",
        "y_lower = { particles = \"reflecting\", field = \"symmetry\" }\ny_upper = { particles = \"absorbing\", potential = 1.5 }",
        "z = \"periodic\"",
    ];
    Case::new(format!(
        "units = \"normalized\"\n\
         grid = {{ cells = [{}], lower = [{}], upper = [{}] }}\n\
         time = {{ dt = 0.8, steps = 12 }}\n\
         fields = {{ magnetic = [1, 2, 3], electric = [0.05, -0.1, 0.2] }}\n\
         [boundaries]\n{}\n\
         [[species]]\nname = \"electrons\"\ncharge = -1\nmass = 1\ndensity = 1\ntemperature = 1\nparticles_per_cell = 9\n\
         [[species]]\nname = \"ions\"\ncharge = 2\nmass = 50\ndensity = 0.5\ntemperature = 1\nparticles_per_cell = 5\n\
         [[sources]]\nspecies = [\"electrons\", \"ions\"]\nrate = \"0.05*(1 + cos(x + t))\"\ntemperature = [2, 0.1]\nweight = 0.3\n\
         [[sources]]\nspecies = \"electrons\"\nrate = \"0.1*(x < 2)\"\ndrift = [1, 0, 0]\nweight = 0.2\n",
        list(["9", "6", "4"]),
        list(["-3", "1", "0"]),
        list(["15", "10", "10"]),
        walls[..dimensions].join("\n"),
    ))
}

#[test]
fn the_ledger_closes_with_electrodes_losses_sources_and_applied_fields() {
    for dimensions in 1..=3 {
        let case = device(dimensions);
        for (output, ranks) in [("one", 1), ("three", 3)] {
            case.launch(output).ranks(ranks).set("parallel.balance_every=3").succeed();
            case.assert_conserves(output);
            let history = case.history(output);
            assert!(history.largest("gauss_error") < 1e-8);
            assert!(history.last("absorbed_electrons_x_lower") > 0.0);
            let gain = history.last("total_energy") - history.column("total_energy")[0];
            assert!(
                (gain - history.last("supplied_energy")).abs()
                    < 1e-9 * history.last("total_energy")
            );
        }
        let [one, three] = ["one", "three"].map(|output| case.history(output));
        assert_eq!(one.column("particles"), three.column("particles"));
        assert!((one.last("field_energy") / three.last("field_energy") - 1.0).abs() < 1e-6);
    }
}

#[test]
fn a_source_of_net_charge_in_a_periodic_box_keeps_gausss_law_and_its_rate() {
    let case = Case::new(
        "units = \"normalized\"\nboundaries = { x = \"periodic\", y = \"periodic\" }\n\
         grid = { cells = [8, 8], lower = [-4, -4], upper = [4, 4] }\ntime = { dt = 0.5, steps = 20 }\n\
         [[species]]\nname = \"ions\"\ncharge = 1\nmass = 10\n\
         [[sources]]\nspecies = \"ions\"\nrate = \"0.01*t*(x^2 + y^2 < 9)\"\nweight = 1e-3\n",
    );
    case.launch("out").succeed();
    case.assert_conserves("out");
    let history = case.history("out");
    assert!(history.largest("gauss_error") < 1e-9);
    let expected = 0.01 * 50.0 * 9.0 * std::f64::consts::PI / 1e-3;
    assert!((history.last("particles") / expected - 1.0).abs() < 0.015);
}

#[test]
fn a_halved_step_conserves_as_a_whole() {
    let case = Case::bundled("stiff");
    case.launch("out")
        .set("time.steps=2")
        .set("constants.n=8")
        .set("solver.max_iterations=6")
        .succeed();
    assert!(case.summary("out")["halved_steps"].as_u64().unwrap() > 0);
    case.assert_conserves("out");
}

#[test]
fn a_tiny_cold_oscillation_conserves_its_tiny_energy() {
    let case = Case::new(
        "units = \"normalized\"\nboundaries.x = \"periodic\"\n\
         grid = { cells = [4096], lower = [0], upper = [4096] }\ntime = { dt = 20, steps = 10 }\n\
         [[species]]\nname = \"electrons\"\ncharge = -1\nmass = 1\ndensity = 1\nparticles_per_cell = 2\n\
         displacement = [\"1e-7*sin(2*pi*x/64)\", 0, 0]\n",
    );
    case.launch("out").succeed();
    case.assert_conserves("out");
}
