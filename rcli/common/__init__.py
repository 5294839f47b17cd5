"""What every layer uses: numbers and tables as people save them, reports, progress and optional packages."""
