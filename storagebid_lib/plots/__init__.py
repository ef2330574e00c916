"""Results in, figures out. Every function returns a Matplotlib figure and shows nothing."""
