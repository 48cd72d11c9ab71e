"""Error terms on the analyser: pushing them with a proof, and pulling them back."""
