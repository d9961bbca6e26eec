"""What a grid shows of its survey: its blemishes, its flight lines and their stripes, its signal and its noise."""
