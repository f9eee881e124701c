"""From rows of cells, in any layout, to capture histories."""
