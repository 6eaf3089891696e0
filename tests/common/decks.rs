//! Decks small enough for a step to take about a millisecond.

/// A warm, magnetized plasma in a periodic box.
pub const PLASMA: &str = r#"
units = "normalized"

[grid]
cells = [8, 6]
lower = [-2, 1]
upper = [6, 10]

[boundaries]
x = "periodic"
y = "periodic"

[time]
dt = 0.5
steps = 20

[fields]
magnetic = [0.3, 0, 2]

[[species]]
name = "electrons"
charge = -1
mass = 1
density = "1 + 0.2*cos(pi*x/4)"
temperature = 0.5
particles_per_cell = 4
loading = "random"

[[species]]
name = "ions"
charge = 1
mass = 25
density = 1
temperature = 0.1
particles_per_cell = 4
"#;

/// Everything that carries state from step to step: sources, absorbing and driven walls, time
/// averages, tracks, and a lopsided load for the balancer.
pub const DEVICE: &str = r#"
units = "normalized"
seed = 3

[grid]
cells = [16, 4]
lower = [0, 0]
upper = [16, 4]

[boundaries]
x_lower = { particles = "absorbing", potential = "0.2*sin(t)" }
x_upper = "absorbing"
y = "periodic"

[time]
dt = 0.5
steps = 20

[fields]
magnetic = [1, 0, 0.3]
electric = [0, 0.01, 0]

[parallel]
balance_every = 3

[[species]]
name = "electrons"
charge = -1
mass = 1
density = "0.2*(x < 6)"
temperature = 0.5
particles_per_cell = 8
track = true

[[species]]
name = "ions"
charge = 1
mass = 25
density = "0.2*(x < 6)"
drift = [-0.3, 0, 0]
particles_per_cell = 8

[[sources]]
species = ["electrons", "ions"]
rate = "0.02*(x > 11)*(1 + t/10)"
temperature = [0.5, 0.05]
weight = 0.025

[output]
fields_every = 5
particles_every = 10
average_every = 8
modes = [1]
probes = [[3, 2]]
"#;
