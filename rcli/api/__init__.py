"""One module for each public function. Every command is a short call to one of them."""
