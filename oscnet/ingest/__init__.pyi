from ._poses import pose_dataset as pose_dataset
from ._reader import Reader as Reader
