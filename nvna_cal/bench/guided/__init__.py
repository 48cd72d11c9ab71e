"""A guided calibration: from the request, through the plan and its steps, to the saved file."""
