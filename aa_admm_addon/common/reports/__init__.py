"""What a run leaves behind: its summary, figures, plots and heat maps."""
