//! The cheapest way to give each row of a matrix a column of its own.

use crate::MatRef;

/// The Hungarian method, in O(rows²·columns). Returns the least total cost. The costs must be
/// finite and not negative, and there must be at least as many columns as rows.
pub(crate) fn least_total(costs: MatRef<'_, f64>) -> f64 {
    let mut matching = Matching {
        owners: vec![None; costs.ncols()],
        row_prices: vec![0.0; costs.nrows()],
        column_prices: vec![0.0; costs.ncols()],
    };
    for row in 0..costs.nrows() {
        matching.add(row, costs);
    }

    let owners = matching.owners.iter().enumerate();
    owners.filter_map(|(column, owner)| Some(costs[((*owner)?, column)])).sum()
}

/// No cost is below the sum of its row's and its column's price, and a matched one equals it.
struct Matching {
    /// The row that each column is given to.
    owners: Vec<Option<usize>>,
    row_prices: Vec<f64>,
    column_prices: Vec<f64>,
}

impl Matching {
    /// Finds the cheapest chain in which `new_row` takes a column, whose owner takes another, and
    /// so on until a column is free. This is Dijkstra's search, on the costs less the prices.
    fn add(&mut self, new_row: usize, costs: MatRef<'_, f64>) {
        let columns = 0..costs.ncols();
        let mut distances = vec![f64::INFINITY; columns.len()];
        let mut reached_from = vec![None; columns.len()];
        let mut is_visited = vec![false; columns.len()];

        let mut row = new_row;
        let mut last_column = None;
        let mut length = 0.0;
        loop {
            let unvisited = || columns.clone().filter(|&j| !is_visited[j]);
            for j in unvisited() {
                let distance =
                    length + costs[(row, j)] - self.row_prices[row] - self.column_prices[j];
                if distance < distances[j] {
                    distances[j] = distance;
                    reached_from[j] = last_column;
                }
            }

            let nearest = unvisited().min_by(|&a, &b| distances[a].total_cmp(&distances[b]));
            let Some(column) = nearest else { return };
            is_visited[column] = true;
            last_column = Some(column);
            length = distances[column];

            let Some(owner) = self.owners[column] else { break };
            row = owner;
        }

        self.row_prices[new_row] += length;
        for j in columns.filter(|&j| is_visited[j]) {
            self.column_prices[j] -= length - distances[j];
            if let Some(owner) = self.owners[j] {
                self.row_prices[owner] += length - distances[j];
            }
        }

        while let Some(column) = last_column {
            last_column = reached_from[column];
            self.owners[column] = last_column.map_or(Some(new_row), |before| self.owners[before]);
        }
    }
}
