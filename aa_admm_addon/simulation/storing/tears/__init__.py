"""What a bake stores of tears, and the nodes that play them."""
