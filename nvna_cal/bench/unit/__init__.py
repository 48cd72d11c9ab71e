"""Electronic calibration units: their drivers' protocol, finding one, and switching it through its states."""
