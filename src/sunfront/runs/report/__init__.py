"""What a run shows to people: its figures, and the page that holds them."""
