"""What every other package uses: times, errors, progress, and results as JSON."""
