"""What several features need. It imports none of them."""
