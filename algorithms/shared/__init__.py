"""What the toolbox entries share."""
