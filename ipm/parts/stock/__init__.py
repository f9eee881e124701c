"""What every model of abundance needs: surveys, removals, trends and reference points."""
