"""The choices and defaults of earthquake location. Light enough for ``--help``."""

from typing import Literal, get_args

Loss = Literal["robust", "squares"]
Descent = Literal["marquardt", "gradient"]
GlobalModel = Literal["iasp91", "ak135"]

LOSS: Loss = "robust"
DESCENT: Descent = "marquardt"
GLOBAL_MODELS = get_args(GlobalModel)
VP_VS = 1.73
PICK_SD = 0.1  # s, of a pick that states no error
