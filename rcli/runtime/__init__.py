"""What every layer uses: reports, progress, optional packages and the machine's resources."""
