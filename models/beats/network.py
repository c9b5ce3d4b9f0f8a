"""The default model's network: one encoder for every lead, steered by the rhythm and pooled by trust."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from models.beats.cutting import FIRST_ATRIAL
from models.beats.layout import ATRIAL_COLUMNS, ATRIAL_WIDTH, CODE, INPUT_CHANNELS, KERNELS, WIDTHS
from models.beats.matching import SHAPE_LENGTH
from models.interface import CLASSES


def _halving(inputs: int, outputs: int, kernel: int) -> nn.Module:
    # On a CPU, a channels-last 2-D convolution is about twice as quick as its 1-D twin.
    return nn.Sequential(nn.Conv2d(inputs, outputs, (1, kernel), (1, 2), (0, kernel // 2 - 1)), nn.ReLU())


class BeatNetwork(nn.Module):
    atrial_share: Tensor

    def __init__(self) -> None:
        super().__init__()
        inputs = (INPUT_CHANNELS, *WIDTHS[:-1])
        self.encoder = nn.Sequential(*map(_halving, inputs, WIDTHS, KERNELS))
        self.shape_code = nn.Linear(WIDTHS[-1] * (SHAPE_LENGTH >> len(WIDTHS)), CODE)
        self.context_code = nn.Sequential(
            nn.Linear(FIRST_ATRIAL, CODE), nn.ReLU(), nn.Linear(CODE, CODE), nn.ReLU()
        )
        self.dropout = nn.Dropout(0.15)
        self.lead_code = nn.Linear(2 * CODE, CODE)
        self.lead_say = nn.Linear(CODE, CODE)
        self.head = nn.Sequential(nn.Linear(2 * CODE, CODE), nn.ReLU(), nn.Linear(CODE, len(CLASSES)))
        self.atrial = nn.Sequential(
            nn.Linear(len(ATRIAL_COLUMNS), ATRIAL_WIDTH),
            nn.ReLU(),
            nn.Linear(ATRIAL_WIDTH, ATRIAL_WIDTH),
            nn.ReLU(),
            nn.Linear(ATRIAL_WIDTH, 1),
        )
        self.register_buffer("atrial_share", torch.zeros(1))

    @torch.no_grad()
    def calibrate(self, shifts: Tensor, temperature: float, atrial_share: float) -> None:
        """Fold a shift and a scale of the logits into the last layers, and weigh the second opinion."""
        for last, shift in ((self.head[-1], shifts), (self.atrial[-1], shifts[1] - shifts[0])):
            assert isinstance(last, nn.Linear)
            last.bias.add_(shift).div_(temperature)
            last.weight.div_(temperature)
        self.atrial_share.fill_(atrial_share)

    def forward(self, shapes: Tensor, context: Tensor) -> Tensor:
        """Probabilities over `CLASSES`, from batch × leads × channels × time, and batch × features."""
        logits = self.classify(shapes, context).float()
        odds = (logits[:, 1] - logits[:, 0]).lerp(self.judge_atria(context).float(), self.atrial_share)
        probabilities = logits.softmax(dim=1)
        conducted = probabilities[:, :2].sum(dim=1, keepdim=True)
        return torch.cat(
            (conducted * torch.stack((-odds, odds), dim=1).sigmoid(), probabilities[:, 2:]), dim=1
        )

    def judge_atria(self, context: Tensor) -> Tensor:
        """The second opinion: the log-odds of S against N."""
        odds: Tensor = self.atrial(context[:, ATRIAL_COLUMNS])[:, 0]
        return odds

    def classify(self, shapes: Tensor, context: Tensor) -> Tensor:
        """The first opinion: logits over `CLASSES`."""
        batch, leads = shapes.shape[:2]
        beat, usual, sinus, own, previous, following = shapes.flatten(0, 1).unbind(1)
        shown = torch.stack(
            (
                beat,
                beat - usual,
                2 * (beat - sinus),
                own - usual,
                beat - previous,
                following - usual * (following != 0),
            ),
            dim=2,
        )
        encoded = self.encoder(shown[:, None].permute(0, 3, 1, 2)).permute(0, 2, 3, 1).flatten(1)
        shape = self.dropout(functional.relu(self.shape_code(encoded))).view(batch, leads, -1)
        rhythm = self.context_code(context[:, :FIRST_ATRIAL])
        by_lead = functional.relu(self.lead_code(torch.cat((shape, rhythm[:, None].expand_as(shape)), dim=2)))
        pooled = (by_lead * self.lead_say(by_lead).softmax(dim=1)).sum(dim=1)
        logits: Tensor = self.head(torch.cat((pooled, rhythm), dim=1))
        return logits
