"""The models by name, and the ways in which each can be trained."""

from dataclasses import dataclass
from typing import Final

from models.errors import InputError

SUMMARIES: Final = {
    "thml-1": "THML Model1, a residual CNN on three-beat windows (L.-H. Wang et al. 2022)",
    "thml-2": "THML Model2, deeper (L.-H. Wang et al. 2022)",
    "thml-3": "THML Model3, with two kernel lengths (L.-H. Wang et al. 2022)",
    "thml-4": "THML Model4, with short kernels (L.-H. Wang et al. 2022)",
    "thml-vote": "The priority vote of the four THML models (L.-H. Wang et al. 2022)",
    "thml-timed": "Our variant of THML Model3, also told the recent rhythm and the person's usual beat",
    "light-cnn": "A small 1-D CNN, trained with resampling and noise (Apu et al.)",
    "time-frequency": "A beat and its spectrum into a 1-D CNN (B. Wang et al. 2023)",
    "dcms": "Two leads as an image into VGG16 with a multi-scale block (J. Wang et al.)",
    "dcms-scdh": "DCMS with the classes N, V and artefact (J. Wang et al.)",
}
NAMES: Final = tuple(SUMMARIES)
VOTERS: Final = ("thml-1", "thml-2", "thml-3", "thml-4")
SPLITS: Final = ("patient", "paper", "validation")

_ABLATIONS: Final = {
    "thml": ("one-lead", "fixed-windows"),
    "thml-timed": ("timing-only", "length-only", "no-timing"),
    "time-frequency": ("no-fft",),
    "dcms": ("one-lead", "no-block"),
}


@dataclass(frozen=True, slots=True)
class Recipe:
    name: str
    split: str = "patient"
    """`patient`: DS1, tested on DS2. `paper`: the paper's own. `validation`: by patient within DS1."""
    ablation: str | None = None
    full: bool = False
    """The paper's network size and training schedule, in place of the short run that suits a CPU."""

    def __post_init__(self) -> None:
        if self.name not in NAMES:
            raise InputError(f"no paper has a model {self.name!r}: choose from {', '.join(NAMES)}")
        if self.split not in SPLITS:
            raise InputError(f"there is no split {self.split!r}: choose from {', '.join(SPLITS)}")
        offered = _ABLATIONS.get(self.family, ())
        if self.ablation is not None and self.ablation not in offered:
            remedy = f"choose from {', '.join(offered)}" if offered else "leave --ablation out"
            raise InputError(f"{self.name} has no ablation {self.ablation!r}: {remedy}")

    @property
    def family(self) -> str:
        prefixes = ("thml-timed", "thml", "dcms")
        return next((prefix for prefix in prefixes if self.name.startswith(prefix)), self.name)

    @property
    def reduced(self) -> bool:
        """Whether the network is smaller than the paper's."""
        return self.name.startswith(("thml", "dcms")) and not self.full

    @property
    def title(self) -> str:
        """Such as `dcms.paper.no-block`."""
        return ".".join(filter(None, (self.name, self.split, self.ablation, "full" if self.full else None)))
