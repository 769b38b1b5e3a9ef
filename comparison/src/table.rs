//! Markdown tables of times and ratios.

/// One entry of a row.
pub enum Cell {
    Text(String),
    Seconds(f64),
    Ratio(f64),
}

pub fn text(value: impl ToString) -> Cell {
    Cell::Text(value.to_string())
}

/// A table whose columns of ratios can end in their geometric means.
pub struct Table {
    title: String,
    header: Vec<String>,
    rows: Vec<Vec<Cell>>,
}

impl Table {
    /// `header` holds the columns' names with ` | ` between them.
    pub fn new(title: &str, header: &str) -> Self {
        Self { title: title.into(), header: header.split(" | ").map(String::from).collect(), rows: Vec::new() }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = Cell>) {
        self.rows.push(row.into_iter().collect());
    }

    pub fn print(&self) {
        if self.rows.is_empty() {
            return;
        }
        println!("\n### {}\n\n| {} |\n|{}", self.title, self.header.join(" | "), "---|".repeat(self.header.len()));
        for row in &self.rows {
            println!("| {} |", row.iter().map(Cell::show).collect::<Vec<_>>().join(" | "));
        }
    }

    pub fn print_with_means(mut self) {
        if self.rows.len() > 1 {
            let means: Vec<Cell> = (1..self.header.len()).map(|column| self.geometric_mean(column)).collect();
            self.push([text("geometric mean")].into_iter().chain(means));
        }
        self.print();
    }

    fn geometric_mean(&self, column: usize) -> Cell {
        let logarithms = self.rows.iter().map(|row| match row[column] {
            Cell::Ratio(ratio) => Some(ratio.ln()),
            _ => None,
        });
        logarithms.sum::<Option<f64>>().map_or(text(""), |sum| Cell::Ratio((sum / self.rows.len() as f64).exp()))
    }
}

impl Cell {
    fn show(&self) -> String {
        match *self {
            Self::Text(ref text) => text.clone(),
            Self::Seconds(x) | Self::Ratio(x) if !x.is_finite() || x == 0.0 => "no result".into(),
            Self::Seconds(seconds) => {
                let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
                let (size, unit) = units.into_iter().find(|&(size, _)| seconds >= size).unwrap_or((1e-9, "ns"));
                format!("{} {unit}", three_digits(seconds / size))
            }
            Self::Ratio(ratio) => format!("{}×", three_digits(ratio)),
        }
    }
}

fn three_digits(x: f64) -> String {
    format!("{x:.*}", (2.0 - x.log10().floor()).max(0.0) as usize)
}
