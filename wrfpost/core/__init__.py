"""What every other part shares: errors, grids, turbines, units, and safe input and output."""
