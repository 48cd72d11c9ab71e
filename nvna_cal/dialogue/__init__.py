"""The dialogue with a person at the bench. It decides; the terminal and the page are views that show and ask."""
