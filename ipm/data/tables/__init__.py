"""From rows of cells to columns of checked values."""
