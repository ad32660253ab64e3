"""The works that several models cite."""

ABBAS_AND_MANOHAR = (
    "Abbas, A. M. and Manohar, C. S. (2005). Reliability-based critical earthquake load models. Part 1: linear "
    "structures. Journal of Sound and Vibration."
)
TAKAHASHI = (
    "Takahashi, Y., Der Kiureghian, A. and Ang, A. H-S. (2002). Decision methodology in seismic risk management of a "
    "single building based on minimum expected life-cycle cost. Report UCB/SEMM-2002/02, University of California, "
    "Berkeley."
)
