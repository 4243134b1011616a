"""The references of a validation report: the sources that its paragraphs cite, and no others."""

import re

# Each source in full, by its authors and year as a paragraph cites them.
_SOURCES = {
    "Breiman 2001": "Breiman L (2001). Random forests. Machine Learning 45, 5–32.",
    "Chen et al. 2004": (
        "Chen C, Liaw A, Breiman L (2004). Using random forest to learn imbalanced data. University of California, "
        "Berkeley."
    ),
    "Doherty et al. 2017": (
        "Doherty A, Jackson D, Hammerla N, et al. (2017). Large scale population assessment of physical activity using "
        "wrist worn accelerometers: the UK Biobank study. PLOS ONE 12(2), e0169649."
    ),
    "Forney 1973": "Forney GD (1973). The Viterbi algorithm. Proceedings of the IEEE 61, 268–278.",
    "Kheirkhahan et al. 2018": (
        "Kheirkhahan M, Chakraborty A, Wanigatunga AA, et al. (2018). Wrist accelerometer shape feature derivation "
        "methods for assessing activities of daily living. BMC Medical Informatics and Decision Making 18, 124."
    ),
    "Rabiner and Juang 1986": (
        "Rabiner L, Juang B (1986). An introduction to hidden Markov models. IEEE ASSP Magazine 3, 4–16."
    ),
    "van Hees et al. 2014": (
        "van Hees VT, Fang Z, Langford J, et al. (2014). Autocalibration of accelerometer data for free-living "
        "physical activity assessment using local gravity and temperature: an evaluation on four continents. Journal "
        "of Applied Physiology 117, 738–744."
    ),
    "Viera and Garrett 2005": (
        "Viera AJ, Garrett JM (2005). Understanding interobserver agreement: the kappa statistic. Family Medicine 37, "
        "360–363."
    ),
    "Willetts et al. 2018": (
        "Willetts M, Hollowell S, Aslett L, Holmes C, Doherty A (2018). Statistical machine learning of sleep and "
        "physical activity phenotypes from sensor data in 96,220 UK Biobank participants. Scientific Reports 8, 7961."
    ),
}


def references(text: str) -> list[str]:
    """The full form of each source that the text cites, as "(Name 2001)" or "Name (2001)", in alphabetical order."""
    without_brackets = re.sub("[()]", "", text)
    return [source for citation, source in _SOURCES.items() if citation in without_brackets]
