"""The sign of an unknown thru's S21. Reciprocity gives S21² alone, and the wrong root turns S21 and S12 by 180°.

A passive thru's phase meets 0° at DC. `phase` fits a line to it and counts the turns about that line, and `trust` says
when that line cannot be relied on. `root` takes the sign from the line, a delay or an estimate, and `witness` from a
second sweep that starts near DC. `choice` decides between them.

Throughout, arrays are shaped (points,). `s21` has either root at each point, and `axis` is the rising frequency in Hz,
or √(f² − fc²) in waveguide.
"""

from .choice import Hints, choose_root, is_same_thru
from .root import Estimate, Root
from .witness import Transmission, follow_witness

__all__ = ["Estimate", "Hints", "Root", "Transmission", "choose_root", "follow_witness", "is_same_thru"]
