"""What each public function does under `recourse: free`."""
