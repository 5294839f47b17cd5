"""What protection changed, and what each part of it costs."""
