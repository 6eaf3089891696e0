//! Variations on thermal.toml, as `--set` overrides.

pub struct Plasma {
    pub name: &'static str,
    pub overrides: Vec<String>,
    /// Steps after which its particles have left their lattice and their sorted order.
    mixing_steps: u32,
}

impl Plasma {
    pub fn mixed(&self) -> Vec<String> {
        [self.overrides.clone(), vec![format!("time.steps={}", self.mixing_steps)]].concat()
    }
}

/// A periodic box of cells that are `dx` wide.
pub fn mesh(cells: &[usize]) -> Vec<String> {
    let list =
        |entry: &dyn Fn(&usize) -> String| cells.iter().map(entry).collect::<Vec<_>>().join(",");
    let axes = ["x", "y", "z"].iter().take(cells.len()).map(|axis| format!("{axis}=\"periodic\""));
    vec![
        format!("grid.cells=[{}]", list(&|n| n.to_string())),
        format!("grid.lower=[{}]", list(&|_| "0".into())),
        format!("grid.upper=[{}]", list(&|n| format!("\"{n}*dx\""))),
        format!("boundaries={{{}}}", axes.collect::<Vec<_>>().join(",")),
    ]
}

/// The kinds of work that the mover meets.
pub fn movers() -> Vec<Plasma> {
    let plasma = |name, cells: &[usize], more: &[&str], mixing_steps| {
        let overrides = mesh(cells).into_iter().chain(more.iter().map(|&set| set.into())).collect();
        Plasma { name, overrides, mixing_steps }
    };
    let long = ["time.dt=4", "constants.dx=2", "fields.magnetic=[0,0,0]"];
    let walls =
        ["boundaries.y=reflecting", "time.dt=4", "constants.dx=2", "fields.magnetic=[0,0,3]"];
    vec![
        plasma("thermal.toml", &[64, 64], &[], 30),
        plasma("1D", &[2048], &[], 30),
        plasma("3D", &[12, 12, 12], &[], 20),
        plasma("long chords", &[32, 32], &long, 6),
        plasma("wall substeps", &[128, 4], &walls, 6),
    ]
}
